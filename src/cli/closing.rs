//! The commands of a month's close: `close`, `movement`, `history` and `sign`.

use std::path::Path;

use super::ifrs17::described;
use super::terminal::{progress, shown, warn};
use super::valuing::warn_of_the_rest;
use crate::error::{Error, Result, printable};
use crate::input::exits::ExitLists;
use crate::input::words;
use crate::pipeline::Settings;
use crate::pipeline::file::Format;
use crate::report::grid::{Grid, amount};
use crate::report::statement::Front;
use crate::report::summary::{booked, by_source, control_totals};
use crate::run::jobs::{self, Outcome};
use crate::run::sign::Signer;
use crate::run::{history, sign};
use crate::valuation::job::Job;

/// Some topics' sentences, a line each.
fn sentences(front: &Front, topics: &[&str]) -> String {
    let all = topics.iter().filter_map(|id| front.topic(id)).flat_map(|topic| &topic.sentences);
    all.map(|sentence| printable(sentence) + "\n").collect()
}

/// A topic's first statement.
fn statement(front: &Front, topic: &str) -> String {
    shown(&front.topic(topic).and_then(|topic| topic.statements.first()).map(|own| own.grid(front.scale)))
}

pub fn close(settings: &Settings) -> Result<String> {
    warn(&settings.forewarnings);
    let job = Job::open(settings)?;
    let Outcome { valued, folder, movement, ifrs17, warnings } = jobs::close(&job, &progress)?;
    let (summary, moved) = (&valued.summary, movement.as_ref().map(|(movement, _)| &movement.front));
    warn_of_the_rest(settings, &summary.warnings);
    movement.iter().for_each(|(movement, _)| warn(&movement.warnings));
    ifrs17.iter().for_each(|closed| warn(&closed.warnings));
    warn(&warnings);

    let mut text = format!("{}\n{}", printable(&summary.title), control_totals(&summary.counted.control));
    text += &shown(by_source(settings, &summary.counted).iter().chain(&summary.causes));
    text += &valued.front.iter().map(|front| statement(front, "provisions")).collect::<String>();
    text += &moved.iter().map(|front| statement(front, "booked") + &statement(front, "causes")).collect::<String>();
    text += &shown(&booked(&valued.books));
    if let Some(front) = &valued.front {
        let words = moved.map(|moved| sentences(moved, &["booked", "experience"])).unwrap_or_default();
        let controls = front.topic("controls").and_then(|topic| topic.sentences.first());
        text += &format!("\n{}\n{words}{}\n", printable(&front.headline), controls.cloned().unwrap_or_default());
    }
    if let Some((closed, section)) = ifrs17.as_ref().zip(settings.ifrs17.as_ref()) {
        text += &format!("\n{}", described(closed, section));
    }
    let page = match &movement {
        Some((_, folder)) => folder.join("movement.html"),
        None if settings.reports.formats.contains(&Format::Html) => folder.join("report.html"),
        None => history::folder_in(&settings.output).join(history::PAGE),
    };
    Ok(format!("{text}\nResults: {}\nOpen: {}\n", folder.display(), page.display()))
}

pub fn movement(folders: [&Path; 2], exits: ExitLists, output: &Path, threads: usize) -> Result<String> {
    let (movement, warnings) =
        jobs::explain_movement(folders, exits, output, (threads, &*progress("Explaining the movement")))?;
    warn(&movement.warnings);
    warn(&warnings);
    let grids: Vec<Grid> = movement.waterfalls.iter().map(|waterfall| waterfall.grid()).collect();
    Ok(format!("{}\n{}\nResults: {}\n", movement.title, shown(&grids), output.display()))
}

pub fn history(output: &Path) -> Result<String> {
    let written = jobs::write_history(output)?;
    warn(&written.warnings);
    let mut grid = Grid::new("Booked liability", 3, ["date", "movement", "currency", "amount"]);
    for (date, booked) in &written.dates {
        let (movement, date) = (if written.movements.contains(date) { "yes" } else { "no" }, date.to_string());
        booked
            .totals()
            .iter()
            .for_each(|total| _ = grid.amounts([&date, movement, total.currency()], [total.amount()]));
    }
    Ok(format!(
        "{}\nOpen: {}\n",
        grid.to_string().trim_start(),
        history::folder_in(output).join(history::PAGE).display()
    ))
}

pub fn sign(folder: &Path, by: Option<String>, note: Option<String>, withdraw: bool) -> Result<String> {
    let logged_in = || {
        ["USER", "USERNAME", "LOGNAME"]
            .into_iter()
            .find_map(|name| std::env::var(name).ok().filter(|own| !own.is_empty()))
    };
    let name = match by.map(|name| words::trim(&name).to_string()) {
        Some(name) if name.is_empty() => {
            return Err(Error::input("--by is empty. Give the name of the person who signs"));
        }
        given => given.or_else(logged_in).unwrap_or("unknown".into()),
    };
    let signer = Signer { name, note };
    if withdraw {
        return sign::withdraw(folder, &signer)
            .map(|()| format!("Withdrew the signature of {}. That date can be run again.\n", folder.display()));
    }
    let (results, signature) = sign::sign(folder, &signer)?;
    warn(sign::doubt(&results).as_slice());
    let totals = results.date().and(results.booked(None).ok()).map(|booked| booked.totals()).unwrap_or_default();
    let totals = totals.iter().map(|total| {
        format!("Booked liability: {}\n", printable(format!("{} {}", total.currency(), amount(total.amount())).trim()))
    });
    let files = signature.files.len() + signature.movement.len() + signature.ifrs17.len();
    Ok(format!(
        "Signed {} by {} at {}: {files} files.\n{}",
        folder.display(),
        printable(&signature.signed_by),
        signature.signed_at,
        totals.collect::<String>()
    ))
}
