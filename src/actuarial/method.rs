//! The reserve methods. Each is only a choice of what counts as income: at most three level pieces.

use std::hint::select_unpredictable;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choose;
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
    /// How many of the pieces there are.
    count: usize,
}

impl Income {
    #[inline(always)]
    fn total(&self, term: impl Fn(&Piece) -> f64) -> f64 {
        self.pieces[1..self.count].iter().fold(term(&self.pieces[0]), |total, piece| total + term(piece))
    }

    /// With its empty pieces counted too, so that a loop need not ask how many there are.
    #[inline(always)]
    pub(super) fn padded(&self) -> Self {
        Self { count: 3, ..*self }
    }

    /// The yearly rate in force in `month`.
    #[inline(always)]
    pub fn rate(&self, month: u32) -> f64 {
        self.total(|piece| choose(month < piece.until, piece.rate, 0.0))
    }

    /// The value at issue of the income from the month whose `N` is `n`.
    #[inline(always)]
    pub fn value_from(&self, n: f64) -> f64 {
        self.total(|piece| piece.rate * (n - piece.n_until).max(0.0))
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
    n_until: f64,
}

impl Contract<'_> {
    /// The first year's cost of cover, and `a(12)`. Premiums must last more than a year, as they must for `c` and `βF`.
    #[inline(always)]
    fn first_year(&self) -> (f64, f64) {
        let second_year = self.moment_from(12, self.frame.at_first_anniversary);
        (self.moment_from(0, self.frame.at_issue).claims - second_year.claims, self.n_at_issue - second_year.n)
    }

    /// `c`: the first year's cost of cover, as a yearly premium.
    #[inline(always)]
    pub fn first_year_cost(&self) -> f64 {
        let (cost, annuity) = self.first_year();
        cost / annuity
    }

    /// `βF`: the renewal premium of full preliminary term.
    #[inline(always)]
    pub fn preliminary_term_renewal(&self) -> f64 {
        let second_year = self.moment_from(12, self.frame.at_first_anniversary);
        (second_year.claims + self.maturity_value) / (second_year.n - self.n_after_premiums)
    }

    /// The valuation premiums of a modified method; `None` for any other.
    #[inline(always)]
    pub fn modification(&self, method: Method) -> Option<Modification> {
        use Method::*;
        let (net, h, life) = (self.net_premium, self.premium_months, &self.frame.whole_life);
        let n_after_premiums = self.n_after_premiums;
        let applies = match method {
            Prospective | Retrospective | Fackler | Zillmer | PremiumSufficiency | Gpv => return None,
            _ if h <= 12 => {
                return Some(Modification {
                    alpha: net,
                    beta: net,
                    until: h,
                    n_until: n_after_premiums,
                    case: Case::NetLevel,
                });
            }
            Fpt | NewJersey | Crvm => true,
            Illinois => net > life.twenty_pay,
            Canadian | Ohio => net > life.ordinary,
        };
        let stops_at_twenty = applies & matches!(method, Illinois | NewJersey) & (h > 240);
        let until = select_unpredictable(stops_at_twenty, 240, h);
        let n_until = choose(stops_at_twenty, self.frame.n_at_twenty_years, n_after_premiums);
        // With α and β worth the same as P until then, either α or β − α fixes both.
        let (c, first_year) = (self.first_year_cost(), self.first_year().1);
        let from_alpha =
            |alpha: f64| (alpha, net + (net - alpha) * (first_year / (self.frame.at_first_anniversary.n - n_until)));
        let from_gap = |gap: f64| {
            let beta = net + gap * (first_year / (self.n_at_issue - n_until));
            (beta - gap, beta)
        };
        let own = match method {
            Illinois => from_gap(life.nineteen_pay - life.first_year_cost),
            Ohio => from_gap(life.ordinary_renewal - life.first_year_cost),
            Crvm => from_gap((self.preliminary_term_renewal().min(life.nineteen_pay) - c).max(0.0)),
            Canadian => from_alpha(net - (life.ordinary - life.first_year_cost)),
            _ => from_alpha(c),
        };
        let (alpha, beta) = (choose(applies, own.0, c), choose(applies, own.1, from_alpha(c).1));
        Some(Modification {
            alpha,
            beta,
            until,
            n_until,
            case: if applies { Case::Own } else { Case::PreliminaryTerm },
        })
    }

    #[inline(always)]
    pub fn income(&self, method: Method) -> Income {
        let piece = |rate, until| Piece { rate, until, n_until: self.frame.at(until).n };
        let (h, none) = (self.premium_months, Piece::default());
        let net = Piece { rate: self.net_premium, until: h, n_until: self.n_after_premiums };
        let (pieces, count) = match method {
            Method::Zillmer => {
                let zillmer = self.product.zillmer.unwrap_or_default();
                let period = zillmer.years.map_or(net, |years| piece(0.0, h.min(12 * years)));
                ([net, Piece { rate: zillmer.allowance / (self.n_at_issue - period.n_until), ..period }, none], 2)
            }
            Method::PremiumSufficiency => {
                let expenses = self.product.expenses.unwrap_or_default();
                let kept = (1.0 - expenses.collection) * self.gross_premium();
                ([Piece { rate: kept, ..net }, piece(-expenses.maintenance, self.cover_months), none], 2)
            }
            _ => match self.modification(method) {
                Some(Modification { alpha, beta, until, n_until, .. }) => {
                    let first_year =
                        Piece { rate: alpha - beta, until: 12, n_until: self.frame.at_first_anniversary.n };
                    ([net, Piece { rate: beta - net.rate, until, n_until }, first_year], 3)
                }
                None => ([net, none, none], 1),
            },
        };
        Income { method, pieces, count }
    }
}
