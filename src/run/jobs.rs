//! The commands that publish results. Each writes all its folders aside first, and replaces nothing until all are whole.
//!
//! They are then published so that a kill at any point leaves no two that disagree: what rests on a folder is taken away
//! before that folder is replaced, and comes back after it.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::history::{self, Known};
use super::ifrs17::prepared::Prepared;
use super::ifrs17::stage::{self, Closed};
use super::movement::{self, Request};
use super::neighbours::Neighbours;
use super::valuation::{self, Valued, folder_of};
use crate::booked::history::History;
use crate::error::{Error, Result};
use crate::input::exits::ExitLists;
use crate::pipeline::booking::Booking;
use crate::pipeline::exits;
use crate::pipeline::file::MovementSection;
use crate::pipeline::ifrs17::Ifrs17;
use crate::report::lock::Lock;
use crate::report::publish::{self, Staging};
use crate::report::waterfall::Movement;
use crate::results::closes::{StoredClose, close_in, dates_in};
use crate::results::folder::{HISTORY, IFRS17, MOVEMENT, RUN, ResultFolder, dated};
use crate::results::signature::{is_signed, refuse_if_signed};
use crate::valuation::job::Job;
use crate::valuation::movement::comparison::Comparison;
use crate::valuation::movement::stored::StoredRun;
use crate::valuation::stream::Progress;

pub struct Outcome {
    pub valued: Valued,
    pub folder: PathBuf,
    pub movement: Option<(Movement, PathBuf)>,
    pub ifrs17: Option<Closed>,
    /// About the other dates of the output.
    pub warnings: Vec<String>,
}

/// Each rests on those before it.
fn publish_in_order(stagings: impl IntoIterator<Item = Staging>) -> Result<()> {
    let stagings: Vec<Staging> = stagings.into_iter().collect();
    stagings.iter().try_for_each(Staging::make_ready)?;
    stagings.iter().skip(1).rev().try_for_each(Staging::retire_earlier)?;
    stagings.into_iter().try_for_each(Staging::publish)
}

fn begin_history(output: &Path) -> Result<Staging> {
    Staging::begin(&history::folder_in(output), HISTORY)
}

/// Values one date. A history that is there is kept up to date.
pub fn run(job: &Job, progress: Progress) -> Result<Outcome> {
    let (settings, folder) = (job.settings, folder_of(job.settings));
    let (output, date) = (&settings.output, settings.valuation_date());
    let staging = Staging::begin(&folder, RUN)?;
    let of_history = (date.is_some() && history::exists_in(output)).then(|| begin_history(output)).transpose()?;
    let neighbours = Neighbours::find(settings, &folder, false)?;
    let valued = valuation::stage(job, &staging, &neighbours, progress)?;
    let known = || {
        Ok(Known { runs: neighbours.earlier.iter().cloned().chain([staging.opened()?]).collect(), ..Known::default() })
    };
    let warnings = match (&of_history, date) {
        (Some(of_history), _) => history::stage(output, &known()?, of_history)?.warnings,
        (None, Some(date)) => {
            let close = StoredClose::open(output, date).ok().zip(staging.opened().ok());
            let stale = close.map(|(close, run)| close.staleness(None, Some(&run))).transpose()?.flatten();
            resting_on(output, date, known)?.into_iter().chain(stale).collect()
        }
        (None, None) => Vec::new(),
    };
    publish_in_order([staging].into_iter().chain(of_history))?;
    valuation::forget_refusal(settings);
    Ok(Outcome { valued, folder, movement: None, ifrs17: None, warnings })
}

/// Without a history: what rests on a date's old figures. Folders that cannot be read have nothing to say of that.
fn resting_on(output: &Path, date: NaiveDate, known: impl Fn() -> Result<Known>) -> Result<Vec<String>> {
    let next = dated(output)?.into_iter().find(|(own, _)| *own > date);
    if next.is_none() && !history::movement_in(output, date).exists() {
        return Ok(Vec::new());
    }
    let months = match history::months(output, &known()?, |own| next.as_ref().is_some_and(|next| next.0 == own)) {
        Err(error) if next.as_ref().is_some_and(|(_, path)| is_signed(path).unwrap_or(true)) => return Err(error),
        months => months.unwrap_or_default(),
    };
    let later = months.windows(2).filter(|pair| pair[1].date >= date);
    Ok(later.filter_map(|pair| pair[1].staleness(Some(&pair[0])).ok()?).collect())
}

/// Values one date, explains the movement to it, closes IFRS 17 if that is set, and brings the history up to date.
pub fn close(job: &Job, progress: &dyn Fn(&'static str) -> Box<dyn Fn(u64, Option<u64>) + Sync>) -> Result<Outcome> {
    let (settings, folder) = (job.settings, folder_of(job.settings));
    let (output, date) = (&settings.output, settings.valuation_date().unwrap_or_default());
    let staging = Staging::begin(&folder, RUN)?;
    // Its lock keeps out a close of any other date, which would change what this one rests on.
    let of_history = begin_history(output)?;
    let neighbours = Neighbours::find(settings, &folder, true)?;
    let movement_folder = history::movement_in(output, date);
    let of_movement = neighbours.earlier.as_ref().map(|_| Staging::begin(&movement_folder, MOVEMENT)).transpose()?;
    let opening = neighbours.earlier.as_ref().map(StoredRun::open).transpose()?;
    let prepared = settings.ifrs17.as_ref().map(|own| begin_ifrs17(own, &settings.booking)).transpose()?;

    let valued = valuation::stage(job, &staging, &neighbours, &*progress("Valuing"))?;
    let closed = staging.opened()?;
    let (mut known, mut movement) = (Known::default(), None);
    if let (Some(earlier), Some(mut opening), Some(of_movement)) = (&neighbours.earlier, opening, &of_movement) {
        let mut closing = StoredRun::open(&closed)?;
        StoredRun::keep_shared_groups([&mut opening, &mut closing]);
        let comparison = Comparison::new(&opening, &closing, &settings.exits)?;
        let (views, threads, progress) =
            (&settings.reports.views, settings.threads, &*progress("Explaining the movement"));
        let request = Request { folders: [earlier, &closed], views, threads, progress };
        movement = Some((movement::stage(&request, &comparison, of_movement)?, movement_folder));
        known.movement = Some((date, of_movement.opened()?));
    }
    let (mut ifrs17, mut of_ifrs17, mut _lock) = (None, None, None);
    if let Some((prepared, staging, lock)) = prepared {
        ifrs17 = Some(stage::stage(prepared, (Some(&closed), None), &staging, &*progress("Projecting the contracts"))?);
        known.ifrs17 = Some(StoredClose { date, folder: staging.opened()? });
        (of_ifrs17, _lock) = (Some(staging), Some(lock));
    }
    known.runs.extend(neighbours.earlier.into_iter().chain([closed]));
    let warnings = history::stage(output, &known, &of_history)?.warnings;
    publish_in_order([staging].into_iter().chain(of_movement).chain(of_ifrs17).chain([of_history]))?;
    valuation::forget_refusal(settings);
    Ok(Outcome { valued, folder, movement, ifrs17, warnings })
}

/// The lock keeps out a close of any other date, which would change what this one rests on.
fn begin_ifrs17<'a>(settings: &'a Ifrs17, booking: &'a Booking) -> Result<(Prepared<'a>, Staging, Lock)> {
    let staging = Staging::begin(&close_in(&settings.output, settings.date), IFRS17)?;
    let lock = publish::lock(&settings.output.join(IFRS17))?;
    Ok((Prepared::new(settings, booking)?, staging, lock))
}

/// Closes IFRS 17 from the run of its date, or from the flows that are given. Returns any warnings about the history too.
pub fn ifrs17(
    settings: &Ifrs17,
    booking: &Booking,
    (shown, starts_a_history): (Option<&str>, bool),
    progress: Progress,
) -> Result<(Closed, Vec<String>)> {
    let (output, date) = (&settings.output, settings.date);
    let of_run = Some(output.join(date.to_string())).filter(|_| settings.cashflows.is_none());
    if let Some(folder) = of_run.as_ref().filter(|folder| !folder.exists()) {
        let problem =
            format!("there is no run of {date} to read. Make it with `cadangan run`, or do both with `cadangan close`");
        return Err(Error::in_file(folder, problem));
    }
    let _lock_of_run = of_run.as_deref().map(publish::lock).transpose()?;
    let run = of_run.map(|folder| ResultFolder::of_date(&folder, date)).transpose()?;
    let (prepared, staging, _lock) = begin_ifrs17(settings, booking)?;
    let of_history = (starts_a_history || history::exists_in(output)).then(|| begin_history(output)).transpose()?;
    let closed = stage::stage(prepared, (run.as_ref(), shown), &staging, progress)?;
    let known = Known { ifrs17: Some(StoredClose { date, folder: staging.opened()? }), ..Known::default() };
    let history = of_history.as_ref().map(|own| history::stage(output, &known, own)).transpose()?;
    publish_in_order([staging].into_iter().chain(of_history))?;
    Ok((closed, history.map(|own| own.warnings).unwrap_or_default()))
}

/// Explains the change between any two runs. Returns any warnings about the history too.
pub fn explain_movement(
    folders: [&Path; 2],
    mut exits: ExitLists,
    target: &Path,
    (threads, progress): (usize, Progress),
) -> Result<(Movement, Vec<String>)> {
    let folders = [ResultFolder::open(folders[0])?, ResultFolder::open(folders[1])?];
    let runs = [StoredRun::open(&folders[0])?, StoredRun::open(&folders[1])?];
    let reasons = folders[1].part::<Option<_>>("/pipeline/movement/reasons")?.unwrap_or_default();
    exits.reasons = exits::reasons(&MovementSection { reasons, exits: None });
    let comparison = Comparison::new(&runs[0], &runs[1], &exits)?;
    let staging = Staging::begin(target, MOVEMENT)?;
    let home = place_in_output(target);
    refuse_if_its_date_is_signed(target, home.as_ref(), &folders[1])?;
    let home = home.filter(|(output, _)| history::exists_in(output));
    let of_history = home.as_ref().map(|(output, _)| begin_history(output)).transpose()?;

    let views = &movement::stored_views(&folders[1])?;
    let movement =
        movement::stage(&Request { folders: folders.each_ref(), views, threads, progress }, &comparison, &staging)?;
    let mut warnings = Vec::new();
    if let Some(((output, date), of_history)) = home.zip(of_history.as_ref()) {
        let known = Known { movement: Some((date, staging.opened()?)), ..Known::default() };
        warnings = history::stage(&output, &known, of_history)?.warnings;
    }
    publish_in_order([staging].into_iter().chain(of_history))?;
    Ok((movement, warnings))
}

/// The output and the date, if a folder is where `close` puts a movement.
fn place_in_output(target: &Path) -> Option<(PathBuf, NaiveDate)> {
    let target =
        if target.is_symlink() || target.file_name().is_none() { target.canonicalize().ok()? } else { target.into() };
    let parent = target.with_file_name(".").canonicalize().ok().filter(|parent| parent.ends_with(MOVEMENT))?;
    let as_given = target.parent().filter(|own| own.ends_with(MOVEMENT) && !own.is_symlink());
    Some((as_given.unwrap_or(&parent).parent()?.into(), target.file_name()?.to_str()?.parse().ok()?))
}

/// A movement that is there already belongs to the run at which it ends, wherever that is known to be.
fn refuse_if_its_date_is_signed(
    target: &Path,
    home: Option<&(PathBuf, NaiveDate)>,
    closing: &ResultFolder,
) -> Result<()> {
    let Ok(earlier) = ResultFolder::open(target) else { return Ok(()) };
    let beside = home.map(|(output, date)| output.join(date.to_string()));
    let recorded =
        earlier.inputs("closing").filter_map(|input| Some(Path::new(input["path"].as_str()?).parent()?.to_path_buf()));
    let given = (earlier.manifest["closing_date"] == closing.manifest["valuation_date"]).then(|| closing.path.clone());
    let subject = format!("its movement in {} cannot be replaced", target.display());
    beside.into_iter().chain(recorded).chain(given).try_for_each(|run| refuse_if_signed(&run, &subject))
}

/// Makes the history of the folders that are in an output already.
pub fn write_history(output: &Path) -> Result<History> {
    if dated(output)?.is_empty() && dates_in(output)?.is_empty() {
        return Err(history::has_no_dates(output));
    }
    let staging = begin_history(output)?;
    let history = history::stage(output, &Known::default(), &staging)?;
    staging.publish().map(|()| history)
}
