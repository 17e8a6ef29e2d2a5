//! The keys that every pipeline starts with: its version, its date, its name and its output.

use std::path::{Path, PathBuf};

use super::forms::IsoDate;
use super::overrides::Overrides;
use super::sources::Sources;
use super::yaml::Place;
use crate::error::{Result, quoted};

const FORMAT_VERSION: u32 = 1;

/// Fills in the date, and starts the record of the files that are read.
pub fn begin(
    (path, root): (&Path, &Place),
    (version, date): (u32, &mut Option<IsoDate>),
    overrides: &Overrides,
    is_a_close: bool,
) -> Result<Sources> {
    if version != FORMAT_VERSION {
        let problem = format!(
            "this cadangan reads version {FORMAT_VERSION}, not {version}. Write `version: 1`, or upgrade cadangan"
        );
        return Err(root.at("version").error(problem));
    }
    *date = overrides.valuation_date.map(IsoDate).or(*date);
    if is_a_close && date.is_none() {
        return Err(root.at("valuation_date").error("a close needs a date. Set this, or pass --valuation-date"));
    }
    let (folder, valuation_date) = (path.parent().unwrap_or(Path::new("")).into(), date.map(|date| date.0));
    let mut sources = Sources { folder, tables: overrides.tables.clone(), valuation_date, ..Sources::default() };
    sources.record("pipeline", path, "YAML".into())?;
    Ok(sources)
}

/// Fills in the name and the output, and returns them.
pub fn name_and_output(
    (path, root): (&Path, &Place),
    [name, written]: [&mut Option<String>; 2],
    overrides: &Overrides,
    sources: &Sources,
) -> Result<(String, PathBuf)> {
    let name = name.get_or_insert_with(|| path.file_stem().unwrap_or_default().to_string_lossy().into()).clone();
    let output = match (&overrides.output, &written) {
        (Some(output), _) => sources.given_path(output)?,
        (None, Some(output)) => sources.path(output).map_err(|problem| root.at("output").error(problem))?,
        (None, None) if name.is_empty() || name == ".." || name.contains(['/', '\\', '\0']) => {
            let problem = format!("{} cannot name a folder. Choose a plain name, or set `output`", quoted(&name));
            return Err(root.at("name").error(problem));
        }
        (None, None) => Path::new("outputs").join(&name),
    };
    *written = Some(output.display().to_string());
    Ok((name, output))
}
