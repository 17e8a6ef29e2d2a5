//! A signed folder: who signed it, and the hashes that show it to be unchanged.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::record::MANIFEST;
use crate::error::{Error, Result, printable, quoted};
use crate::input::files;

pub const SIGNATURE: &str = "signature.json";
/// Beside the dates' folders: each signing and each withdrawal.
pub const LOG: &str = "signatures.csv";
pub const LOG_COLUMNS: [&str; 6] = ["valuation_date", "action", "by", "at", "note", "signature_sha256"];
pub const SIGNED: &str = "signed";
/// The one folder that a folder of results may hold.
pub const VIEWS: &str = "views";

/// What file managers leave in any folder that they have shown.
const LITTER: [&str; 3] = [".DS_Store", "Thumbs.db", "desktop.ini"];

pub type Hashes = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
pub struct Signature {
    pub signed_by: String,
    pub signed_at: String,
    pub note: Option<String>,
    pub files: Hashes,
    /// Those of the movement that ends at its date, if there was one.
    #[serde(default)]
    pub movement: Hashes,
    /// The same for its IFRS 17 close.
    #[serde(default, skip_serializing_if = "Hashes::is_empty")]
    pub ifrs17: Hashes,
}

pub fn is_litter(name: &str) -> bool {
    let name = name.rsplit('/').next().unwrap_or(name);
    LITTER.contains(&name) || name.starts_with("._")
}

/// What a spreadsheet keeps beside a file that it has open.
pub fn is_lock_of_a_spreadsheet(name: &str) -> bool {
    name.starts_with("~$") || name.starts_with(".~lock.")
}

/// What a folder of results holds, in order. A view is named as `views/NAME.parquet`.
pub fn contents(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.file_name().to_string_lossy() {
            name if name == VIEWS && entry.file_type()?.is_dir() => {
                let views = fs::read_dir(entry.path())?
                    .map(|view| Ok(format!("{VIEWS}/{}", view?.file_name().to_string_lossy())));
                names.extend(views.collect::<io::Result<Vec<_>>>()?);
            }
            name => names.push(name.into()),
        }
    }
    names.sort();
    Ok(names)
}

/// Each file that a signature covers.
pub fn hashes(folder: &Path) -> Result<Hashes> {
    let names = contents(folder).map_err(|cause| Error::reading(folder, &cause))?;
    let covered =
        names.into_iter().filter(|name| name != SIGNATURE && !is_litter(name) && !is_lock_of_a_spreadsheet(name));
    let hash = |name: String| match folder.join(&name) {
        path if path.is_dir() => Ok((name, String::new())),
        path => Ok((name, files::sha256(&path, &AtomicBool::new(false))?)),
    };
    covered.map(hash).collect()
}

/// The log that is beside a folder, and the folder's name in it.
pub fn log_of(folder: &Path) -> (PathBuf, String) {
    let is_indirect = folder.is_symlink() || folder.file_name().is_none();
    let folder =
        if is_indirect { folder.canonicalize().unwrap_or(folder.into()) } else { folder.components().collect() };
    (folder.with_file_name(LOG), folder.file_name().unwrap_or_default().to_string_lossy().into())
}

/// The hash of the signature, if the log's last word on the folder is that it was signed.
fn logged(folder: &Path) -> Result<Option<String>> {
    let (log, name) = log_of(folder);
    if !log.exists() {
        return Ok(None);
    }
    let text = fs::read(&log).map_err(|cause| Error::reading(&log, &cause))?;
    let rows = csv::ReaderBuilder::new().flexible(true).from_reader(&text[..]).into_byte_records().flatten();
    let last = rows.filter(|row| row.get(0) == Some(name.as_bytes())).last();
    let signed = last.filter(|row| row.get(1) == Some(SIGNED.as_bytes()));
    Ok(signed.map(|row| String::from_utf8_lossy(row.get(LOG_COLUMNS.len() - 1).unwrap_or_default()).into()))
}

/// Either record is enough, so that losing one does not free the folder.
pub fn is_signed(folder: &Path) -> Result<bool> {
    Ok(folder.join(SIGNATURE).exists() || logged(folder)?.is_some())
}

pub fn to_withdraw(folder: &Path) -> String {
    format!("`cadangan sign --withdraw {}`", crate::shell::typed(folder))
}

/// `subject` is what would be replaced.
pub fn refuse_if_signed(folder: &Path, subject: &str) -> Result<()> {
    if !is_signed(folder)? {
        return Ok(());
    }
    let signature = read(folder).ok().flatten();
    let by = signature
        .map(|own| format!(" by {} at {}", printable(&own.signed_by), printable(&own.signed_at)))
        .unwrap_or_default();
    Err(Error::in_file(
        folder,
        format!(
            "this was signed{by}, so {subject}. To try a change, write to another folder with --output. To replace it, first run {}",
            to_withdraw(folder)
        ),
    ))
}

/// Refuses to write anything within a signed folder, or within the movement or the IFRS 17 close that was signed with one.
pub fn refuse_inside(path: &Path) -> Result<()> {
    let subject = format!("nothing can be written to {}. Choose another place", path.display());
    let nearest = path.ancestors().skip(1).find_map(|folder| Path::new(".").join(folder).canonicalize().ok());
    for folder in nearest.iter().flat_map(|nearest| nearest.ancestors()).filter(|folder| folder.join(MANIFEST).exists())
    {
        let of_movement =
            folder.parent().and_then(Path::parent).zip(folder.file_name()).map(|(output, date)| output.join(date));
        [folder.into()].into_iter().chain(of_movement).try_for_each(|run: PathBuf| refuse_if_signed(&run, &subject))?;
    }
    Ok(())
}

fn changed(folder: &Path, file: &Path, what: &str) -> Error {
    let remedy = if what.contains("added") { "Move it out" } else { "Restore it from a copy" };
    Error::in_file(
        file,
        format!(
            "this {what} since {} was signed. {remedy}, or run {} and close that date again",
            quoted(folder.display()),
            to_withdraw(folder)
        ),
    )
}

/// `None` if the folder is not signed.
pub fn read(folder: &Path) -> Result<Option<Signature>> {
    let (path, logged) = (folder.join(SIGNATURE), logged(folder)?);
    if !path.exists() {
        return logged.map_or(Ok(None), |_| Err(changed(folder, &path, "has been removed")));
    }
    let text = fs::read(&path).map_err(|cause| Error::reading(&path, &cause))?;
    let is_as_logged = logged.is_none_or(|hash| hash == files::sha256_of(&text));
    serde_json::from_slice(&text)
        .ok()
        .filter(|_| is_as_logged)
        .map(Some)
        .ok_or_else(|| changed(folder, &path, "has changed"))
}

/// Refuses the files of `within` if they are not those that were signed for `folder`.
pub fn compare(folder: &Path, within: &Path, signed: &Hashes) -> Result<()> {
    let found = if within.is_dir() { hashes(within)? } else { Hashes::new() };
    for name in signed.keys().chain(found.keys()) {
        let what = match (signed.get(name), found.get(name)) {
            (signed, found) if signed == found => continue,
            (None, _) => "has been added",
            (_, None) => "has been removed",
            _ => "has changed",
        };
        return Err(changed(folder, &within.join(name), what));
    }
    Ok(())
}

/// The signature of a folder, once its files are known to be those that were signed.
pub fn verify(folder: &Path) -> Result<Option<Signature>> {
    read(folder)?.map(|signature| compare(folder, folder, &signature.files).map(|()| signature)).transpose()
}
