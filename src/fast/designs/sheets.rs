//! One product's working space: its compiled formulas, and the latest policy's sheets.

use super::evaluate::Evaluator;
use super::layout::{Layout, blank_sheet, columns};
use super::step::Reach;
use crate::fast::gpv::projector::Terms;
use crate::product::design::Design;
use crate::product::layout::Premium;
use crate::product::offered::Product;
use crate::product::policy::Policy;
use crate::product::sheet::{ACTIVE, Sheet, Span};

pub struct Sheets<'a> {
    product: &'a Product,
    design: &'a Design,
    evaluator: Option<Evaluator<'a>>,
    pub benefits_follow_the_premium: bool,
    pub follows_the_premium: bool,
    /// On the policy's own basis, and on rates that give it another span.
    pub own: Sheet,
    other: Sheet,
    pub charged_premium: f64,
}

impl<'a> Sheets<'a> {
    pub fn new(product: &'a Product, design: &'a Design) -> Self {
        Self {
            product,
            design,
            evaluator: Evaluator::new(product),
            benefits_follow_the_premium: design.benefits_follow_the_premium(),
            follows_the_premium: (0..design.columns.all.len()).any(|column| design.columns.follows_the_premium(column)),
            own: blank_sheet(design),
            other: blank_sheet(design),
            charged_premium: 0.0,
        }
    }

    fn lay_out(&mut self, policy: &Policy, span: Span, premium: Premium, changed: Reach, is_own: bool) -> Option<()> {
        let (sheet, is_trial) =
            (if is_own { &mut self.own } else { &mut self.other }, matches!(premium, Premium::Tried(_)));
        let compiled = self.evaluator.as_mut().and_then(|cells| {
            cells.run(policy, span, premium.amount(), changed)?;
            Layout { design: self.design, cells, policy, span, is_trial }.fill(sheet)
        });
        if compiled.is_none() {
            *sheet = self.product.sheet(policy, span, premium).ok()?;
            columns(sheet).for_each(|column| column.resize(span.rows.next_multiple_of(12), 0.0));
        }
        Some(())
    }

    pub fn lay_out_own(&mut self, policy: &Policy, span: Span, premium: Premium, changed: Reach) -> Option<&Sheet> {
        self.lay_out(policy, span, premium, changed, true)?;
        Some(&self.own)
    }

    /// As [`crate::actuarial::contract::Contract::sheet_on`], for rates that give the cover the span `other`.
    pub fn sheet_on(&mut self, policy: &Policy, other: Span) -> Option<&mut Sheet> {
        let span = self.own.span_on(other);
        if span == self.own.span {
            return Some(&mut self.own);
        }
        self.lay_out(policy, span, Premium::Charged(self.charged_premium), Reach::Policy, false)?;
        Some(&mut self.other)
    }
}

pub struct DesignTerms<'t, 'a> {
    pub policy: &'t Policy,
    pub sheets: &'t mut Sheets<'a>,
    /// By month, if `gpv` sets the surrender values in `active`. The last goes on.
    pub assumed_surrenders: &'t [f64],
}

impl Terms for DesignTerms<'_, '_> {
    fn annual_premium(&self) -> f64 {
        self.sheets.charged_premium
    }

    fn sheet_on(&mut self, span: Span, _: usize) -> Option<&Sheet> {
        let sheet = self.sheets.sheet_on(self.policy, span)?;
        if let Some(&last) = self.assumed_surrenders.last() {
            let values = sheet.states[ACTIVE].surrender.get_or_insert_default();
            self.assumed_surrenders.clone_into(values);
            values.resize(sheet.span.rows.next_multiple_of(12), last);
        }
        Some(sheet)
    }
}
