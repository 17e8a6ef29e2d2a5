//! Decides what becomes of each row of a batch.

use std::ops::Range;

use super::opened::{Batch, ValuedRows};
use crate::basis::calendar::{Clock, Position};
use crate::error::{Error, Result};
use crate::input::portfolio::field::Field;
use crate::input::portfolio::shape::Selection;
use crate::valuation::engine::{Engine, first_overflow};
use crate::valuation::repeats::Repeats;
use crate::valuation::rows::doubts::{Doubt, Doubts};
use crate::valuation::rows::draft::{DRAFT_ROWS, Draft};
use crate::valuation::rows::unvalued::refusal;
use crate::valuation::totals::control::Exception;
use crate::valuation::totals::series::{Series, SeriesRow};

/// What is wanted beside each row's figures. A policy is valued once for all of it.
#[derive(Clone, Copy)]
pub struct Wishes {
    pub policies: bool,
    pub terminal_reserves: bool,
    pub series: bool,
}

impl Wishes {
    pub const OF_ONE_POLICY: Self = Self { policies: true, terminal_reserves: true, series: false };
}

impl Batch<'_> {
    /// Values some rows. Each row ends up among the valued or in an exception.
    pub fn judge(
        &self,
        rows: Range<usize>,
        engine: &mut Engine,
        repeats: &Repeats,
        wishes: Wishes,
        doubts: &mut Doubts,
    ) -> Result<(ValuedRows, Vec<Exception>, Option<Series>)> {
        let count = rows.len();
        let mut valued = ValuedRows {
            rows: Vec::with_capacity(count),
            products: Vec::with_capacity(count),
            counts: Vec::with_capacity(count),
            durations: Vec::with_capacity(count),
            figures: engine.figures(count, wishes.terminal_reserves),
            ..ValuedRows::default()
        };
        let (mut draft, mut waiting, mut exceptions) = (Draft::default(), Draft::default(), Vec::new());
        let (is_at_once, mut series) = (engine.needs_only_frames(wishes.series), None);
        waiting.policies.reserve(if is_at_once { 0 } else { count });
        let is_wanted = |row: usize| {
            matches!(self.shaped.selection(row), Selection::Kept)
                && !repeats.contains_key(&(self.file, self.shaped.lines.of(row)))
        };
        for first in rows.clone().step_by(DRAFT_ROWS) {
            let next = first as u32..rows.end.min(first + DRAFT_ROWS) as u32;
            if self.shaped.keeps_every_row() && repeats.is_empty() {
                draft.start(next);
            } else {
                let (wanted, unwanted): (Vec<u32>, Vec<u32>) = next.partition(|&row| is_wanted(row as usize));
                self.note_undecided(&unwanted, doubts);
                exceptions.extend(unwanted.into_iter().map(|row| self.unwanted(row as usize, repeats)));
                draft.start(wanted);
            }
            self.rows.read(&mut draft, |doubt, row| self.note(doubts, doubt, row));
            if let Some(precision) = &self.job.precision {
                precision.judge(engine.model, &mut draft, |row| self.note(doubts, Doubt::FewDigits, row));
            }
            if is_at_once {
                self.value_draft(&mut draft, engine, &mut valued, wishes, doubts);
            } else {
                waiting.rows.append(&mut draft.rows);
                waiting.policies.append(&mut draft.policies);
            }
            self.refuse(&mut draft, &mut exceptions)?;
        }
        if !is_at_once {
            series = self.value_draft(&mut waiting, engine, &mut valued, wishes, doubts);
            self.refuse(&mut waiting, &mut exceptions)?;
        }
        self.note_empty_cover(&valued, doubts);
        if let Some(index) = first_overflow(&valued.figures) {
            let problem = "this policy has no finite value on its basis. Check the interest rates";
            let line = self.shaped.lines.of(valued.rows[index] as usize);
            return Err(Error::at_line(&self.extract.table.place, line, problem));
        }
        Ok((valued, exceptions, series))
    }

    fn refuse(&self, draft: &mut Draft, exceptions: &mut Vec<Exception>) -> Result<()> {
        for (row, refusal) in draft.refused.drain(..) {
            exceptions.push(self.refused(row as usize, *refusal)?);
        }
        Ok(())
    }

    /// Appends to `valued` the policies that have a reserve, and leaves the others among the draft's refused.
    fn value_draft(
        &self,
        draft: &mut Draft,
        engine: &mut Engine,
        valued: &mut ValuedRows,
        wishes: Wishes,
        doubts: &mut Doubts,
    ) -> Option<Series> {
        let (model, clock) = (engine.model, self.job.settings.clock.as_ref());
        let mut positions = draft.positions(clock);
        let mut series = clock.filter(|_| wishes.series).map(|clock| self.start_series(draft, &positions, clock));
        let watch = &self.job.watch;
        let unvalued = engine.value(&draft.policies, &positions, &mut valued.figures, series.as_mut(), Some(watch));
        if !unvalued.is_empty() {
            let first = draft.refused.len();
            let of_row = |(place, why)| (draft.rows[place], refusal(&draft.policies[place], why));
            draft.refused.extend(unvalued.into_iter().map(of_row));
            draft.drop_refused(first);
            positions = draft.positions(clock);
        }

        for (&row, policy) in draft.rows.iter().zip(&draft.policies).filter(|(_, policy)| watch.minds(policy)) {
            watch.look_at(policy, (&self.rows, row as usize), model, |doubt| self.note(doubts, doubt, row as usize));
        }
        if model.has_formula_products() || model.has_gpv() {
            self.note_doubts(draft, &valued.figures.net_premium[valued.rows.len()..], doubts);
        }
        self.describe(valued, draft, &positions, wishes.policies);
        series
    }

    fn start_series(&self, draft: &mut Draft, positions: &[Position], clock: &Clock) -> Series {
        let (mut all, currencies) = (ValuedRows::default(), self.rows.currencies.as_ref());
        self.describe(&mut all, draft, positions, true);
        let (cells, _) = self.cells(&all);
        let row = |(place, &row): (usize, &u32)| SeriesRow {
            row,
            cell: cells.of_row[place],
            currency: currencies.map_or(0, |labels| labels.codes[row as usize]),
            began_last_month: clock.began_last_month(all.policies[place].issue),
        };
        let rows = all.rows.iter().enumerate().map(row).collect();
        draft.policies = all.policies;
        Series::new(self.job.series, &self.job.settings.model, rows, cells.count(), currencies)
    }

    /// Appends all but the figures. If it `keeps_policies`, it takes them from the draft.
    fn describe(&self, valued: &mut ValuedRows, draft: &mut Draft, positions: &[Position], keeps_policies: bool) {
        if self.job.has(Field::CededShare) {
            valued.ceded_shares.extend(draft.rows.iter().map(|&row| self.rows.ceded_share(row as usize)));
        }
        valued.rows.extend(&draft.rows);
        valued.products.extend(draft.policies.iter().map(|policy| policy.product));
        valued.counts.extend(draft.policies.iter().map(|policy| policy.count));
        valued.durations.extend(positions.iter().map(|position| position.months));
        if keeps_policies {
            valued.positions.extend(positions);
            match valued.policies.is_empty() && draft.policies.len() > DRAFT_ROWS {
                true => valued.policies = std::mem::take(&mut draft.policies),
                false => {
                    valued.policies.reserve(valued.rows.capacity() - valued.policies.len());
                    valued.policies.append(&mut draft.policies)
                }
            }
        }
    }
}
