//! Reads the YAML within its limits, and words its errors.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::PipelineFile;
use super::outline::{Outline, too_deep};
use crate::error::{Error, Result, choices, quoted};
use crate::input::files;
use crate::input::portfolio::definition::Blame;
use crate::input::table::read_text;
use crate::input::text::count_lines;
use crate::limits;
use crate::product::written::TOP;

#[derive(Debug)]
struct Document {
    path: PathBuf,
    text: String,
    outline: Outline,
}

/// A setting's place in the pipeline file.
#[derive(Clone, Debug)]
pub struct Place {
    document: Arc<Document>,
    keys: Vec<String>,
}

impl Place {
    /// The place of a key, or of an index in a list, below this one.
    pub fn at(&self, key: impl Display) -> Self {
        Self { document: self.document.clone(), keys: self.keys.iter().cloned().chain([key.to_string()]).collect() }
    }

    pub fn below(&self, keys: &[String]) -> Self {
        let step =
            |place: Self, key: &String| if key == TOP { Self { keys: Vec::new(), ..place } } else { place.at(key) };
        keys.iter().fold(self.clone(), step)
    }

    pub fn keys(&self) -> &[String] {
        &self.keys
    }

    pub fn name(&self) -> String {
        self.keys.join(".")
    }

    /// The line of the setting that the first `depth` keys lead to.
    fn line(&self, depth: usize) -> Option<u64> {
        let start = self.document.outline.find(&self.keys[..depth])?.1?;
        Some(1 + count_lines(&self.document.text.as_bytes()[..start]))
    }

    pub(super) fn outline(&self) -> Option<&Outline> {
        self.document.outline.find(&self.keys).map(|(outline, _)| outline)
    }

    /// Whether the file has this setting, rather than leaving it to its default.
    pub fn is_given(&self) -> bool {
        self.outline().is_some()
    }

    /// This setting, or the nearest above it that the file has.
    pub fn nearest_given(&self) -> Self {
        let depth = (0..=self.keys.len()).rfind(|&depth| self.document.outline.find(&self.keys[..depth]).is_some());
        Self { document: self.document.clone(), keys: self.keys[..depth.unwrap_or(0)].into() }
    }

    /// A setting that was left out is placed at the nearest one above it.
    pub fn error(&self, problem: impl Display) -> Error {
        let problem = format!("`{}`: {problem}", crate::error::printable(&self.name()));
        match (1..=self.keys.len()).rev().find_map(|depth| self.line(depth)) {
            Some(line) => Error::at_line(&self.document.path, line, problem),
            None => Error::in_file(&self.document.path, problem),
        }
    }

    pub fn warning(&self, problem: impl Display) -> String {
        self.error(problem).to_string()
    }

    /// The value as it was written. YAML has read `150.000` as 150 by now.
    pub fn spelling(&self) -> Option<&str> {
        if let Outline::Value(word) = self.outline()? { Some(&word.text) } else { None }
    }

    pub fn blame(&self) -> Blame {
        let place = self.clone();
        Arc::new(move |problem| place.error(problem))
    }
}

pub const BACKSLASH_IN_QUOTES: &str =
    "a backslash has a meaning inside double quotes. Write the path with / or in 'single quotes'";

pub fn read(path: &Path) -> Result<(PipelineFile, Place)> {
    let root = open(path)?;
    if has_cashflows(&root) {
        let problem = "a pipeline with this key has no policies to value. Use `cadangan ifrs17`, or `cadangan close`";
        return Err(root.at("ifrs17").at("cashflows").error(problem));
    }
    Ok((parse(&root)?, root))
}

pub fn has_cashflows(root: &Place) -> bool {
    root.at("ifrs17").at("cashflows").is_given()
}

pub fn parse<File: serde::de::DeserializeOwned>(Place { document, .. }: &Place) -> Result<File> {
    serde_yaml::from_str(&document.text).map_err(|cause| explain(&document.path, &cause, false))
}

/// The top of a file that is valid YAML.
pub fn open(path: &Path) -> Result<Place> {
    if files::has_table_ending(path) && path.extension().is_none_or(|ending| ending != "txt") {
        return Err(Error::in_file(
            path,
            "this is a table, not a pipeline. Give the YAML file here and the extract with --portfolio; `cadangan init DIR` writes a pipeline to start from",
        ));
    }
    let text = read_text(path, limits::PIPELINE_BYTES, "Move long lists into a look-up file")?;
    // The YAML scanner is quadratic in open brackets, so the hopeless cases never reach it.
    let deepest = text.bytes().scan(0_usize, |depth, byte| {
        *depth = (*depth + usize::from(b"[{".contains(&byte))).saturating_sub(usize::from(b"]}".contains(&byte)));
        Some(*depth)
    });
    if deepest.max().unwrap_or(0) > 10 * limits::PIPELINE_NESTING {
        return Err(Error::in_file(path, too_deep()));
    }
    let outline = Outline::of(&text).map_err(|cause| explain(path, &cause, true))?;
    Ok(Place { document: Arc::new(Document { path: path.into(), text, outline }), keys: Vec::new() })
}

/// Rewrites serde's message in the pipeline's own terms.
fn explain(path: &Path, cause: &serde_yaml::Error, is_syntax: bool) -> Error {
    let mut message = cause.to_string();
    if let Some(location) = cause.location() {
        message = message.replacen(&format!(" at line {} column {}", location.line(), location.column()), "", 1);
    }
    let starts = ["unknown field `", "unknown variant `", "missing field `", "invalid type: ", "invalid value: "];
    let problem = match starts.iter().find_map(|start| Some((*start, message.split_once(start)?))) {
        Some((start, (keys, rest))) => {
            let keys = keys.trim_end_matches(": ");
            let place = if keys.is_empty() { String::new() } else { format!("`{keys}`: ") };
            let (name, expected) = rest.rsplit_once(", expected ").unwrap_or((rest, ""));
            let (name, known) = (name.trim_end_matches('`'), expected.split('`').skip(1).step_by(2));
            let problem = match start {
                "unknown field `" => {
                    let is_of_portfolio =
                        ["path", "columns", "lookups", "formulas", "keep", "max_rejects"].contains(&name);
                    let remedy = match () {
                        _ if name.bytes().all(|byte| byte.is_ascii_digit()) => {
                            "Write numbers with a decimal point and no commas"
                        }
                        _ if name.contains(':') => "Put a space after the colon",
                        _ if keys.is_empty() && is_of_portfolio => "Indent it under `portfolio`",
                        _ if name == "path" && known.clone().any(|key| key == "pay") => {
                            "Put the table under `formulas`, and write that entry's name here"
                        }
                        _ => &choices(name, known),
                    };
                    format!("unknown key {}. {remedy}", quoted(name))
                }
                "unknown variant `" => format!("{} is not known. {}", quoted(name), choices(name, known)),
                "missing field `" => format!("the key {} is missing. Add it", quoted(name)),
                _ => {
                    let found: String = name.chars().take(80).collect();
                    let found = found.replace('`', "").replace("sequence", "a list").replace("unit value", "nothing");
                    format!("found {found}, but expected {}", in_plain_words(expected))
                }
            };
            place + &problem
        }
        None if message.contains("escape") || message.contains("hexadecimal") => BACKSLASH_IN_QUOTES.into(),
        None if is_syntax && !message.contains("limit") && !message.contains("twice") => {
            format!(
                "this is not valid YAML: {message}. Check the indentation (spaces, not tabs), the brackets and the quotes"
            )
        }
        None => message,
    };
    let problem = crate::error::printable(&problem);
    match cause.location() {
        Some(location) => Error::at_line(path, location.line() as u64, problem),
        None => Error::in_file(path, problem),
    }
}

fn in_plain_words(expected: &str) -> &str {
    match expected {
        "f64" => "a plain number, such as 1500000, or 0.055 for 5.5%",
        "u32" | "u64" => "a whole number, 0 or more",
        "a sequence" => "a list in brackets, such as [a, b]",
        "a string" => "text",
        _ if expected.starts_with("struct") || expected == "a map" => "a map of settings, such as { key: value }",
        _ => expected,
    }
}
