//! Expected payments.

use crate::product::plan::ClaimTiming;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowKind {
    Premium,
    Claim,
    Maturity,
    Surrender,
    Commission,
    Expense,
    /// `income` and `survival`.
    Survival,
}

impl FlowKind {
    pub const COLUMNS: [&str; 7] =
        ["premiums", "claims", "maturities", "surrenders", "commission", "expenses", "survival_benefits"];

    /// A row of cash flows holds each kind, and then their present value.
    pub const PRESENT_VALUE: usize = Self::COLUMNS.len();

    /// 1 for outgo and −1 for income.
    pub fn sign(self) -> f64 {
        if self == Self::Premium { -1.0 } else { 1.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub kind: FlowKind,
    /// The policy's month boundary at which it is paid, or by which it is paid if `spread`.
    pub month: u32,
    /// Whether it is paid evenly over the month before that boundary.
    pub spread: bool,
    pub amount: f64,
    pub present_value: f64,
}

impl Flow {
    pub fn new(kind: FlowKind, month: u32, amount: f64, present_value: f64) -> Self {
        Self { kind, month, spread: false, amount, present_value }
    }

    pub fn claim(timing: ClaimTiming, month_of_death: u32, amount: f64, present_value: f64) -> Self {
        let spread = timing == ClaimTiming::Immediately;
        Self { spread, ..Self::new(FlowKind::Claim, timing.paid_at(month_of_death), amount, present_value) }
    }
}

/// One row's expected payments, by the month boundary at which they are paid.
#[derive(Debug, Default)]
pub struct CashFlows {
    /// The latest anniversary.
    pub first_month: usize,
    /// Each kind, and then their present value. All have the same length.
    pub columns: [Vec<f64>; FlowKind::PRESENT_VALUE + 1],
    pub are_claims_spread: bool,
}

impl CashFlows {
    pub fn start(&mut self, month: usize) {
        self.first_month = month - month % 12;
        self.columns.iter_mut().for_each(Vec::clear);
    }

    /// Makes room for the payments up to and at a boundary.
    pub fn reach(&mut self, month: usize) {
        if month - self.first_month >= self.columns[0].len() {
            self.columns.iter_mut().for_each(|column| column.resize(month - self.first_month + 1, 0.0));
        }
    }

    pub fn add(&mut self, flow: Flow) {
        self.reach(flow.month as usize);
        let place = flow.month as usize - self.first_month;
        self.columns[flow.kind as usize][place] += flow.amount;
        self.columns[FlowKind::PRESENT_VALUE][place] += flow.kind.sign() * flow.present_value;
        if flow.kind == FlowKind::Claim {
            self.are_claims_spread = flow.spread;
        }
    }

    /// How many boundaries there are up to the last payment.
    pub fn boundaries(&self) -> usize {
        let has_payment = |&place: &usize| self.columns.iter().any(|column| column[place] != 0.0);
        (0..self.columns[0].len()).rfind(has_payment).map_or(0, |last| last + 1)
    }
}
