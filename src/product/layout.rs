//! Lays out the promises of some policies from the columns of their product's formulas, and checks every amount.

use std::ops::Range;

use super::bounds::Bounds;
use super::case::{Case, Flaw, Worked};
use super::columns::Source;
use super::fund::{FundColumns, FundKey, Market};
use super::names::Name;
use super::paced::{Pace, Paced};
use super::promises::{ACTIVE, Claim, EventPromises, FundPromises, Promises, StatePromises};
use super::states::{Payment, StateRules};
use super::written::Written;
use crate::formula::NumberFunction;
use crate::limits::LARGEST_AMOUNT;
use crate::monthly::{Monthly, Rows, monthly};
use crate::number::{Number, Truth, keep_the_loop, wide};

/// A difference that is zero in theory may come out this share of the sum assured away from it.
pub const ROUNDING: f64 = 1e-12;

pub struct Layout<'a, N: Number> {
    pub case: &'a Case<'a, N>,
    worked: &'a dyn Worked<N>,
    first_month: usize,
    /// The bounds of a sound amount.
    least: N,
    most: N,
    pub flaws: Vec<Flaw>,
}

impl<'a, N: Number> Layout<'a, N> {
    pub fn new(case: &'a Case<'a, N>, worked: &'a dyn Worked<N>) -> Self {
        let sizes = N::each(|lane| case.policies[lane].sum_assured.max(case.policies[lane].fund_value()));
        let (least, most) = match case.is_trial {
            true => (N::all(f64::MIN), N::all(f64::MAX)),
            false => (sizes * -ROUNDING, N::all(LARGEST_AMOUNT)),
        };
        Self { case, worked, first_month: case.first_month(), least, most, flaws: Vec::new() }
    }

    pub fn promises(&mut self, written: &Written, rules: &[StateRules], fund: Option<&FundColumns>) -> Promises<N> {
        let case = self.case;
        let fund = fund.zip(case.market).map(|(columns, market)| self.fund(columns, market));
        let (due, runs_out) = (case.shares_due(), fund.as_ref().map(|fund| fund.runs_out));
        let mut states: Vec<_> = rules.iter().map(|rules| self.state(rules, &due, runs_out)).collect();

        let active = &mut states[ACTIVE];
        if !written.benefits.contains_key("maturity") {
            let is_paid = Truth::each(|lane| written.plan.maturity(case.spans[lane].can_be_survived) > 0.0);
            active.maturity = monthly!(active.maturity.months(), |month| is_paid.then(active.maturity.at(month)));
        }
        // A pension or a fund has no surrender value unless the product gives it one.
        if rules[ACTIVE].income.is_some() || fund.is_some() {
            active.surrender.get_or_insert_default();
        }
        Promises { spans: case.spans.into(), due, states, fund }
    }

    fn state(&mut self, rules: &StateRules, due: &[N; 12], runs_out: Option<N>) -> StatePromises<N> {
        let rows = self.case.each_span(|span| span.rows);
        let lasts = self.months(rules.until, rows).unwrap_or(rows);
        let until = lasts.at_most(runs_out.unwrap_or(lasts));
        let mut events = Vec::new();
        for event in &rules.events {
            let own = self.claim(&event.payment, until);
            let causes = event.causes.iter().map(|cause| self.claim(cause, own.until)).collect();
            events.push(EventPromises { own, causes });
        }
        let factor = |column| self.rates(column, Bounds::Multiplier, [self.case.starts, until]).at(self.first_month);
        StatePromises {
            until,
            lasts,
            mortality_factor: rules.mortality_factor.map(factor),
            events,
            share_paid: self.share_paid(rules.premium_share, due, lasts),
            income: self.before(rules.income, until),
            survival: self.before(rules.survival, until),
            surrender: rules.surrender.filter(|_| !self.case.is_trial).map(|column| self.before(Some(column), until)),
            maturity: rules.maturity.map(|column| self.maturity(column, until.is(rows).then(rows))).unwrap_or_default(),
        }
    }

    fn fund(&mut self, columns: &FundColumns, market: &Market<N>) -> FundPromises<N> {
        let (rows, first, now) = (self.case.each_span(|span| span.rows), market.first_whole_month(), self.case.starts);
        let ((pace, ends), (before_pace, before)) =
            (self.worked.results(columns.ends), self.worked.results(columns.before));
        // A test that has no answer stops the fund too. The checks below then find what it lacks.
        let runs_out = N::each(|lane| {
            let mut months = first.lane(lane) as usize..self.case.spans[lane].rows;
            months.find(|&month| ends[pace.row(month)].lane(lane) != 0.0).map_or(rows.lane(lane), |month| month as f64)
        });
        let tested = (runs_out + N::ONE).at_most(rows);
        for &(key, column) in &columns.keys {
            let follows_the_market = |source| matches!(source, Source::Name(Name::Market(_)));
            match key {
                FundKey::GuaranteedUntil => drop(self.months(Some(column), rows)),
                FundKey::PaidIn | FundKey::Charges => drop(self.rates(column, Bounds::Money, [first, tested])),
                FundKey::Withdrawal => drop(self.rates(column, Bounds::Money, [first, runs_out])),
                FundKey::Growth | FundKey::Credited if self.case.columns.rests_on(column, follows_the_market) => {
                    drop(self.rates(column, Bounds::MarketRate, [now, runs_out]))
                }
                _ => drop(self.rates(column, key.bounds(), [now, runs_out])),
            }
        }
        let at_month_ends = self.before(Some(columns.fund), runs_out);
        self.rates(columns.ends, Bounds::Money, [first, tested]);
        let (gain_pace, gains) = self.worked.results(columns.gain);
        let gain = monthly!(self.first_month..runs_out.latest(), |month| {
            let gain = gains[gain_pace.row(month)];
            let is_needed = now.is_at_most(N::month(month)) & N::month(month).is_below(runs_out);
            (is_needed & gain.size().is_below(N::all(f64::MAX))).then(gain)
        });
        let left = |lane: usize| match runs_out.lane(lane) < rows.lane(lane) {
            true => before[before_pace.row(runs_out.lane(lane) as usize)].lane(lane),
            false => 0.0,
        };
        FundPromises {
            runs_out,
            left: N::each(left).at_least(N::ZERO).at_most(self.most),
            withdrawn: self.before(Some(columns.withdrawn), runs_out),
            units: self.before(Some(columns.units), runs_out.at_least(now + N::ONE)),
            at_month_ends,
            gain,
        }
    }

    fn claim(&mut self, payment: &Payment, latest: N) -> Claim<N> {
        let until = self.months(payment.until, latest).unwrap_or(latest);
        let after = self.months(payment.after, until).unwrap_or(N::ZERO);
        Claim { pay: self.between(payment.pay, [after, until]), after, until }
    }

    /// An `until` or an `after`. One that ends within a month lasts for the whole of it. One that is past at issue, as
    /// an age limit can be, is 0.
    fn months(&mut self, column: Option<usize>, latest: N) -> Option<N> {
        let (column, given) = (column?, self.worked.results(column?).1[0]);
        for lane in (0..N::LANES).filter(|&lane| !given.lane(lane).is_finite()) {
            self.note(Flaw { lane, column, month: 0, bounds: Bounds::Money });
        }
        Some(given.map(|until| NumberFunction::Ceil.of(until, None)).at_least(N::ZERO).at_most(latest))
    }

    fn share_paid(&mut self, column: Option<usize>, due: &[N; 12], until: N) -> Monthly<N> {
        let until = self.case.each_span(|span| span.premium_months).at_most(until);
        let due =
            monthly!(self.first_month..until.latest(), |month| N::month(month).is_below(until).then(due[month % 12]));
        let Some(column) = column else { return due };
        let starts = self.case.starts;
        let is_needed = |month| starts.is_at_most(N::month(month)) & N::ZERO.is_below(due.at(month));
        let shares = self.amounts(column, due.months(), is_needed);
        monthly!(shares.months(), |month| due.at(month) * shares.at(month))
    }

    /// It is the amount of the last month before `end`, which is 0 for a state that ends sooner than the cover.
    fn maturity(&mut self, column: usize, end: N) -> Monthly<N> {
        let first = self.case.spans.iter().map(|span| span.rows - 1).min().unwrap_or(0);
        let amounts = self.amounts(column, first..end.latest(), |month| N::month(month + 1).is(end));
        monthly!(first + 1..end.latest() + 1, |month| amounts.at(month - 1))
    }

    pub fn before(&mut self, column: Option<usize>, until: N) -> Monthly<N> {
        self.between(column, [N::ZERO, until])
    }

    pub fn between(&mut self, column: Option<usize>, [from, until]: [N; 2]) -> Monthly<N> {
        let Some(column) = column else { return Monthly::default() };
        let from = from.at_least(self.case.starts);
        let is_needed = |month| from.is_at_most(N::month(month)) & N::month(month).is_below(until);
        self.amounts(column, self.first_month..until.latest(), is_needed)
    }

    /// A column's amounts where they are needed, and 0 elsewhere.
    fn amounts(&mut self, column: usize, months: Range<usize>, is_needed: impl Fn(usize) -> Truth<N>) -> Monthly<N> {
        let (pace, results) = self.worked.results(column);
        let (results, least, most) = (&results[..], self.least, self.most);
        let floor = if self.case.is_trial { least } else { N::ZERO };
        let mut outside_the_bounds = N::ZERO;
        let amounts = monthly!(months.clone(), &mut outside_the_bounds, |outside, month| {
            let amount = is_needed(month).then(results[pace.row(month)]);
            *outside += (amount - amount.at_least(least).at_most(most)).size();
            amount.at_least(floor)
        });
        for lane in (0..N::LANES).filter(|&lane| outside_the_bounds.lane(lane) != 0.0) {
            let is_flawed = |&month: &usize| {
                is_needed(month).holds_in(lane)
                    && !(least.lane(lane)..=most.lane(lane)).contains(&results[pace.row(month)].lane(lane))
            };
            self.note(Flaw { lane, column, month: months.clone().find(is_flawed).unwrap_or(0), bounds: Bounds::Money });
        }
        amounts
    }

    /// A column at its own pace, checked from one month until another. Elsewhere it is some figure within the bounds.
    pub fn rates(&mut self, column: usize, bounds: Bounds, [from, until]: [N; 2]) -> Paced<N> {
        let ((pace, results), (least, most)) = (self.worked.results(column), bounds.range());
        let rounding = match bounds {
            Bounds::Money => [self.least, N::ZERO],
            Bounds::Share(_) => [N::all(-ROUNDING), N::all(ROUNDING)],
            _ => [N::ZERO; 2],
        };
        let [least, most] = [least, most].map(N::all);
        let rows = pace.row(from.earliest())..until.latest().checked_sub(1).map_or(0, |last| pace.row(last) + 1);
        let (mut checked, mut is_flawed) = (Rows::to_be_written(rows.len()), Truth::each(|_| false));
        let (results, sound) = (&results[..], [least + rounding[0], most + rounding[1]]);
        wide!(N, {
            for (checked, row) in checked.iter_mut().zip(rows.clone()) {
                is_flawed = is_flawed | is_unsound(results[row], sound, (pace, row), [from, until]);
                *checked = results[row].at_least(least).at_most(most);
                keep_the_loop();
            }
        });
        for lane in (0..N::LANES).filter(|&lane| is_flawed.holds_in(lane)) {
            let row =
                rows.clone().find(|&row| is_unsound(results[row], sound, (pace, row), [from, until]).holds_in(lane));
            let month = pace.first_month(row.unwrap_or(0)).max(from.lane(lane) as usize);
            self.note(Flaw { lane, column, month, bounds });
        }
        Paced::new(pace, rows.start, checked)
    }

    fn note(&mut self, flaw: Flaw) {
        if self.flaws.iter().all(|earlier| earlier.lane != flaw.lane) {
            self.flaws.push(flaw);
        }
    }
}

/// Whether a row's figure is outside its bounds, in a lane that needs it between two months.
#[inline(always)]
fn is_unsound<N: Number>(
    figure: N,
    [least, most]: [N; 2],
    (pace, row): (Pace, usize),
    [from, until]: [N; 2],
) -> Truth<N> {
    let first = from.at_least(N::month(pace.first_month(row)));
    first.is_below(until)
        & from.is_below(N::month(pace.end(row)))
        & !(least.is_at_most(figure) & figure.is_at_most(most))
}
