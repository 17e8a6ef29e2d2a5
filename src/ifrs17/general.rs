//! One close under the general model, a function to a step. The variable fee approach and reinsurance held differ only
//! where a step says so.

use super::actuals::Actuals;
use super::balances::{Balances, Changes, Closed, Working};
use super::discount::{Factors, LockedIn};
use super::flows::{Amounts, Kind, Month};
use super::group::GroupModel;
use super::period::Period;
use super::reinsurance::Covered;

/// The balances that a group is given at the transition, with the rest measured from its closing view.
pub fn at_transition(period: &Period, given: Balances, locked_in: usize) -> Closed {
    let weight = period.value_now(&period.expected.closing, period.at_closing()).outgo();
    let locked_in = LockedIn::on(if period.has_variable_fee() { period.closing_curve } else { locked_in }, weight);
    let (locked, balances) = (locked_in.factors(period.curves), Balances { locked_in, ..given });
    let mut close =
        Close { period, covered: None, locked, balances, changes: Changes::default(), working: Working::default() };
    close.measure();
    Closed { balances: close.balances, changes: Changes::default(), working: close.working }
}

/// `covered` is for a treaty.
pub fn close(period: &Period, actual: Actuals, covered: Option<Covered>) -> Closed {
    let locked_in = lock_in(period);
    let (locked, balances) = (locked_in.factors(period.curves), Balances { locked_in, ..period.opening.clone() });
    let working = Working { expected: period.expected_in_it(), actual, ..Working::default() };
    let mut close = Close { period, covered, locked, balances, changes: Changes::default(), working };
    let additions = close.recognise_new_contracts();
    close.add_interest(&additions);
    close.allocate_to_the_loss_component();
    close.adjust_for_future_service();
    let share = close.release_the_margin();
    close.amortise_acquisition(share);
    close.balances.settle(&actual);
    close.measure();
    close.state_the_result();
    Closed { balances: close.balances, changes: close.changes, working: close.working }
}

impl Period<'_> {
    fn has_variable_fee(&self) -> bool {
        self.model == GroupModel::VariableFee
    }
}

/// Step 1 (B73): new contracts bring the opening's curve into the locked-in one, by the value of their outgo.
fn lock_in(period: &Period) -> LockedIn {
    let mut locked_in = period.opening.locked_in.clone();
    if locked_in.shares.is_empty() || period.has_variable_fee() {
        locked_in = LockedIn::on(period.opening_curve, 0.0);
    }
    for (start, flows) in period.parts().skip(1) {
        locked_in.take_in(period.opening_curve, period.choices.value(flows, .., period.at_opening(), start).outgo());
    }
    locked_in
}

struct Close<'a> {
    period: &'a Period<'a>,
    covered: Option<Covered<'a>>,
    /// `L`
    locked: Factors,
    balances: Balances,
    changes: Changes,
    working: Working,
}

impl Close<'_> {
    /// Takes a `cost` from the margin, less the loss component. What that cannot bear is a loss (47, 48), and a treaty
    /// has its `recovery` instead (66A). Returns the changes in the margin and in the loss component.
    fn bear(&mut self, cost: f64, recovery: Option<f64>) -> [f64; 2] {
        let Balances { csm, loss_component, .. } = self.balances;
        let left = csm - loss_component - cost;
        self.balances.loss_component = recovery.unwrap_or((-left).max(0.0));
        self.balances.csm = left + self.balances.loss_component;
        [self.balances.csm - csm, self.balances.loss_component - loss_component]
    }

    /// Step 2 (38, 47). Returns what each month adds to the margin, with its start.
    fn recognise_new_contracts(&mut self) -> Vec<(Month, f64)> {
        let (period, mut additions) = (self.period, Vec::new());
        for (start, flows) in period.parts().skip(1) {
            let value = period.choices.value(flows, .., period.at_opening(), start);
            let recovery =
                self.covered.map(|own| own.with_new_contracts(self.balances.loss_component, start + 1, flows));
            let [csm, loss] = self.bear(value.net(), recovery);
            self.changes.new_csm += csm;
            self.changes.new_loss += loss;
            self.working.new = [self.working.new, value].into_iter().sum();
            self.working.new_loss_by_month.insert(start + 1, loss);
            additions.push((start, csm));
        }
        self.working.loss_component_with_new = self.balances.loss_component;
        additions
    }

    /// Step 3 (44(b)): the margin earns the locked-in rates.
    fn add_interest(&mut self, additions: &[(Month, f64)]) {
        if self.period.has_variable_fee() {
            return;
        }
        let Period { from, to, opening, .. } = *self.period;
        let interest = |&(start, amount): &(Month, f64)| amount * (self.locked.at(start) / self.locked.at(to) - 1.0);
        self.changes.csm_interest = [(from, opening.csm)].iter().chain(additions).map(interest).sum();
        self.balances.csm += self.changes.csm_interest;
    }

    /// Step 4 (50 to 52): the loss component takes its share of the period's interest, claims, expenses and risk.
    fn allocate_to_the_loss_component(&mut self) {
        let Self { period, locked, balances, changes, working, .. } = self;
        if let Some(covered) = self.covered {
            changes.loss_release = balances.loss_component * covered.share_released();
        } else {
            let (pool, in_period) = (period.value_at_starts(locked).service(), working.expected.service());
            working.loss_share = if pool > 0.0 { balances.loss_component / pool } else { 0.0 };
            if !period.has_variable_fee() {
                changes.loss_finance =
                    working.loss_share * (period.value_of_the_rest(locked).service() + in_period - pool);
            }
            balances.loss_component += changes.loss_finance;
            changes.loss_release = (working.loss_share * in_period).min(balances.loss_component);
        }
        balances.loss_component -= changes.loss_release;
    }

    /// Step 5 (44(c), B96; 45 for the variable fee): changes that relate to future service adjust the margin.
    fn adjust_for_future_service(&mut self) {
        let Self { period, locked, changes, working, .. } = self;
        let (view, Working { expected, actual, .. }) = (period.expected, &*working);
        let surprise = |kind: Kind| actual.flows[kind] - expected[kind];
        let variance = surprise(Kind::Acquisition) + surprise(Kind::InvestmentComponent) - surprise(Kind::Premiums);
        let (revised, foreseen) = (
            period.value_now(view.on_opening_curve.as_ref().unwrap_or(&view.closing), locked),
            period.value_of_the_rest(locked),
        );
        let (now, at_starts) =
            (period.value_now(&view.closing, period.at_closing()), period.value_at_starts(period.at_opening()));
        let [(estimate, change), (estimate_of_risk, change_of_risk)] = [Amounts::net, |own: &Amounts| own[Kind::Risk]]
            .map(|of| (of(&revised) - of(&foreseen), of(&now) + of(expected) - of(&at_starts)));
        let size = at_starts.size() + now.size() + actual.flows.size();
        (changes.future_service, changes.finance, working.risk_in_future_service) = match period.has_variable_fee() {
            true => (change + variance - actual.fund_return, actual.fund_return, change_of_risk),
            false => (estimate + variance, change - estimate + changes.csm_interest, estimate_of_risk),
        };
        (working.risk_in_finance, working.size) = (change_of_risk - working.risk_in_future_service, size);

        let (before, future_service) = (self.balances.loss_component, self.changes.future_service);
        let recovery = self.covered.map(|covered| covered.with_future_service(before, future_service, self.period));
        self.changes.loss = self.bear(future_service, recovery)[1];
        self.working.loss_component_around_loss = [before, self.balances.loss_component];
        // (52) The loss component is nothing by the end of the cover.
        if !view.closing.has(&[Kind::Claims, Kind::Expenses, Kind::Risk, Kind::Units]) {
            self.changes.loss_release += std::mem::take(&mut self.balances.loss_component);
        }
    }

    /// Step 6 (B119): the margin is shared over the coverage units. Returns the period's share.
    fn release_the_margin(&mut self) -> f64 {
        let Self { period, locked, .. } = &*self;
        let provided = period.value_of_parts(..=period.to, locked)[Kind::Units];
        let to_come = period.value_now(&period.expected.closing, locked)[Kind::Units];
        let share = if to_come == 0.0 { 1.0 } else { provided / (provided + to_come) };
        self.changes.csm_release = share * self.balances.csm;
        self.balances.csm -= self.changes.csm_release;
        share
    }

    /// Step 7 (B125): acquisition cash flows, paid or still expected, are recovered at the same pace.
    fn amortise_acquisition(&mut self, share: f64) {
        let Self { period, balances, changes, working, .. } = self;
        let [now, before] = [&period.expected.closing, period.opening_view].map(|own| own.sum(..)[Kind::Acquisition]);
        balances.acquisition += working.actual.flows[Kind::Acquisition] + now - before;
        changes.amortised = share * balances.acquisition;
        balances.acquisition -= changes.amortised;
    }

    /// (32, 40) The fulfilment cash flows at current rates, and how far that is from the locked-in ones (B131).
    fn measure(&mut self) {
        let Self { period, locked, balances, working, .. } = self;
        let view = &period.expected.closing;
        let (now, on_locked) = (period.value_now(view, period.at_closing()), period.value_now(view, locked));
        (balances.present_value, balances.risk_adjustment) = (now.cash(), now[Kind::Risk]);
        let has_oci = period.choices.has_oci && !period.has_variable_fee();
        balances.accumulated_oci = if has_oci { now.net() - on_locked.net() } else { 0.0 };
        balances.add_up(now.net() + balances.csm);

        let last = view.rows().filter(|row| row.1 == Kind::Units).last().map_or(period.to, |row| row.0);
        let of_year = |first: Month| period.choices.value(view, first..first + 12, locked, period.to)[Kind::Units];
        let years = (period.to + 1..=last).step_by(12).filter(|_| on_locked[Kind::Units] != 0.0);
        working.run_off = years.map(|first| of_year(first) / on_locked[Kind::Units]).collect();
    }

    /// Step 8 (83 to 88, B124).
    fn state_the_result(&mut self) {
        let Self { period, balances, changes: own, working: Working { expected, actual, .. }, .. } = self;
        own.revenue = expected.service() - own.loss_release + own.csm_release + own.amortised;
        own.service_expense =
            actual.flows.cost() + actual.earlier_claims - own.loss_release + own.amortised + own.new_loss + own.loss;
        own.oci = balances.accumulated_oci - period.opening.accumulated_oci;
    }
}
