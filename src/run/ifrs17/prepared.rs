//! All that a close can read and check before any policy is valued.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use chrono::NaiveDate;
use indexmap::IndexMap;
use strum::VariantArray;

use crate::basis::calendar::{month_end, month_number, month_start};
use crate::error::{Result, listed};
use crate::ifrs17::actuals::{COLUMNS, Column};
use crate::input::ifrs17::actuals::{self, ActualRows};
use crate::input::ifrs17::balances::{self, Given};
use crate::names::name_of;
use crate::pipeline::booking::Booking;
use crate::pipeline::ifrs17::Ifrs17;
use crate::pipeline::lists;
use crate::pipeline::sources::Sources;
use crate::results::carried::{Carried, Curves, Measured};
use crate::results::closes::{StoredClose, close_in, dates_in};
use crate::results::folder::ResultFolder;
use crate::results::signature::refuse_if_signed;

pub struct Opening {
    pub close: StoredClose,
    pub carried: Carried,
}

/// How far a close goes.
pub enum Task {
    OnlyFlows,
    Transition(IndexMap<String, Given>),
    Period(ActualRows),
}

pub struct Prepared<'a> {
    pub settings: &'a Ifrs17,
    pub booking: &'a Booking,
    pub opening: Option<Opening>,
    pub curves: Curves,
    pub task: Task,
    /// The files that have been read, and the warnings so far.
    pub sources: Sources,
}

impl<'a> Prepared<'a> {
    pub fn new(settings: &'a Ifrs17, booking: &'a Booking) -> Result<Self> {
        let Ifrs17 { date, output, place, .. } = settings;
        if *date != month_end(*date) {
            return Err(place.error(format!(
                "a close is on the last day of a month, and {date} is not such a day. Close {} instead",
                month_end(*date)
            )));
        }
        let (dates, mut sources) = (dates_in(output)?, settings.sources(*date));
        if dates.contains(date) {
            let subject = format!("its IFRS 17 close in {} cannot be replaced", close_in(output, *date).display());
            refuse_if_signed(&output.join(date.to_string()), &subject)?;
        }
        let (earlier, later): (Vec<NaiveDate>, Vec<_>) =
            dates.into_iter().filter(|own| own != date).partition(|own| own < date);
        sources.warnings.extend((!later.is_empty()).then(|| {
            format!("each later IFRS 17 close starts from the one before it, and these are not restated: {}. If this close changes any figure, close each of them again, in order", listed(&later))
        }));
        let opening = earlier.last().map(|_| open(settings, &earlier, &mut sources.warnings)).transpose()?;
        let mut curves = Curves { general: settings.general_curve(&mut sources)?, ..Curves::default() };
        for (currency, read) in settings.own_curves() {
            curves.by_currency.insert(currency, read(&mut sources)?);
        }
        let mut prepared = Self { settings, booking, opening, curves, task: Task::OnlyFlows, sources };
        prepared.task = match settings.transition {
            Some(transition) if transition == *date => prepared.read_balances()?,
            Some(transition) if transition < *date => prepared.read_actuals(transition)?,
            _ => Task::OnlyFlows,
        };
        Ok(prepared)
    }

    /// The opening's date and balances, if the period is measured.
    pub fn measured_opening(&self) -> Option<(NaiveDate, &Measured)> {
        let opening =
            self.opening.as_ref().filter(|_| self.settings.transition.is_some_and(|own| own < self.settings.date))?;
        Some((opening.close.date, opening.carried.measured.as_ref()?))
    }

    /// The totals of each month since the transition, as they now stand.
    pub fn closed_actuals(&self) -> BTreeMap<NaiveDate, [f64; COLUMNS]> {
        let (Some((_, earlier)), Task::Period(rows)) = (self.measured_opening(), &self.task) else {
            return BTreeMap::new();
        };
        let months = rows.months.range(month_number(earlier.transition) + 1..=month_number(self.settings.date));
        let mut all = earlier.actuals.clone();
        all.extend(months.map(|(&month, own)| (month_end(month_start(month)), own.totals)));
        all
    }

    fn read_balances(&mut self) -> Result<Task> {
        let Some(file) = &self.settings.balances else { return Ok(Task::Transition(IndexMap::new())) };
        let (given, list) = balances::read(file)?;
        lists::record("balances", &list, &mut self.sources).map(|()| Task::Transition(given))
    }

    fn read_actuals(&mut self, transition: NaiveDate) -> Result<Task> {
        let (Ifrs17 { date, place, choices, .. }, opening) = (self.settings, self.measured_opening());
        let Some((opened, measured)) = opening.filter(|(_, own)| own.transition == transition) else {
            let found = self.opening.as_ref().map_or("there is no close before it".into(), |own| {
                format!("the close before it, of {}, was not measured from that transition", own.close.date)
            });
            return Err(place.at("transition").at("date").error(format!(
                "the close of {date} needs an opening, and in {} {found}. Close {transition} first, with `--valuation-date {transition}`, and then each later month",
                self.settings.output.display()
            )));
        };
        let again = format!("Put it back, or close every date again from {transition}");
        if measured.discounts_risk != choices.discounts_risk {
            return Err(place.at("risk_adjustment").error(format!(
                "the close of {opened} had the other value for this key, and a close is never restated. {again}"
            )));
        }
        let (before, now) = (&measured.reporting_currency, &self.booking.currency);
        let needs_no_rate = |own: &String| own.is_empty() || Some(own) == before.as_ref().xor(now.as_ref());
        if before != now && !measured.exchange_rates.keys().all(needs_no_rate) {
            return Err(place.error(format!(
                "the close of {opened} had another `reports.currency`, and a close is never restated. {again}"
            )));
        }
        let (closed, had_oci) = (measured.actuals.clone(), measured.has_oci);
        self.sources.warnings.extend((had_oci != choices.has_oci).then(|| {
            place.at("oci").warning(format!("the close of {opened} had the other value for this key, so the whole effect of the change falls in this period. {again}"))
        }));
        let Some(file) = &self.settings.actuals else { return Ok(Task::Period(ActualRows::default())) };
        let (period, mut warnings) = (month_number(opened) + 1..=month_number(*date), Vec::new());
        let rows =
            actuals::read(file, period, &mut warnings, |list| lists::record("actuals", list, &mut self.sources))?;
        self.sources.warnings.extend(warnings.into_iter().chain(changed_months(&rows, &closed)));
        Ok(Task::Period(rows))
    }
}

/// A warning for each month whose rows are no longer those that were closed.
fn changed_months(rows: &ActualRows, closed: &BTreeMap<NaiveDate, [f64; COLUMNS]>) -> Vec<String> {
    let warning = |(date, before): (&NaiveDate, &[f64; COLUMNS])| {
        let now = rows.months.get(&month_number(*date))?;
        let differs = |&column: &usize| (now.totals[column] - before[column]).abs() > 1e-12 * before[column].abs();
        let column = (0..COLUMNS).find(differs)?;
        let (name, before, total) = (name_of(Column::VARIANTS[column]), before[column], now.totals[column]);
        let problem = format!(
            "is in a month that was closed with {before:.2} of `{name}`, and now has {total:.2}. No close includes the difference. Close that month again, or give the difference a date in this period"
        );
        Some(now.first.error(problem).to_string())
    };
    closed.iter().filter_map(warning).collect()
}

/// The latest of some `earlier` closes.
fn open(settings: &Ifrs17, earlier: &[NaiveDate], warnings: &mut Vec<String>) -> Result<Opening> {
    let (output, date) = (&settings.output, earlier[earlier.len() - 1]);
    let close = StoredClose::open(output, date)?;
    let mut carried = close.carried()?;
    let before = earlier.len().checked_sub(2).and_then(|place| StoredClose::open(output, earlier[place]).ok());
    let run = ResultFolder::of_date(&output.join(date.to_string()), date).ok();
    warnings.extend(close.staleness(before.as_ref(), run.as_ref())?);
    // A currency that has only now been given its own curve needs that of the opening's date too.
    for (currency, read) in settings.own_curves() {
        if let Entry::Vacant(lacking) = carried.curves.by_currency.entry(currency) {
            let curve = read(&mut settings.sources(date)).map_err(|error| {
                error.reworded(|text| {
                    format!(
                        "{text}. The close of {date} had no curve for this currency, and new contracts need that date's"
                    )
                })
            })?;
            lacking.insert(curve);
        }
    }
    Ok(Opening { close, carried })
}
