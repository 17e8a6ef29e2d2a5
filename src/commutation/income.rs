//! A method's income joined to a frame, so that its value from any month is a few multiplications.

use super::contract::Contract;
use super::year::{Twelve, twelve};
use crate::actuarial::method::{AtIssue, Income, Method, WholeLife};
use crate::product::definition::Product;

/// Each level of the income, and then its maintenance, as a yearly rate and the `N` of the month at which it stops.
#[derive(Clone, Copy, Debug)]
pub struct JoinedIncome {
    pub method: Method,
    pub rule: Income,
    pieces: [(f64, f64); 4],
}

/// One instruction, which `max` is not.
#[inline(always)]
fn at_least_zero(figure: f64) -> f64 {
    if figure > 0.0 { figure } else { 0.0 }
}

impl JoinedIncome {
    /// The value at issue of the income from the month whose `N` is `n`.
    #[inline(always)]
    pub fn value_from(&self, n: f64) -> f64 {
        let [a, b, c, d] = self.pieces.map(|(rate, n_until)| rate * at_least_zero(n - n_until));
        (a + b) + (c + d)
    }

    /// Takes the same off `values` for each month of a year, whose `N` is at most `opening_n`. Few pieces reach a year.
    #[inline(always)]
    pub fn take_off(&self, mut values: Twelve, n: &Twelve, opening_n: f64) -> Twelve {
        for &(rate, n_until) in self.pieces.iter().filter(|&&(rate, n_until)| rate != 0.0 && n_until < opening_n) {
            values = twelve(|month| values[month] - rate * at_least_zero(n[month] - n_until));
        }
        values
    }
}

impl Contract<'_> {
    #[inline(always)]
    fn n_at(&self, month: u32) -> f64 {
        match month {
            0 => self.n_at_issue,
            12 => self.frame.at_first_anniversary.n,
            _ if month == self.premium_months => self.n_after_premiums,
            _ => self.frame.at(month).n,
        }
    }

    #[inline(always)]
    pub fn income(&self, method: Method) -> JoinedIncome {
        let rule = method.income(self);
        let [a, b, c] = rule.levels;
        let [a, b, c] = [(a.rate, self.n_at(a.until)), (b.rate, self.n_at(b.until)), (c.rate, self.n_at(c.until))];
        JoinedIncome { method, rule, pieces: [a, b, c, (-rule.maintenance, self.n_after_cover)] }
    }

    /// What falls due at the start of `month`.
    #[inline(always)]
    pub fn instalment(&self, income: &JoinedIncome, month: u32) -> f64 {
        income.rule.received(month, self.frequency.share_due(month), self.frequency.share_due(month))
    }
}

impl AtIssue for Contract<'_> {
    #[inline(always)]
    fn product(&self) -> &Product {
        self.product
    }

    #[inline(always)]
    fn sum_assured(&self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn premium_months(&self) -> u32 {
        self.premium_months
    }

    #[inline(always)]
    fn benefits(&self) -> f64 {
        self.benefits
    }

    #[inline(always)]
    fn net_premium(&self) -> f64 {
        self.net_premium
    }

    #[inline(always)]
    fn annuity(&self, until: u32) -> f64 {
        self.n_at_issue - self.n_at(until)
    }

    #[inline(always)]
    fn maintenance_annuity(&self) -> f64 {
        self.n_at_issue - self.n_after_cover
    }

    #[inline(always)]
    fn renewal_premium(&self) -> Option<f64> {
        (self.premium_months > 12).then(|| {
            let second_year = self.month_from(12, self.frame.at_first_anniversary);
            (second_year.claims + self.maturity_value) / (second_year.n - self.n_after_premiums)
        })
    }

    #[inline(always)]
    fn whole_life(&self) -> WholeLife {
        self.frame.whole_life
    }
}
