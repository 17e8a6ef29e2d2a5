//! Decides what becomes of each row of a batch.

use std::ops::Range;

use super::opened::{Batch, ValuedRows};
use crate::error::{Error, Result};
use crate::input::portfolio::field::Field;
use crate::input::portfolio::shape::Selection;
use crate::valuation::engines::{Engines, first_overflow};
use crate::valuation::repeats::Repeats;
use crate::valuation::rows::doubts::{Doubt, Doubts};
use crate::valuation::rows::draft::{DRAFT_ROWS, Draft};
use crate::valuation::totals::control::Exception;

impl Batch<'_> {
    /// Values some rows. Each row ends up among the valued or in an exception.
    pub fn judge(
        &self,
        rows: Range<usize>,
        engines: &mut Engines,
        repeats: &Repeats,
        keeps_policies: bool,
        doubts: &mut Doubts,
    ) -> Result<(ValuedRows, Vec<Exception>)> {
        let (count, has_doubts) = (rows.len(), engines.model.has_designs() || engines.model.has_gpv());
        let mut valued = ValuedRows {
            rows: Vec::with_capacity(count),
            products: Vec::with_capacity(count),
            counts: Vec::with_capacity(count),
            policies: Vec::with_capacity(if keeps_policies { count } else { 0 }),
            positions: Vec::new(),
            ceded_shares: Vec::new(),
            durations: Vec::with_capacity(count),
            figures: engines.figures(count, self.job.series.any()),
        };
        let (mut draft, mut positions, mut exceptions) = (Draft::default(), Vec::new(), Vec::new());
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
            self.rows.read(&mut draft, |doubt, row| doubts.note(doubt, self.file, self.shaped.lines.of(row)));
            if let Some(precision) = &self.job.precision {
                precision.judge(engines.model, &mut draft, |row| {
                    doubts.note(Doubt::FewDigits, self.file, self.shaped.lines.of(row))
                });
            }
            engines.value(&mut draft, self.job.settings.clock.as_ref(), &mut valued.figures, &mut positions);
            for (row, refusal) in draft.refused.drain(..) {
                exceptions.push(self.refused(row as usize, *refusal)?);
            }
            for (&row, policy) in
                draft.rows.iter().zip(&draft.policies).filter(|(_, policy)| self.job.watch.minds(policy))
            {
                let note = |doubt| doubts.note(doubt, self.file, self.shaped.lines.of(row as usize));
                self.job.watch.look_at(policy, (&self.rows, row as usize), engines, note);
            }
            if has_doubts {
                self.note_doubts(&draft, &valued.figures.net_premium[valued.rows.len()..], doubts);
            }
            if self.job.has(Field::CededShare) {
                valued.ceded_shares.extend(draft.rows.iter().map(|&row| self.rows.ceded_share(row as usize)));
            }
            valued.rows.extend(&draft.rows);
            valued.products.extend(draft.policies.iter().map(|policy| policy.product));
            valued.counts.extend(draft.policies.iter().map(|policy| policy.count));
            valued.durations.extend(positions.iter().map(|position| position.months));
            if keeps_policies {
                valued.positions.extend(&positions);
                valued.policies.append(&mut draft.policies);
            }
        }
        self.note_empty_cover(&valued, doubts);
        if !valued.figures.awaits_forecast {
            self.check_finite(&valued)?;
        }
        Ok((valued, exceptions))
    }

    pub(super) fn check_finite(&self, valued: &ValuedRows) -> Result<()> {
        if let Some(index) = first_overflow(&valued.figures) {
            let problem = "this policy has no finite value on its basis. Check the interest rates";
            return Err(Error::at_line(
                &self.extract.table.path,
                self.shaped.lines.of(valued.rows[index] as usize),
                problem,
            ));
        }
        Ok(())
    }
}
