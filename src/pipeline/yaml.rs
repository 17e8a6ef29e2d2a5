//! Reads the YAML within its limits, and words its errors.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::file::PipelineFile;
use super::outline::Outline;
use crate::error::{Error, Result, choices, quoted};
use crate::input::files;
use crate::input::portfolio::definition::Blame;
use crate::input::table::read_text;
use crate::limits;

#[derive(Debug)]
struct Document {
    path: PathBuf,
    text: String,
    outline: OnceLock<Outline>,
}

impl Document {
    fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::of(&self.text))
    }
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
        keys.iter().fold(self.clone(), |place, key| place.at(key))
    }

    pub fn name(&self) -> String {
        self.keys.join(".")
    }

    /// The line of the setting that the first `depth` keys lead to.
    fn line(&self, depth: usize) -> Option<u64> {
        self.document.outline().find(&self.keys[..depth]).map(|found| found.line)
    }

    /// Whether the file has this setting, rather than leaving it to its default.
    pub fn is_given(&self) -> bool {
        self.line(self.keys.len()).is_some()
    }

    /// A setting that was left out is placed at the nearest one above it.
    pub fn error(&self, problem: impl Display) -> Error {
        let problem = format!("`{}`: {problem}", crate::error::printable(&self.name()));
        match (1..=self.keys.len()).rev().find_map(|depth| self.line(depth)) {
            Some(line) => Error::at_line(&self.document.path, line, problem),
            None => Error::in_file(&self.document.path, problem),
        }
    }

    /// The value as it was written. YAML has read `150.000` as 150 by now.
    pub fn spelling(&self) -> Option<&str> {
        self.document.outline().find(&self.keys)?.text
    }

    pub fn blame(&self) -> Blame {
        let place = self.clone();
        Arc::new(move |problem| place.error(problem))
    }
}

pub const BACKSLASH_IN_QUOTES: &str =
    "a backslash has a meaning inside double quotes. Write the path with / or in 'single quotes'";

pub fn read(path: &Path) -> Result<(PipelineFile, Place)> {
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
    let values = Cell::new(0);
    Survey { depth: 0, values: &values }
        .deserialize(serde_yaml::Deserializer::from_str(&text))
        .map_err(|cause| explain(path, &cause, true))?;
    let file = serde_yaml::from_str(&text).map_err(|cause| explain(path, &cause, false))?;
    Ok((
        file,
        Place { document: Arc::new(Document { path: path.into(), text, outline: OnceLock::new() }), keys: Vec::new() },
    ))
}

fn too_deep() -> String {
    format!("the pipeline is nested past the limit of {} levels. Check its brackets", limits::PIPELINE_NESTING)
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
            place
                + &match start {
                    "unknown field `" if name.bytes().all(|byte| byte.is_ascii_digit()) => {
                        format!("unknown key {}. Write numbers with a decimal point and no commas", quoted(name))
                    }
                    "unknown field `" if name.contains(':') => {
                        format!("unknown key {}. Put a space after the colon", quoted(name))
                    }
                    "unknown field `"
                        if keys.is_empty()
                            && ["path", "columns", "lookups", "formulas", "keep", "max_rejects"].contains(&name) =>
                    {
                        format!("unknown key {}. Indent it under `portfolio`", quoted(name))
                    }
                    "unknown field `" => format!("unknown key {}. {}", quoted(name), choices(name, known)),
                    "unknown variant `" => format!("{} is not known. {}", quoted(name), choices(name, known)),
                    "missing field `" => format!("the key {} is missing. Add it", quoted(name)),
                    _ => format!(
                        "found {}, but expected {}",
                        name.chars()
                            .take(80)
                            .collect::<String>()
                            .replace('`', "")
                            .replace("sequence", "a list")
                            .replace("unit value", "nothing"),
                        in_plain_words(expected)
                    ),
                }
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

/// Walks the whole document, with its aliases expanded, to refuse what is too large or says a thing twice.
#[derive(Clone, Copy)]
struct Survey<'a> {
    depth: usize,
    values: &'a Cell<usize>,
}

impl<'de> DeserializeSeed<'de> for Survey<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.depth > limits::PIPELINE_NESTING {
            return Err(de::Error::custom(too_deep()));
        }
        deserializer.deserialize_any(Self { depth: self.depth + 1, ..self })
    }
}

impl Survey<'_> {
    fn count<E: de::Error>(self, weight: usize) -> Result<(), E> {
        self.values.set(self.values.get() + weight);
        match self.values.get() > limits::PIPELINE_VALUES {
            true => Err(E::custom(format!(
                "the pipeline expands past the limit of {} values. Check its aliases",
                limits::PIPELINE_VALUES
            ))),
            false => Ok(()),
        }
    }
}

macro_rules! count_scalars {
    ($($visit:ident($scalar:ty)),*) => {
        $(fn $visit<E: de::Error>(self, _: $scalar) -> Result<(), E> {
            self.count(1)
        })*
    };
}

impl<'de> Visitor<'de> for Survey<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("plain YAML, without tags")
    }

    count_scalars!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128),
        visit_f64(f64)
    );

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.count(1 + text.len() / 100)
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.count(1)
    }

    fn visit_none<E: de::Error>(self) -> Result<(), E> {
        self.count(1)
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut list: S) -> Result<(), S::Error> {
        while list.next_element_seed(self)?.is_some() {}
        self.count(1)
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<(), M::Error> {
        let mut seen = HashSet::new();
        let mut once = |key: &str| match seen.insert(key.to_string()) {
            true => self.count::<de::value::Error>(key.len() / 100).map_err(|limit| limit.to_string()),
            false => Err(format!("the key {} is given twice. Keep one", quoted(key))),
        };
        while map.next_key_seed(Key(&mut once))?.is_some() {
            map.next_value_seed(self)?;
        }
        self.count(1)
    }
}

/// Hands a key's text to a test. An error raised there carries the key's own line.
struct Key<F>(F);

impl<'de, T, F: FnOnce(&str) -> Result<T, String>> DeserializeSeed<'de> for Key<F> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<T, F: FnOnce(&str) -> Result<T, String>> Visitor<'_> for Key<F> {
    type Value = T;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<T, E> {
        (self.0)(key).map_err(E::custom)
    }
}
