//! Signs a date's results, or withdraws the signature.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use chrono::{DateTime, SecondsFormat, Utc};

use super::history::{self, Known};
use crate::error::{Error, Result};
use crate::input::files;
use crate::report::csv::line;
use crate::report::publish::{self, write_bytes};
use crate::results::closes::{StoredClose, dates_in};
use crate::results::folder::{IFRS17, MOVEMENT, RUN, ResultFolder, dated};
use crate::results::signature::{self, Hashes, LOG_COLUMNS, SIGNATURE, SIGNED, Signature};

pub struct Signer {
    pub name: String,
    pub note: Option<String>,
}

/// Returns the folder as it was signed.
pub fn sign(folder: &Path, signer: &Signer) -> Result<(ResultFolder, Signature)> {
    if !folder.is_dir() {
        return ResultFolder::open(folder).and(Err(Error::in_file(folder, "this is not a folder")));
    }
    let _lock = publish::lock(folder)?;
    signature::refuse_if_signed(folder, "it cannot be signed again")?;
    let results = ResultFolder::open(folder)?;
    // A close from another system's flows has no run to be signed with.
    if results.manifest["kind"] != RUN && (results.manifest["kind"] != IFRS17 || !results.manifest["run"].is_null()) {
        return Err(Error::in_file(
            folder,
            "this is not a valuation. Sign the folder of its date, such as outputs/monthly/2026-11-30; that covers its movement and its IFRS 17 close too",
        ));
    }
    let files = whole(&results)?;
    let (log, name) = signature::log_of(folder);
    let beside = |kind: &str| {
        let folder = Some(log.with_file_name(kind).join(&name)).filter(|folder| folder.is_dir());
        let lock = folder.as_deref().map(publish::lock).transpose()?;
        Ok::<_, Error>((
            folder.map(|folder| whole(&ResultFolder::open(&folder)?)).transpose()?.unwrap_or_default(),
            lock,
        ))
    };
    let ((movement, _lock_of_movement), (ifrs17, _lock_of_ifrs17)) = (beside(MOVEMENT)?, beside(IFRS17)?);

    let signature = Signature {
        signed_by: signer.name.clone(),
        signed_at: now(),
        note: signer.note.clone(),
        files,
        movement,
        ifrs17,
    };
    let text = format!("{:#}\n", serde_json::json!(signature));
    // The log comes first: if the command is killed between the two, the folder counts as signed and says what is wrong.
    record(folder, SIGNED, signer, &signature.signed_at, &files::sha256_of(text.as_bytes()))?;
    publish::add_file(folder, SIGNATURE, text.as_bytes())?;
    Ok((results, signature))
}

/// A warning if a date's results rest on figures that have since changed.
pub fn doubt(results: &ResultFolder) -> Option<String> {
    let (output, date) = (signature::log_of(&results.path).0.with_file_name(""), results.date()?);
    let earlier_close = dates_in(&output).ok()?.into_iter().rfind(|own| *own < date);
    let [earlier_close, close] = [earlier_close, Some(date)].map(|own| StoredClose::open(&output, own?).ok());
    if let Some(warning) = close.and_then(|close| close.staleness(earlier_close.as_ref(), Some(results)).ok()?) {
        return Some(warning);
    }
    let earlier = dated(&output).ok()?.into_iter().rfind(|(own, _)| *own < date)?.0;
    let months = history::months(&output, &Known::default(), |own| own == earlier || own == date).ok()?;
    months.get(1)?.staleness(months.first()).ok()?
}

/// The hashes of a folder that has just the files which its manifest lists.
fn whole(results: &ResultFolder) -> Result<Hashes> {
    let (hashes, listed) = (signature::hashes(&results.path)?, results.part::<Vec<String>>("/files")?);
    if let Some(name) = listed.iter().find(|name| !hashes.contains_key(*name)) {
        return Err(Error::in_file(
            &results.path.join(name),
            "this file is missing, so the results are not complete. Run that date again",
        ));
    }
    match hashes.keys().find(|name| !listed.contains(name)) {
        Some(name) => Err(Error::in_file(
            &results.path.join(name),
            "cadangan did not write this, so it is not signed with the results. Move it out",
        )),
        None => Ok(hashes),
    }
}

/// It works on a folder that has been changed or removed, too.
pub fn withdraw(folder: &Path, signer: &Signer) -> Result<()> {
    if !signature::is_signed(folder)? {
        return Err(Error::in_file(
            folder,
            "this is not signed, so there is nothing to withdraw. Name the folder of one date, such as outputs/monthly/2026-11-30",
        ));
    }
    let (_lock, path) = (publish::lock(folder)?, folder.join(SIGNATURE));
    let hash = fs::read(&path).map(|text| files::sha256_of(&text)).unwrap_or_default();
    record(folder, "withdrawn", signer, &now(), &hash)?;
    if path.exists() { fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause)) } else { Ok(()) }
}

fn record(folder: &Path, action: &str, signer: &Signer, at: &str, hash: &str) -> Result<()> {
    let (log, name) = signature::log_of(folder);
    let _lock = publish::lock(&log)?;
    let mut text =
        if log.exists() { fs::read(&log).map_err(|cause| Error::reading(&log, &cause))? } else { line(&LOG_COLUMNS) };
    text.extend((!text.ends_with(b"\n")).then_some(b'\n'));
    text.extend(line(&[&name, action, &signer.name, at, signer.note.as_deref().unwrap_or_default(), hash]));
    write_bytes(&log, &text)
}

fn now() -> String {
    DateTime::<Utc>::from(SystemTime::now()).to_rfc3339_opts(SecondsFormat::Secs, true)
}
