//! How many digits a reserve keeps when interest is far below zero.
//!
//! A reserve is the value of benefits less that of premiums. If discounting makes both huge, their difference is rounding.

use super::rows::draft::{Draft, Refusal};
use crate::actuarial::model::Model;
use crate::basis::mortality::YEARS;
use crate::basis::shock::Shock;
use crate::product::policy::Policy;

/// A double has 16 digits. Growth past these leaves an error of a billionth of the sum assured, and of a hundred-thousandth.
const DOUBTFUL_GROWTH: f64 = 1e7;
const HOPELESS_GROWTH: f64 = 1e11;

pub struct Precision {
    /// The lowest shift of any sensitivity, or 0.
    shift: f64,
}

impl Precision {
    /// `None` if no policy can lose digits that matter.
    pub fn at_risk(model: &Model, sensitivities: &[(String, Shock)]) -> Option<Self> {
        let shift = sensitivities.iter().map(|(_, shock)| shock.interest_shift).fold(0.0, f64::min);
        let lowest =
            model.bases.iter().flat_map(|basis| (0..YEARS).map(|year| basis.interest.rate(year))).fold(0.0, f64::min);
        ((1.0 + lowest + shift).powi(-(YEARS as i32)) > DOUBTFUL_GROWTH).then_some(Self { shift })
    }

    /// Rejects the policies that would have no reliable figure, and tells of the rows that are in doubt.
    pub fn judge(&self, model: &Model, draft: &mut Draft, mut doubt: impl FnMut(usize)) {
        let reason = "is so far below zero, for so long a cover, that the reserve would be lost in rounding. Check the rate: for -0.5%, write -0.005";
        draft.fill(|row, policy| {
            if growth(model, policy, 0.0) > HOPELESS_GROWTH {
                let interest = &model.basis(policy).interest;
                let value = (0..YEARS).map(|year| interest.rate(year)).fold(0.0, f64::min).to_string();
                return Err(Box::new(Refusal::Formula { column: "interest".into(), value, reason: reason.into() }));
            }
            if growth(model, policy, self.shift) > DOUBTFUL_GROWTH {
                doubt(row);
            }
            Ok(())
        });
    }
}

/// The most that 1, paid to a survivor at one anniversary, is worth at an earlier one.
fn growth(model: &Model, policy: &Policy, shift: f64) -> f64 {
    if model.product(policy).short_term.is_some() {
        return 1.0;
    }
    let (basis, mut survival) = (model.basis(policy), Vec::new());
    let years = policy.term_months.map_or(YEARS, |months| months.div_ceil(12) as usize);
    let multiplier = |_, _| basis.mortality.multiplier;
    basis.mortality.joint_survival(&policy.lives, (1.0, policy.mortality_factor), multiplier, 0..years, &mut survival);
    let by_year = survival.iter().enumerate().scan(1.0_f64, |growth, (year, alive)| {
        *growth = growth.max(1.0) * alive / (1.0 + basis.interest.rate(year) + shift);
        Some(*growth)
    });
    by_year.fold(1.0, f64::max)
}
