//! The names that every product's formulas can use.

use chrono::Datelike;
use serde::Serialize;
use strum::VariantArray;

use super::fund::MarketName;
use super::policy::Policy;
use super::promises::Span;
use crate::basis::mortality::Life;
use crate::formula::{Look, Type, Value};

/// Lives count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Name {
    Month,
    PolicyYear,
    IssueAge(usize),
    Age(usize),
    TermMonths,
    PremiumMonths,
    AnnualPremium,
    Instalment,
    PremiumsPaid,
    LoanBalance,
    /// These are portfolio columns, taken as they were understood and not as the file spells them.
    SumAssured,
    Sex(usize),
    PremiumFrequency,
    TermYears,
    PremiumYears,
    MortalityFactor,
    /// These two are not among [`Name::ALL`]: one is a [`LaterName`], and only a fund's steps know the other.
    CalendarYear,
    Market(MarketName),
}

/// The names that extracts had for their own columns before formulas knew them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum LaterName {
    CalendarYear,
    UnderGpv,
    Fund,
    FundStart,
    MarketReturn,
    State,
    Life,
    Claim,
    Pays,
}

impl LaterName {
    pub fn of(text: &str) -> Option<Self> {
        super::fund::named(&text.to_lowercase())
    }

    /// Why it cannot be used, for one that has a meaning only in some places.
    pub fn out_of_place(self) -> Option<&'static str> {
        match self {
            Self::FundStart | Self::MarketReturn => Some("is known only in a product with a `fund`"),
            Self::Life => Some("is known only in the `multiplier` of a table of rates"),
            Self::Claim => Some("is known only in a treaty"),
            Self::Pays => Some("is known only in a treaty's `premium`"),
            Self::CalendarYear | Self::UnderGpv | Self::Fund | Self::State => None,
        }
    }
}

use Name::*;

impl Name {
    pub const ALL: [(&str, Self); 22] = [
        ("month", Month),
        ("policy_year", PolicyYear),
        ("issue_age", IssueAge(0)),
        ("issue_age_2", IssueAge(1)),
        ("issue_age_3", IssueAge(2)),
        ("age", Age(0)),
        ("age_2", Age(1)),
        ("age_3", Age(2)),
        ("term_months", TermMonths),
        ("premium_months", PremiumMonths),
        ("annual_premium", AnnualPremium),
        ("instalment", Instalment),
        ("premiums_paid", PremiumsPaid),
        ("loan_balance", LoanBalance),
        ("sum_assured", SumAssured),
        ("sex", Sex(0)),
        ("sex_2", Sex(1)),
        ("sex_3", Sex(2)),
        ("premium_frequency", PremiumFrequency),
        ("term_years", TermYears),
        ("premium_years", PremiumYears),
        ("mortality_factor", MortalityFactor),
    ];

    pub fn of(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(text)).map(|(_, name)| name)
    }

    pub fn text(self) -> &'static str {
        let later = if self == CalendarYear { "calendar_year" } else { "market_return" };
        Self::ALL.into_iter().find(|(_, name)| *name == self).map_or(later, |(text, _)| text)
    }

    pub fn look(self) -> Look {
        match self {
            Sex(_) => Look::Certain(Type::Text),
            // It is compared with 12 as well as with 'single'.
            PremiumFrequency => Look::Known(Type::Number),
            _ => Look::Certain(Type::Number),
        }
    }

    /// `None` for the names that are built up month by month: `instalment`, `premiums_paid`, `loan_balance` and a fund's.
    pub fn value(
        self,
        policy: &Policy,
        span: Span,
        premium: f64,
        read_as: Type,
        month: usize,
    ) -> Option<Value<'static>> {
        let of_life =
            |life: usize, value: &dyn Fn(Life) -> Value<'static>| policy.lives[life].map_or(Value::Empty, value);
        let age = |life: usize, years: usize| of_life(life, &|life| Value::Number(f64::from(life.age) + years as f64));
        Some(Value::Number(match self {
            Month => (month + 1) as f64,
            PolicyYear => (month / 12 + 1) as f64,
            IssueAge(life) => return Some(age(life, 0)),
            Age(life) => return Some(age(life, month / 12)),
            TermMonths => span.cover_months as f64,
            PremiumMonths => span.premium_months as f64,
            AnnualPremium => premium,
            Instalment | PremiumsPaid | LoanBalance | Market(_) => return None,
            CalendarYear => match policy.issue_date() {
                Some(date) => f64::from(date.year()) + (month / 12) as f64,
                None => return Some(Value::Empty),
            },
            SumAssured => policy.sum_assured,
            Sex(life) => return Some(of_life(life, &|life| Value::Text(life.sex.name().into()))),
            PremiumFrequency if read_as == Type::Text => return Some(Value::Text(policy.frequency.name().into())),
            PremiumFrequency => f64::from(12 / policy.frequency.interval()),
            TermYears => span.cover_months as f64 / 12.0,
            PremiumYears => span.premium_months as f64 / 12.0,
            MortalityFactor => policy.mortality_factor,
        }))
    }

    pub fn changes_with_time(self) -> bool {
        matches!(self, Month | PolicyYear | CalendarYear | Age(_) | Instalment | PremiumsPaid | LoanBalance | Market(_))
    }

    /// The same name for another of the lives, where it is the first one's.
    pub fn of_life(self, life: usize) -> Self {
        match self {
            IssueAge(0) => IssueAge(life),
            Age(0) => Age(life),
            Sex(0) => Sex(life),
            other => other,
        }
    }

    pub fn follows_the_premium(self) -> bool {
        matches!(self, AnnualPremium | Instalment | PremiumsPaid)
    }
}

/// How a portfolio column looks to a product's formulas, which are read before any file is.
pub fn look_of_column(name: &str) -> Look {
    let name = name.to_lowercase();
    let words: Vec<&str> = name.split([' ', '_']).collect();
    // `bonus_to_date` and `loan_at_valuation_date` are amounts.
    let is_as_at = words.iter().any(|word| {
        ["to", "at", "on", "by", "per", "until", "till", "since", "from", "before", "after"].contains(word)
    });
    let is_date = ["date", "tanggal", "tgl"].contains(&words[0])
        || words.contains(&"dob")
        || words.last() == Some(&"date") && !is_as_at;
    if is_date { Look::DigitDates } else { Look::Seems(Type::Number) }
}
