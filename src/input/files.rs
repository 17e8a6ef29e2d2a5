//! Which files a path names, and their fingerprints.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use glob::{MatchOptions, Pattern};
use sha2::{Digest, Sha256};

use super::cell::{Cell, Row};
use super::table::first_bytes;
use crate::error::{Error, Result};
use crate::limits;

const TABLE_ENDINGS: [&str; 10] = ["csv", "tsv", "txt", "psv", "gz", "xlsx", "xlsm", "xls", "parquet", "pq"];

#[derive(Clone, Debug)]
pub struct PortfolioFile {
    pub path: PathBuf,
    /// The columns that hive partition folders (`branch=Bali`) give to all its rows.
    pub partitions: Vec<(String, String)>,
}

/// The files of a portfolio in the order of their paths. Any that is passed over is named in `warnings`.
pub fn expand(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<PortfolioFile>> {
    if !path.is_dir() && (path.exists() || !path.to_string_lossy().contains(['*', '?', '['])) {
        return Ok(vec![PortfolioFile { path: path.into(), partitions: Vec::new() }]);
    }
    // Folders that exist are taken as they are, even with a bracket in their names.
    let root = path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new(""));
    // A partition's folder, or a table's `data`, holds the deleted rows too.
    let whole = std::fs::canonicalize(Path::new(".").join(root)).unwrap_or_default();
    let is_part =
        |folder: &&Path| folder.file_name().is_some_and(|name| name == "data" || name.to_string_lossy().contains('='));
    whole.ancestors().take_while(is_part).filter_map(Path::parent).try_for_each(refuse_versioned_table)?;
    let invalid = |cause| Error::in_file(path, format!("this is not a valid pattern: {cause}"));
    let below_root = path.strip_prefix(root).unwrap_or(path);
    let parts = below_root.iter().map(|part| Pattern::new(&part.to_string_lossy()).map_err(invalid));
    let mut search = Search { found: Vec::new(), warnings };
    search.walk(root, &parts.collect::<Result<Vec<_>>>()?, 0)?;
    let mut found = search.found;
    if found.is_empty() {
        return Err(Error::in_file(path, "no portfolio file is there. Check the path or the pattern"));
    }
    found.sort();
    found.dedup();
    Ok(found.into_iter().map(|path| PortfolioFile { partitions: partitions(&path), path }).collect())
}

/// These keep the files of earlier versions beside the current ones, and only their log tells them apart.
fn refuse_versioned_table(folder: &Path) -> Result<()> {
    let is_icebergs = |entry: fs::DirEntry| entry.file_name().to_string_lossy().ends_with(".metadata.json");
    let kind = match () {
        _ if folder.join("_delta_log").is_dir() => "a Delta",
        _ if folder.join(".hoodie").is_dir() => "a Hudi",
        _ if fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten().any(is_icebergs) => "an Iceberg",
        _ => return Ok(()),
    };
    Err(Error::in_file(folder, format!("this is {kind} table, whose files include deleted rows. Export it as Parquet")))
}

pub fn has_table_ending(path: &Path) -> bool {
    path.extension().is_some_and(|ending| TABLE_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

struct Search<'a> {
    found: Vec<PathBuf>,
    warnings: &'a mut Vec<String>,
}

impl Search<'_> {
    /// Finds what matches `pattern` below a folder; with no pattern left, everything does.
    fn walk(&mut self, folder: &Path, pattern: &[Pattern], depth: usize) -> Result<()> {
        if depth > limits::FOLDER_DEPTH {
            let limit = limits::FOLDER_DEPTH;
            let problem =
                format!("folders are nested deeper than the limit of {limit} here. Check for a link that loops");
            return Err(Error::in_file(folder, problem));
        }
        refuse_versioned_table(folder)?;
        let spans_folders = pattern.first().is_some_and(|part| part.as_str() == "**");
        if spans_folders {
            self.walk(folder, &pattern[1..], depth)?;
        }
        let failed = |cause| Error::reading(folder, &cause);
        let names = fs::read_dir(Path::new(".").join(folder))
            .map_err(failed)?
            .map(|entry| entry.map(|entry| entry.file_name()));
        let mut names = names.collect::<Result<Vec<_>, _>>().map_err(failed)?;
        names.sort();
        for name in names {
            let (path, name) = (folder.join(&name), name.to_string_lossy());
            let any_case = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
            let rest = if spans_folders { pattern } else { pattern.get(1..).unwrap_or(&[]) };
            let matches = pattern.first().is_none_or(|part| part.matches_with(&name, any_case))
                && (path.is_dir() || rest.is_empty());
            match () {
                // What Spark, Excel and file managers leave beside the data.
                _ if !matches || name.starts_with('.') || name.starts_with("~$") => {}
                _ if name.starts_with('_') && !name.contains('=') => {
                    let may_be_data = path.is_dir() || has_table_ending(&path);
                    self.warnings.extend(
                        may_be_data
                            .then(|| format!("{} was not read, because its name starts with `_`", path.display())),
                    );
                }
                _ if path.is_dir() => self.walk(&path, rest, depth + 1)?,
                _ if !pattern.is_empty() || has_table_ending(&path) || first_bytes(&path)? == b"PAR1" => {
                    self.add(path)?
                }
                _ => self
                    .warnings
                    .push(format!("{} was not read: it is not a CSV, Excel or Parquet file", path.display())),
            }
        }
        Ok(())
    }

    fn add(&mut self, path: PathBuf) -> Result<()> {
        if self.found.len() >= limits::PORTFOLIO_FILES {
            let problem = format!(
                "the portfolio is over the limit of {} files. Export it in fewer files",
                limits::PORTFOLIO_FILES
            );
            return Err(Error::in_file(&path, problem));
        }
        self.found.push(path);
        Ok(())
    }
}

fn partitions(file: &Path) -> Vec<(String, String)> {
    let partition = |folder: &std::ffi::OsStr| {
        let (name, value) = folder.to_str()?.split_once('=')?;
        let value = if ["__HIVE_DEFAULT_PARTITION__", "NULL"].contains(&value) { "" } else { value };
        let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        Some((decoded(name), decoded(value)))
    };
    file.parent().into_iter().flatten().filter_map(partition).collect()
}

/// The file's SHA-256 in hexadecimal. Setting `abandon` ends the work early, with a result of no use.
pub fn sha256(path: &Path, abandon: &AtomicBool) -> Result<String> {
    let failed = |cause| Error::reading(path, &cause);
    let mut file = File::open(path).map_err(failed)?;
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 18]);
    while !abandon.load(Ordering::Relaxed) {
        match file.read(&mut buffer).map_err(failed)? {
            0 => break,
            read => hash.update(&buffer[..read]),
        }
    }
    Ok(in_hexadecimal(&hash.finalize()))
}

pub fn sha256_of(bytes: &[u8]) -> String {
    in_hexadecimal(&Sha256::digest(bytes))
}

/// `None` without rows.
pub fn sha256_of_cells(rows: &[Row]) -> Option<String> {
    let mut hash = Sha256::new();
    for row in rows {
        for (column, cell) in row.cells().enumerate().filter(|(_, cell)| *cell != Cell::Empty) {
            hash.update((column as u32).to_le_bytes());
            hash.update(cell.label().as_bytes());
        }
    }
    (!rows.is_empty()).then(|| in_hexadecimal(&hash.finalize()))
}

fn in_hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
