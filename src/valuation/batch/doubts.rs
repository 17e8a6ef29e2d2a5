//! What is worth a warning about rows that have been valued.

use super::opened::{Batch, ValuedRows};
use crate::actuarial::assumptions::Lapses;
use crate::actuarial::model::Model;
use crate::input::portfolio::shape::Selection;
use crate::input::raw_batch::SetAside;
use crate::product::policy::{Frequency, Policy};
use crate::valuation::rows::doubts::{Doubt, Doubts};
use crate::valuation::rows::draft::Draft;

impl Batch<'_> {
    pub(super) fn note(&self, doubts: &mut Doubts, doubt: Doubt, row: usize) {
        doubts.note(doubt, self.file, self.shaped.lines.of(row));
    }

    pub(super) fn note_undecided(&self, left_out: &[u32], doubts: &mut Doubts) {
        for row in left_out.iter().map(|&row| row as usize) {
            if matches!(self.shaped.selection(row), Selection::LeftOut { is_unknown: true })
                && !self.rows.ids.value(row).is_empty()
            {
                self.note(doubts, Doubt::Undecided, row);
            }
        }
    }

    /// What is doubtful in the file itself, whichever of its rows are valued.
    pub(super) fn note_slips_in_the_file(&self, doubts: &mut Doubts) {
        self.extract.note_other_cases(self.shaped, |row, keys, problem| {
            self.note(doubts, Doubt::OtherCase { setting: keys.into(), problem: problem.into() }, row);
        });
        for aside in &self.shaped.set_aside {
            if let SetAside::Footer(row) = aside
                && row.filled().any(|cell| cell.label().contains(|c: char| c.is_ascii_digit()))
            {
                doubts.note(Doubt::Footer(self.file), self.file, row.line);
            }
        }
    }

    /// Formulas and short-term cover may have no use for a sum assured.
    pub(super) fn note_empty_cover(&self, valued: &ValuedRows, doubts: &mut Doubts) {
        let amounts = &valued.figures.sum_assured;
        if !amounts.contains(&0.0) {
            return;
        }
        for index in (0..amounts.len()).filter(|&index| amounts[index] == 0.0 && valued.counts[index] > 0.0) {
            let product = &self.job.settings.model.products[valued.products[index] as usize];
            if !product.plan.is_custom() && product.short_term.is_none() {
                self.note(doubts, Doubt::NoSumAssured, valued.rows[index] as usize);
            }
        }
    }

    pub(super) fn note_doubts(&self, draft: &Draft, net_premiums: &[f64], doubts: &mut Doubts) {
        let model = &self.job.settings.model;
        // One row that can lapse settles it for its neighbours too.
        let mut settled = None;
        for ((&row, policy), net) in draft.rows.iter().zip(&draft.policies).zip(net_premiums) {
            let mut note = |doubt: Doubt| self.note(doubts, doubt, row as usize);
            let is_low = policy.annual_premium.is_some_and(|given| *net > (1.0 + 1e-9) * policy.count * given);
            if is_low && model.product(policy).own_formulas.is_some() && !model.methods_needed(policy).is_empty() {
                note(Doubt::PremiumBelowNet);
            }
            let lapse = |has_effect| Doubt::Lapse { product: policy.product, set: model.gpv_index(policy), has_effect };
            if settled != Some((policy.product, model.gpv_index(policy))) && lapses_only_while_paying(model, policy) {
                note(lapse(pays_again(policy)));
                settled = pays_again(policy).then(|| (policy.product, model.gpv_index(policy)));
            }
        }
    }
}

/// Whether it has a lapse rate, and nothing but a premium could make it lapse. A pension is not meant to.
fn lapses_only_while_paying(model: &Model, policy: &Policy) -> bool {
    let product = model.product(policy);
    let mut states = product.own_formulas.iter().flat_map(|formulas| &formulas.states);
    model.assumptions(policy).is_some_and(|set| {
        !(set.lapse.is_nothing() && set.extra_lapse.is_nothing())
            && set.lapses == Lapses::WhilePaying
            && (product.has_fund() || set.surrender_value.as_ref().is_none_or(|value| value.share.is_nothing()))
            && product.short_term.is_none()
            && !states.any(|state| state.surrender.or(state.income).is_some())
    })
}

fn pays_again(policy: &Policy) -> bool {
    let months = policy.premium_months.or(policy.term_months).unwrap_or(u32::MAX);
    policy.frequency != Frequency::Single && months > policy.frequency.interval()
}
