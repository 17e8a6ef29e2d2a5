//! The reserve methods. Each is only a choice of what counts as income: at most three level pieces.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::Contract;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Prospective,
    Retrospective,
    Fackler,
    Zillmer,
    Illinois,
    Fpt,
    Crvm,
    NewJersey,
    Canadian,
    Ohio,
    PremiumSufficiency,
    Gpv,
}

/// A yearly amount, paid in the policy's instalments before month `until`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Piece {
    pub rate: f64,
    pub until: u32,
    n_until: f64,
}

/// What a method counts as coming in: the sum of its pieces.
#[derive(Clone, Copy, Debug)]
pub struct Income {
    pub method: Method,
    pub pieces: [Piece; 3],
}

impl Income {
    /// The yearly rate in force in `month`.
    #[inline]
    pub fn rate(&self, month: u32) -> f64 {
        let [a, b, c] = self.pieces.map(|piece| piece.rate * f64::from(month < piece.until));
        a + b + c
    }

    /// The value at issue of the income from the month whose `N` is `n`.
    #[inline(always)]
    pub fn value_from(&self, n: f64) -> f64 {
        let value = |piece: &Piece| piece.rate * if n > piece.n_until { n - piece.n_until } else { 0.0 };
        value(&self.pieces[0]) + value(&self.pieces[1]) + value(&self.pieces[2])
    }
}

/// Which of a modified method's cases a policy falls in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Case {
    /// Premiums last a year at most, so there is nothing to modify.
    NetLevel,
    /// The method's own formula.
    Own,
    /// The policy is too cheap for the method's test, and takes full preliminary term.
    PreliminaryTerm,
}

/// `α` in the first year, `β` before month `until`, and the net premium after that.
#[derive(Clone, Copy, Debug)]
pub struct Modification {
    pub alpha: f64,
    pub beta: f64,
    pub until: u32,
    pub case: Case,
}

/// The one condition that, with equal value to the net premiums, fixes `α` and `β`.
enum Fixes {
    Alpha(f64),
    BetaLessAlpha(f64),
}

impl Contract<'_> {
    /// `c`: the first year's cost of cover, as a yearly premium.
    #[inline]
    pub fn first_year_cost(&self) -> f64 {
        let year_end = self.cover_months.min(12);
        (self.moment(0).claims - self.moment(year_end).claims) / self.annuity(year_end)
    }

    /// `βF`: the renewal premium of full preliminary term. Premiums must last more than a year.
    #[inline]
    pub fn preliminary_term_renewal(&self) -> f64 {
        let second_year = self.moment(12);
        (second_year.claims + self.maturity_value) / (second_year.n - self.n_after_premiums)
    }

    /// The valuation premiums of a modified method; `None` for any other.
    #[inline(always)]
    pub fn modification(&self, method: Method) -> Option<Modification> {
        use Method::*;
        let (net, h, life) = (self.net_premium, self.premium_months, &self.frame.whole_life);
        let own = |fixes, until| (fixes, until, Case::Own);
        let (fixes, until, case) = match method {
            Prospective | Retrospective | Fackler | Zillmer | PremiumSufficiency | Gpv => return None,
            _ if h <= 12 => return Some(Modification { alpha: net, beta: net, until: h, case: Case::NetLevel }),
            Fpt => own(Fixes::Alpha(self.first_year_cost()), h),
            NewJersey => own(Fixes::Alpha(self.first_year_cost()), h.min(240)),
            Crvm => {
                let allowance = self.preliminary_term_renewal().min(life.nineteen_pay) - self.first_year_cost();
                own(Fixes::BetaLessAlpha(allowance.max(0.0)), h)
            }
            Illinois if net > life.twenty_pay => {
                own(Fixes::BetaLessAlpha(life.nineteen_pay - life.first_year_cost), h.min(240))
            }
            Canadian if net > life.ordinary => own(Fixes::Alpha(net - (life.ordinary - life.first_year_cost)), h),
            Ohio if net > life.ordinary => own(Fixes::BetaLessAlpha(life.ordinary_renewal - life.first_year_cost), h),
            Illinois | Canadian | Ohio => (Fixes::Alpha(self.first_year_cost()), h, Case::PreliminaryTerm),
        };
        let (first_year, period) = (self.annuity(12), self.annuity(until));
        let (alpha, beta) = match fixes {
            Fixes::Alpha(alpha) => {
                let renewals = self.frame.at(12).n - self.frame.at(until).n;
                (alpha, net + (net - alpha) * first_year / renewals)
            }
            Fixes::BetaLessAlpha(gap) => {
                let beta = net + gap * first_year / period;
                (beta - gap, beta)
            }
        };
        Some(Modification { alpha, beta, until, case })
    }

    #[inline(always)]
    pub fn income(&self, method: Method) -> Income {
        let piece = |rate, until| Piece { rate, until, n_until: self.frame.at(until).n };
        let (h, none) = (self.premium_months, Piece::default());
        let net = Piece { rate: self.net_premium, until: h, n_until: self.n_after_premiums };
        let pieces = match method {
            Method::Zillmer => {
                let zillmer = self.product.zillmer.unwrap_or_default();
                let until = zillmer.years.map_or(h, |years| h.min(12 * years));
                [net, piece(zillmer.allowance / self.annuity(until), until), none]
            }
            Method::PremiumSufficiency => {
                let expenses = self.product.expenses.unwrap_or_default();
                let kept = (1.0 - expenses.collection) * self.gross_premium();
                [Piece { rate: kept, ..net }, piece(-expenses.maintenance, self.cover_months), none]
            }
            _ => match self.modification(method) {
                Some(Modification { alpha, beta, until, .. }) => {
                    [net, piece(beta - net.rate, until), piece(alpha - beta, h.min(12))]
                }
                None => [net, none, none],
            },
        };
        Income { method, pieces }
    }
}
