//! Which files a path names, and their fingerprints.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use sha2::{Digest, Sha256};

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

/// The files of a portfolio in the order of their paths. Other files in a folder are named in `warnings`.
pub fn expand(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<PortfolioFile>> {
    let is_pattern = |part: &Component| part.as_os_str().to_string_lossy().contains(['*', '?', '[']);
    let mut found = Vec::new();
    let root: PathBuf = if path.is_dir() {
        walk(path, 0, &mut found, warnings)?;
        path.into()
    } else if path.exists() || !path.components().any(|part| is_pattern(&part)) {
        return Ok(vec![PortfolioFile { path: path.into(), partitions: Vec::new() }]);
    } else {
        // Folders that exist are taken as they are, even with a bracket in their names.
        let root = path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new(""));
        let pattern =
            Path::new(&glob::Pattern::escape(&root.to_string_lossy())).join(path.strip_prefix(root).unwrap_or(path));
        let matches = glob::glob(&pattern.to_string_lossy())
            .map_err(|cause| Error::in_file(path, format!("this is not a valid pattern: {cause}")))?;
        for matched in matches {
            let matched = matched.map_err(|cause| Error::reading(cause.path(), cause.error()))?;
            match matched.is_dir() {
                _ if matched.strip_prefix(root).unwrap_or(&matched).iter().any(|part| is_hidden(part.as_ref())) => {}
                true => walk(&matched, 0, &mut found, warnings)?,
                false => add(matched, &mut found)?,
            }
        }
        root.into()
    };
    if found.is_empty() {
        return Err(Error::in_file(path, "no portfolio file is there. Check the path or the pattern"));
    }
    found.sort();
    found.dedup();
    Ok(found.into_iter().map(|path| PortfolioFile { partitions: partitions(&root, &path), path }).collect())
}

/// What Spark, Excel and file managers leave beside the data.
fn is_hidden(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.') || name.starts_with("~$") || name.starts_with('_') && !name.contains('=')
}

fn has_table_ending(path: &Path) -> bool {
    path.extension().is_some_and(|ending| TABLE_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

fn add(path: PathBuf, found: &mut Vec<PathBuf>) -> Result<()> {
    if found.len() >= limits::PORTFOLIO_FILES {
        let problem =
            format!("the portfolio passes the limit of {} files. Export it in fewer", limits::PORTFOLIO_FILES);
        return Err(Error::in_file(&path, problem));
    }
    found.push(path);
    Ok(())
}

fn walk(folder: &Path, depth: usize, found: &mut Vec<PathBuf>, warnings: &mut Vec<String>) -> Result<()> {
    if depth > 20 {
        return Err(Error::in_file(folder, "folders are nested more than 20 deep here. Check for a link that loops"));
    }
    if folder.join("_delta_log").is_dir() {
        return Err(Error::in_file(
            folder,
            "this is a Delta table, whose files include deleted rows. Export it as Parquet",
        ));
    }
    let failed = |cause| Error::reading(folder, &cause);
    let entries = fs::read_dir(folder).map_err(failed)?.map(|entry| entry.map(|entry| entry.path()));
    let mut entries = entries.collect::<Result<Vec<_>, _>>().map_err(failed)?;
    entries.sort();
    for path in entries {
        if path.is_dir() && !is_hidden(&path) {
            walk(&path, depth + 1, found, warnings)?;
        } else if is_hidden(&path) {
            if has_table_ending(&path) && path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('_')) {
                warnings.push(format!("{} was not read, because its name starts with `_`", path.display()));
            }
        } else if has_table_ending(&path) || first_bytes(&path)? == b"PAR1" {
            add(path, found)?;
        } else {
            warnings.push(format!("{} was not read: it is not a CSV, Excel or Parquet file", path.display()));
        }
    }
    Ok(())
}

fn partitions(root: &Path, file: &Path) -> Vec<(String, String)> {
    let below = file.parent().and_then(|folder| folder.strip_prefix(root).ok()).unwrap_or(Path::new(""));
    let partition = |folder: &std::ffi::OsStr| {
        let (name, value) = folder.to_str()?.split_once('=')?;
        let value = if ["__HIVE_DEFAULT_PARTITION__", "NULL"].contains(&value) { "" } else { value };
        let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        Some((decoded(name), decoded(value)))
    };
    below.iter().filter_map(partition).collect()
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
    Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
