//! The command `ifrs17`, and what `close` prints of it.

use std::path::Path;

use super::terminal::{progress, shown, warn};
use crate::error::{Result, printable};
use crate::pipeline::booking::Booking;
use crate::pipeline::ifrs17::{Ifrs17, OfFlows};
use crate::pipeline::{Overrides, Settings};
use crate::report::grid::count;
use crate::results::closes::close_in;
use crate::run::ifrs17::stage::{Closed, PAGE};
use crate::run::jobs;

pub fn ifrs17(path: &Path, overrides: &Overrides, group: Option<&str>) -> Result<String> {
    if let Some(flows) = OfFlows::load(path, overrides)? {
        return of_flows(&flows, group, false);
    }
    let settings = Settings::for_a_close(path, overrides)?;
    let problem = "this section is missing. Add it; `ifrs17: {}` is enough for the groups and their expected flows";
    let section = settings.ifrs17.as_ref().ok_or_else(|| settings.root.at("ifrs17").error(problem))?;
    close(section, &settings.booking, group, false)
}

pub fn of_flows(flows: &OfFlows, group: Option<&str>, starts_a_history: bool) -> Result<String> {
    warn(&flows.warnings);
    close(&flows.ifrs17, &flows.booking, group, starts_a_history)
}

fn close(settings: &Ifrs17, booking: &Booking, group: Option<&str>, starts_a_history: bool) -> Result<String> {
    let (closed, warnings) =
        jobs::ifrs17(settings, booking, (group, starts_a_history), &*progress("Projecting the contracts"))?;
    warn(&closed.warnings);
    warn(&warnings);
    Ok(described(&closed, settings))
}

pub fn described(closed: &Closed, settings: &Ifrs17) -> String {
    let folder = close_in(&settings.output, settings.date);
    let contracts = closed.counted.as_ref().map(|own| {
        let [in_force, new, left_out] = [own.in_force, own.new, own.left_out].map(|rows| count(rows as f64));
        format!(" Contracts in force: {in_force}, of which new: {new}. Left out by `keep`: {left_out}.")
    });
    let text = format!(
        "{}\nGroups: {}.{}\n",
        printable(&closed.title),
        count(closed.groups as f64),
        contracts.unwrap_or_default()
    );
    let Some(front) = &closed.front else { return format!("{text}Expected flows: {}\n", folder.display()) };
    let statements = shown(&Vec::from_iter(front.topics[0].statements.iter().map(|own| own.grid(front.scale))));
    let words = [&front.headline].into_iter().chain(&front.topics[0].sentences).map(|own| printable(own) + "\n");
    format!("{text}{statements}\n{}Statements: {}\n", words.collect::<String>(), folder.join(PAGE).display())
}
