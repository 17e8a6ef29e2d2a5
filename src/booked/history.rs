//! Stacks the tables of every date, and of every movement that still joins two of them.

use chrono::NaiveDate;
use indexmap::IndexMap;
use polars::prelude::lit;

use super::frame::Frame;
use super::provisions::{PREVIOUS, converted};
use super::stored;
use crate::error::Result;
use crate::results::booked::Booked;
use crate::results::closes::{GROUPS, StoredClose};
use crate::results::folder::ResultFolder;
use crate::results::signature;

const OF_A_MOVEMENT: [&str; 4] = ["movement", "provisions_movement", "basis_changes", "experience"];

/// One date of an output.
pub struct Month {
    pub date: NaiveDate,
    pub run: ResultFolder,
    /// The movement that ends at it.
    pub movement: Option<ResultFolder>,
}

impl Month {
    /// Whether it has a movement from this earlier date, as that now is.
    fn moves_from(&self, earlier: Option<&Self>) -> Result<bool> {
        self.movement
            .as_ref()
            .zip(earlier)
            .map_or(Ok(false), |(movement, earlier)| movement.joins([&earlier.run, &self.run]))
    }

    /// A warning if it was compared with other figures than the latest `earlier` date now has.
    pub fn staleness(&self, earlier: Option<&Self>) -> Result<Option<String>> {
        let rested_on = self.run.previous()?.map(|previous| previous.valuation_date);
        let is_run_stale = match earlier {
            Some(earlier) => rested_on.is_some() && self.run.booked_of_earlier(&earlier.run)?.is_none(),
            None => rested_on.is_some() && self.movement.is_some(),
        };
        if !is_run_stale && (self.movement.is_none() || self.moves_from(earlier)?) {
            return Ok(None);
        }
        let date = self.date;
        let problem = match earlier.map(|earlier| earlier.date) {
            None => {
                return Ok(self.movement.as_ref().map(|_| {
                    format!("the movement to {date} starts from a date that is not here, so the history leaves it out")
                }));
            }
            Some(earlier) if is_run_stale && rested_on != Some(earlier) => format!(
                "{date} is based on old figures: it was not compared with {earlier}, which is now the date before it"
            ),
            Some(earlier) if is_run_stale => format!("{date} is based on the old figures of {earlier}"),
            Some(earlier) => format!(
                "the movement to {date} is based on old figures: it is not the one between {earlier} and {date} as they now are"
            ),
        };
        let left_out = if self.movement.is_some() { ". Until then the history leaves its movement out" } else { "" };
        let first = self
            .run
            .signature
            .as_ref()
            .map(|_| format!(", after {}", signature::to_withdraw(&self.run.home)))
            .unwrap_or_default();
        Ok(Some(format!("{problem}. Close it again, with `--valuation-date {date}`{first}{left_out}")))
    }
}

pub struct History {
    pub dates: Vec<(NaiveDate, Booked)>,
    /// The closing dates of the movements in it.
    pub movements: Vec<NaiveDate>,
    /// By the name of each date's own table. One that no date has is left out.
    pub tables: IndexMap<&'static str, Frame>,
    pub warnings: Vec<String>,
}

impl History {
    /// `months` are in order.
    pub fn of(months: &[Month]) -> Result<Self> {
        let (mut dates, mut movements, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let mut parts = IndexMap::<&str, Vec<Frame>>::new();
        let method = months.last().map(|month| month.run.booked(None)).transpose()?.map(|booked| booked.method);
        for (index, month) in months.iter().enumerate() {
            let (earlier, own) = (index.checked_sub(1).map(|index| &months[index]), month.run.booked(method)?);
            // A date that had no reporting currency takes the rates that the next one used for it.
            let next = months.get(index + 1).filter(|_| month.run.manifest["booked"]["currency"].is_null());
            let booked = next.map(|next| next.run.booked_of_earlier(&month.run)).transpose()?.flatten().unwrap_or(own);
            parts.entry("provisions").or_default().push(provisions(month, &booked)?);
            if let Some(table) = month.run.table("liability")? {
                parts.entry("liability").or_default().push(Frame::of(&table)?);
            }
            warnings.extend(month.staleness(earlier)?);
            if let Some((movement, earlier)) =
                month.movement.as_ref().zip(earlier).filter(|_| month.moves_from(earlier).unwrap_or(false))
            {
                movements.push(month.date);
                for name in OF_A_MOVEMENT {
                    let dated = |table| {
                        Frame::of(&table)?.dated("closing_date", month.date)?.dated("opening_date", earlier.date)
                    };
                    let rows = movement.table(name)?.map(dated).transpose()?;
                    let named = |rows: Frame| {
                        if rows.has("reporting_amount") { with_reporting_currency(&rows, &booked) } else { Ok(rows) }
                    };
                    parts.entry(name).or_default().extend(rows.map(named).transpose()?);
                }
            }
            dates.push((month.date, booked));
        }
        parts.retain(|_, frames| !frames.is_empty());
        let tables =
            parts.into_iter().map(|(name, frames)| Ok((name, Frame::stack(&frames)?))).collect::<Result<_>>()?;
        Ok(Self { dates, movements, tables, warnings })
    }

    /// Stacks the groups of each IFRS 17 close that still rests on the figures before it.
    pub fn add_groups(&mut self, closes: &[StoredClose], months: &[Month]) -> Result<()> {
        let mut parts = Vec::new();
        for (index, close) in closes.iter().enumerate() {
            let run = months.iter().find(|month| month.date == close.date).map(|month| &month.run);
            match close.staleness(index.checked_sub(1).map(|index| &closes[index]), run)? {
                Some(warning) => self.warnings.push(format!("{warning}. Until then the history leaves its groups out")),
                None => parts.extend(close.folder.table(GROUPS)?.as_ref().map(Frame::of).transpose()?),
            }
        }
        if !parts.is_empty() {
            self.tables.insert(GROUPS, Frame::stack(&parts)?);
        }
        Ok(())
    }
}

fn provisions(month: &Month, booked: &Booked) -> Result<Frame> {
    let own = month.run.table("provisions")?.filter(|_| month.run.booked(None).is_ok_and(|own| own == *booked));
    let rows = match own {
        Some(table) => Frame::of(&table)?,
        None => {
            let rows = converted(&stored::provisions(&month.run, booked)?, &booked.conversion)?;
            rows.with([(PREVIOUS, stored::no_figure())])?.dated("valuation_date", month.date)?
        }
    };
    with_reporting_currency(&rows, booked)
}

/// It may differ from one date to another.
fn with_reporting_currency(rows: &Frame, booked: &Booked) -> Result<Frame> {
    rows.with([("reporting_currency", booked.conversion.currency.as_deref().map_or_else(stored::no_text, lit))])
}
