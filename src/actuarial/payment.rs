//! The kinds of payment.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PaymentKind {
    Premium,
    Claim,
    Maturity,
    Surrender,
    Commission,
    Expense,
    /// `income`, `survival`, and what is withdrawn from a fund.
    Survival,
    /// What the company earns on a fund above the discount rate.
    Gain,
    /// It is paid with a claim, and shown with the other expenses.
    ClaimExpense,
}

use PaymentKind::*;

impl PaymentKind {
    pub const ALL: [Self; 9] = [Premium, Claim, Maturity, Surrender, Commission, Expense, Survival, Gain, ClaimExpense];

    /// Those that have a column of their own. A program may read a CSV file's columns by their places, so a new one
    /// comes last.
    pub fn shown(has_funds: bool) -> &'static [Self] {
        &Self::ALL[..Gain as usize + usize::from(has_funds)]
    }

    pub fn shown_as(self) -> Self {
        if self == ClaimExpense { Expense } else { self }
    }

    /// Whether an event pays it, though it is no part of the cost of cover.
    pub fn goes_beside_a_claim(self) -> bool {
        self == ClaimExpense
    }

    /// Its column in `cashflows`.
    pub fn column(self) -> &'static str {
        match self {
            Premium => "premiums",
            Claim => "claims",
            Maturity => "maturities",
            Surrender => "surrenders",
            Commission => "commission",
            Expense | ClaimExpense => "expenses",
            Gain => "investment_gain",
            Survival => "survival_benefits",
        }
    }

    /// 1 for outgo and −1 for income.
    pub fn sign(self) -> f64 {
        if matches!(self, Premium | Gain) { -1.0 } else { 1.0 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ByKind<T>([T; PaymentKind::ALL.len()]);

impl<T> ByKind<T> {
    pub fn each(of_kind: impl FnMut(PaymentKind) -> T) -> Self {
        Self(PaymentKind::ALL.map(of_kind))
    }

    pub fn iter(&self) -> impl Iterator<Item = (PaymentKind, &T)> {
        PaymentKind::ALL.into_iter().zip(&self.0)
    }

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> ByKind<U> {
        ByKind(self.0.map(change))
    }
}

impl<T> Index<PaymentKind> for ByKind<T> {
    type Output = T;

    fn index(&self, kind: PaymentKind) -> &T {
        &self.0[kind as usize]
    }
}

impl<T> IndexMut<PaymentKind> for ByKind<T> {
    fn index_mut(&mut self, kind: PaymentKind) -> &mut T {
        &mut self.0[kind as usize]
    }
}

/// How much of each kind a value counts.
pub type Weights = ByKind<f64>;

impl Weights {
    /// Outgo less income, which is what a reserve is the value of.
    pub fn of_a_reserve() -> Self {
        Self::each(PaymentKind::sign)
    }

    pub fn only(kind: PaymentKind) -> Self {
        Self::each(|other| f64::from(other == kind))
    }
}
