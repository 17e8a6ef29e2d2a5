//! The reserve methods. Each is only a choice of what counts as income, and each rule here is a row of `docs/mathematics.md`.

use serde::{Deserialize, Serialize};

use crate::product::definition::Product;
use crate::product::plan::Expenses;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::VariantArray)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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

/// The values at issue that the rules are written in. Premiums are yearly amounts.
pub trait AtIssue {
    fn product(&self) -> &Product;
    fn sum_assured(&self) -> f64;
    /// `h`
    fn premium_months(&self) -> u32;
    /// `A`
    fn benefits(&self) -> f64;
    /// `P = A / a(h)`
    fn net_premium(&self) -> f64;
    /// `a(u)`, for `u` up to `h`: the value of 1 a year, in the policy's instalments before month `u`.
    fn annuity(&self, until: u32) -> f64;
    /// `a(n)`: the same for as long as the cover lasts, and paid in full in every state.
    fn maintenance_annuity(&self) -> f64;
    /// `βF`: the net premium for the benefits and instalments that are left a year after issue, if any instalment is.
    fn renewal_premium(&self) -> Option<f64>;
    fn whole_life(&self) -> WholeLife;

    /// `G`
    fn gross_premium(&self) -> f64 {
        let Some(Expenses { acquisition, collection, maintenance }) = self.product().expenses else {
            return self.net_premium();
        };
        let expenses = self.sum_assured() * (acquisition + maintenance * self.maintenance_annuity());
        (self.benefits() + expenses) / ((1.0 - collection) * self.annuity(self.premium_months()))
    }
}

/// The premiums of whole life cover for the same sum assured, which modified methods compare a policy with.
#[derive(Clone, Copy, Debug, Default)]
pub struct WholeLife {
    /// `cL`
    pub first_year_cost: f64,
    /// `P20`
    pub twenty_pay: f64,
    /// `P19`: the same cover a year on, with 19 premiums left.
    pub nineteen_pay: f64,
    /// `PL`
    pub ordinary: f64,
    /// `PL1`: ordinary whole life a year on.
    pub ordinary_renewal: f64,
}

impl WholeLife {
    /// From the values at issue of its claims and of 1 a year: in the first year, and after it.
    pub fn new(first_claims: f64, later_claims: f64, first_year: f64, years_2_to_20: f64, later_years: f64) -> Self {
        let first_year_cost = first_claims / first_year;
        // A life that cannot survive its first year has no later premium to compare with, so that year's stands in.
        let a_year_on = |instalments: f64| if instalments > 0.0 { later_claims / instalments } else { first_year_cost };
        Self {
            first_year_cost,
            twenty_pay: (first_claims + later_claims) / (first_year + years_2_to_20),
            nineteen_pay: a_year_on(years_2_to_20),
            ordinary: (first_claims + later_claims) / (first_year + later_years),
            ordinary_renewal: a_year_on(later_years),
        }
    }

    pub fn times(self, amount: f64) -> Self {
        Self {
            first_year_cost: self.first_year_cost * amount,
            twenty_pay: self.twenty_pay * amount,
            nineteen_pay: self.nineteen_pay * amount,
            ordinary: self.ordinary * amount,
            ordinary_renewal: self.ordinary_renewal * amount,
        }
    }
}

/// A yearly amount, paid in the policy's instalments before month `until`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    pub rate: f64,
    pub until: u32,
}

/// What a method counts as coming in: the sum of its levels, less any maintenance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Income {
    pub levels: [Level; 3],
    /// A yearly amount for as long as the cover lasts.
    pub maintenance: f64,
    /// The yearly expense of collection, which the levels are already net of.
    pub collection: f64,
}

impl Income {
    fn level(rate: f64, until: u32) -> Self {
        Self { levels: [Level { rate, until }, Level::default(), Level::default()], ..Self::default() }
    }

    fn plus(self, rate: f64, until: u32) -> Self {
        debug_assert_eq!(self.levels[2].until, 0, "an income has room for three levels");
        Self { levels: [Level { rate, until }, self.levels[0], self.levels[1]], ..self }
    }

    fn net_level(policy: &impl AtIssue) -> Self {
        Self::level(policy.net_premium(), policy.premium_months())
    }

    fn zillmer(policy: &impl AtIssue) -> Self {
        let zillmer = policy.product().zillmer.unwrap_or_default();
        let (z, allowance) = (zillmer.months(policy.premium_months()), zillmer.allowance * policy.sum_assured());
        Self::net_level(policy).plus(if allowance == 0.0 { 0.0 } else { allowance / policy.annuity(z) }, z)
    }

    fn premium_sufficiency(policy: &impl AtIssue) -> Self {
        let (expenses, gross) = (policy.product().expenses.unwrap_or_default(), policy.gross_premium());
        let (collection, maintenance) = (expenses.collection * gross, expenses.maintenance * policy.sum_assured());
        Self { maintenance, collection, ..Self::level(gross - collection, policy.premium_months()) }
    }

    fn modified(policy: &impl AtIssue, Modification { alpha, beta, until, .. }: Modification) -> Self {
        Self::net_level(policy)
            .plus(beta - policy.net_premium(), until)
            .plus(alpha - beta, policy.premium_months().min(12))
    }

    pub fn times(self, amount: f64) -> Self {
        Self {
            levels: self.levels.map(|level| Level { rate: level.rate * amount, ..level }),
            maintenance: self.maintenance * amount,
            collection: self.collection * amount,
        }
    }

    /// What comes in at the start of `month`, when these shares of a yearly premium are paid and fall due.
    pub fn received(&self, month: u32, share_paid: f64, share_due: f64) -> f64 {
        self.rate(month) * share_paid - self.maintenance * share_due
    }

    /// The yearly premium that is counted in `month`.
    pub fn rate(&self, month: u32) -> f64 {
        self.levels.iter().filter(|level| month < level.until).fold(0.0, |rate, level| rate + level.rate)
    }
}

/// `α` in the first year, `β` before month `until`, and the net premium after that.
#[derive(Clone, Copy, Debug)]
pub struct Modification {
    pub alpha: f64,
    pub beta: f64,
    pub until: u32,
    /// The case of the rule that applied, in words.
    pub case: &'static str,
}

/// A premium that is within this share of its benchmark is equal to it, so that rounding never decides a test.
pub const TIE: f64 = 1e-11;

fn exceeds(premium: f64, benchmark: f64) -> bool {
    premium > benchmark * (1.0 + TIE)
}

/// What a modified method sets. The rest follows from `α·a(12) + β·(a(u) − a(12)) = P·a(u)`.
enum Sets {
    Alpha(f64),
    BetaLessAlpha(f64),
}

/// The figures that a modified method's rule is written in.
pub struct Benchmarks {
    pub net: f64,
    /// `c`
    pub first_year_cost: f64,
    /// `βF`
    pub renewal: f64,
    pub life: WholeLife,
    pub premium_months: u32,
}

impl Benchmarks {
    /// `None` if there is no premium in the first year, or none after it: then there is nothing to modify.
    pub fn of(policy: &impl AtIssue) -> Option<Self> {
        let (renewal, premium_months) = (policy.renewal_premium()?, policy.premium_months());
        let (first_year, all_years) = (policy.annuity(12), policy.annuity(premium_months));
        let first_year_cost = (policy.benefits() - renewal * (all_years - first_year)) / first_year;
        let life = (first_year > 0.0).then(|| policy.whole_life())?;
        Some(Self { net: policy.net_premium(), first_year_cost, renewal, life, premium_months })
    }
}

impl Method {
    pub fn income(self, policy: &impl AtIssue) -> Income {
        match self {
            Self::Prospective | Self::Retrospective | Self::Fackler | Self::Gpv => Income::net_level(policy),
            Self::Zillmer => Income::zillmer(policy),
            Self::PremiumSufficiency => Income::premium_sufficiency(policy),
            _ => Income::modified(policy, self.modification(policy)),
        }
    }

    /// A modified method's rule: what it sets, `u`, and the case in words.
    fn rule(self, benchmarks: &Benchmarks) -> (Sets, u32, &'static str) {
        use Sets::{Alpha, BetaLessAlpha};
        let Benchmarks { net, first_year_cost: c, renewal, life, premium_months: h } = *benchmarks;
        match self {
            Self::Illinois if exceeds(net, life.twenty_pay) => {
                (BetaLessAlpha(life.nineteen_pay - life.first_year_cost), h.min(240), "P > P20, so β − α = P19 − cL")
            }
            Self::Illinois => (Alpha(c), h, "P ≤ P20, so full preliminary term: α = c"),
            Self::Crvm if exceeds(renewal, life.nineteen_pay) => {
                (BetaLessAlpha((life.nineteen_pay - c).max(0.0)), h, "βF > P19, so β − α = max(0, P19 − c)")
            }
            Self::Crvm => (BetaLessAlpha((renewal - c).max(0.0)), h, "βF ≤ P19, so β − α = max(0, βF − c)"),
            Self::NewJersey => (Alpha(c), h.min(240), "no test: α = c"),
            Self::Canadian if exceeds(net, life.ordinary) => {
                (Alpha(net - (life.ordinary - life.first_year_cost)), h, "P > PL, so α = P − (PL − cL)")
            }
            Self::Ohio if exceeds(net, life.ordinary) => {
                (BetaLessAlpha(life.ordinary_renewal - life.first_year_cost), h, "P > PL, so β − α = PL1 − cL")
            }
            Self::Canadian | Self::Ohio => (Alpha(c), h, "P ≤ PL, so full preliminary term: α = c"),
            _ => (Alpha(c), h, "no test: α = c"),
        }
    }

    /// For a method that [is modified](Self::is_modified).
    pub fn modification(self, policy: &impl AtIssue) -> Modification {
        let (net, h) = (policy.net_premium(), policy.premium_months());
        let net_level = Modification { alpha: net, beta: net, until: h, case: "no renewal premiums, so net level" };
        let Some(benchmarks) = Benchmarks::of(policy) else { return net_level };
        let (sets, until, case) = self.rule(&benchmarks);
        let (first_year, period) = (policy.annuity(12), policy.annuity(until));
        let (alpha, beta) = match sets {
            _ if period <= first_year => return net_level,
            Sets::Alpha(alpha) => (alpha, net + (net - alpha) * first_year / (period - first_year)),
            Sets::BetaLessAlpha(gap) => {
                let beta = net + gap * first_year / period;
                (beta - gap, beta)
            }
        };
        Modification { alpha, beta, until, case }
    }

    pub fn is_modified(self) -> bool {
        matches!(self, Self::Illinois | Self::Fpt | Self::Crvm | Self::NewJersey | Self::Canadian | Self::Ohio)
    }

    /// Whether it is computed forwards from issue, and not backwards from the end.
    pub fn runs_forwards(self) -> bool {
        matches!(self, Self::Retrospective | Self::Fackler)
    }

    pub fn counts_expenses(self) -> bool {
        matches!(self, Self::PremiumSufficiency | Self::Gpv)
    }
}
