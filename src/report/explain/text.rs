//! One policy's working, step by step, as text.

use crate::actuarial::calendar::Position;
use crate::actuarial::cashflow::FlowKind;
use crate::actuarial::contract::Contract;
use crate::actuarial::interest::Interest;
use crate::actuarial::method::{Case, Method, Modification};
use crate::actuarial::model::{Floor, Model};
use crate::actuarial::name_of;
use crate::actuarial::plan::Plan;
use crate::actuarial::policy::Policy;
use crate::actuarial::projection::Projection;
use crate::report::grid::{Grid, amount, count, percent, with_decimals};
use crate::valuation::find::Found;
use crate::valuation::values::Valuer;

/// Commutation columns are shown for this many lives at issue.
pub const RADIX: f64 = 100_000.0;

pub fn working(found: &Found) -> Vec<Grid> {
    let (policy, model) = (&found.policy, found.scenario.model);
    let mut valuer = Valuer::new(found.scenario);
    let contract = valuer.pricer.price(policy).expect("the policy has been valued");
    let working = Working { model, policy, contract: &contract, amount: policy.total_sum_assured() };
    let mut grids = vec![row_as_read(found), working.contract(), working.commutation(), working.premiums()];
    grids.extend(working.modifications());
    grids.extend(working.terminal_reserves());
    if let Some(position) = found.position {
        grids.extend(working.interim(position));
    }
    if let (Some(position), true) = (found.position, model.has_gpv()) {
        valuer.fix_terms(policy, position.months as u32);
        let projections = [&mut valuer.best_estimate, &mut valuer.with_margins]
            .map(|projector| projector.project(policy, &valuer.terms, position));
        if let [Some(best_estimate), Some(with_margins)] = &projections {
            grids.extend(gross_premium_valuation(policy, valuer.terms.annual_premium, best_estimate, with_margins));
        }
    }
    if found.position.is_some() {
        let note = ["", ", raised to zero if negative", ", before the product floor"][model.floor as usize];
        let mut grid = Grid::new(format!("Reserve at the valuation date{note}"), 1, ["method", "reserve"]);
        for (method, &reserve) in model.methods.iter().zip(&found.reserves) {
            grid.amounts([name_of(method)], [model.floor.of_policy(reserve)]);
        }
        grids.push(grid);
    }
    grids
}

fn row_as_read(found: &Found) -> Grid {
    let mut grid = Grid::new(format!("The row: {}", found.place), 3, ["column", "from", "value"]);
    for (field, header, value) in found.cells.iter().filter(|(_, _, value)| !value.is_empty()) {
        grid.row([field.name(), header, value]);
    }
    grid
}

struct Working<'a> {
    model: &'a Model,
    policy: &'a Policy,
    contract: &'a Contract<'a>,
    amount: f64,
}

impl Working<'_> {
    fn contract(&self) -> Grid {
        let (policy, contract, basis) = (self.policy, self.contract, self.model.basis(self.policy));
        let product = contract.product;
        let lives: Vec<String> = policy.lives().map(|life| format!("{} aged {}", life.sex.name(), life.age)).collect();
        let interest = match &basis.interest {
            Interest::Flat(rate) => percent(*rate),
            Interest::ByPolicyYear(_) => "by policy year, as below".into(),
            Interest::Vasicek(model) => format!(
                "the Vasicek path from {} towards {} at speed {:.4}",
                percent(model.initial),
                percent(model.mean),
                model.speed
            ),
        };
        let mut grid = Grid::new("The policy and its basis", 2, [""; 0]);
        grid.row(["product".into(), format!("{}: {}", product.name, name_of(product.plan))]);
        grid.row(["lives at issue".into(), lives.join(" and ")]);
        grid.row([
            "sum assured".into(),
            format!("{} × {} = {}", amount(policy.sum_assured), count(policy.count), amount(self.amount)),
        ]);
        grid.row([
            "cover, n".into(),
            format!("{} months; death benefit paid {}", contract.cover_months, name_of(product.death_benefit_paid)),
        ]);
        grid.row([
            "premiums, h".into(),
            format!("{} months; frequency {}", contract.premium_months, policy.frequency.name()),
        ]);
        if product.plan == Plan::CreditLife {
            let rate =
                if product.needs_loan_rate() { format!(" at {}", percent(policy.loan_rate)) } else { String::new() };
            grid.row([
                "loan".into(),
                format!("{}{rate}; cover is the {}", name_of(product.loan.repayment), name_of(product.loan.cover)),
            ]);
        }
        grid.row(["basis", &basis.name]).row(["interest".into(), interest]);
        grid.row([
            "mortality".into(),
            format!("the table × {} (multiplier) × {} (rating)", basis.mortality.multiplier, policy.mortality_factor),
        ]);
        grid
    }

    fn commutation(&self) -> Grid {
        let title = "Commutation columns for 100,000 at issue. N is for this policy's instalments; C and M are for its own cover";
        let mut grid = Grid::new(title, 0, ["year", "i", "q", "l", "D", "N", "C", "M"]);
        let (contract, interest) = (self.contract, &self.model.basis(self.policy).interest);
        for (point, alive) in contract.anniversaries().zip(contract.frame.survivors()) {
            let (moment, index) = (point.moment, point.moment.month as usize / 12);
            let (year, next) =
                (&contract.frame.years()[index], contract.moment(contract.cover_months.min(moment.month + 12)));
            let columns = [alive, moment.d, moment.n, moment.claims - next.claims, moment.claims]
                .map(|value| with_decimals(RADIX * value, 4));
            grid.row(
                [index.to_string(), percent(interest.rate(index)), with_decimals(year.q, 8)].into_iter().chain(columns),
            );
        }
        grid
    }

    fn premiums(&self) -> Grid {
        let contract = self.contract;
        let mut grid = Grid::new("Premiums, as yearly amounts", 2, ["", "", "per unit", "amount"]);
        let mut line = |symbol: &str, meaning: &str, value: f64, is_money: bool| {
            grid.row([
                symbol.into(),
                meaning.into(),
                with_decimals(value, 10),
                if is_money { amount(self.amount * value) } else { String::new() },
            ]);
        };
        line("A", "value of the benefits at issue", contract.benefits, true);
        line("a(h)", "value of 1 a year while premiums are paid", contract.premium_annuity(), false);
        line("P", "net premium, A / a(h)", contract.net_premium, true);
        if let Some(expenses) = contract.product.expenses {
            line("a(n)", "value of 1 a year while cover lasts", contract.annuity(contract.cover_months), false);
            let formula = format!(
                "gross premium, (A + {} + {}·a(n)) / ((1 − {})·a(h))",
                expenses.acquisition, expenses.maintenance, expenses.collection
            );
            line("G", &formula, contract.gross_premium(), true);
            line("G − P", "loading", contract.gross_premium() - contract.net_premium, true);
        }
        if self.model.methods.contains(&Method::Zillmer) {
            let (piece, allowance) =
                (contract.income(Method::Zillmer).pieces[1], contract.product.zillmer.unwrap_or_default().allowance);
            line("Zillmer", &format!("added to P for {} months, {allowance} / a({0})", piece.until), piece.rate, true);
        }
        if contract.premium_months > 12
            && self.model.net_methods().any(|method| contract.modification(method).is_some())
        {
            let life = contract.frame.whole_life;
            line("c", "first year's cost of cover", contract.first_year_cost(), true);
            line("βF", "renewal premium of full preliminary term", contract.preliminary_term_renewal(), true);
            line("cL", "whole life: first year's cost of cover", life.first_year_cost, true);
            line("P20", "whole life with 20 years of premiums", life.twenty_pay, true);
            line("P19", "the same a year on, with 19 left", life.nineteen_pay, true);
            line("PL", "whole life with premiums for life", life.ordinary, true);
            line("PL1", "the same a year on", life.ordinary_renewal, true);
        }
        grid
    }

    fn modifications(&self) -> Option<Grid> {
        let mut grid = Grid::new(
            "Modified premiums: α in the first year, β until month u, then P",
            2,
            ["method", "chosen by", "α", "β", "u"],
        );
        for method in self.model.net_methods() {
            let Some(Modification { alpha, beta, until, case, .. }) = self.contract.modification(method) else {
                continue;
            };
            let is_capped = || self.contract.preliminary_term_renewal() > self.contract.frame.whole_life.nineteen_pay;
            let test = match (method, case) {
                (_, Case::NetLevel) => "h ≤ 12, so net level",
                (Method::Illinois, Case::Own) => "P > P20, so β − α = P19 − cL",
                (Method::Illinois, _) => "P ≤ P20, so full preliminary term: α = c",
                (Method::Canadian, Case::Own) => "P > PL, so α = P − (PL − cL)",
                (Method::Ohio, Case::Own) => "P > PL, so β − α = PL1 − cL",
                (_, Case::PreliminaryTerm) => "P ≤ PL, so full preliminary term: α = c",
                (Method::Crvm, _) if is_capped() => "βF > P19, so β − α = max(0, P19 − c)",
                (Method::Crvm, _) => "βF ≤ P19, so β − α = max(0, βF − c)",
                _ => "no test: α = c",
            };
            grid.row([
                name_of(method),
                test.into(),
                amount(self.amount * alpha),
                amount(self.amount * beta),
                until.to_string(),
            ]);
        }
        (!grid.rows.is_empty()).then_some(grid)
    }

    fn terminal_reserves(&self) -> Option<Grid> {
        let incomes: Vec<_> = self.model.net_methods().map(|method| self.contract.income(method)).collect();
        let title = if self.model.floor == Floor::Policy {
            "Terminal reserves, raised to zero if negative"
        } else {
            "Terminal reserves"
        };
        let mut grid = Grid::new(title, 0, ["year".into()].into_iter().chain(self.model.net_methods().map(name_of)));
        for (year, point) in self.contract.anniversaries().enumerate() {
            let reserves = incomes
                .iter()
                .map(|income| self.model.floor.of_policy(self.amount * self.contract.reserve(income, &point)));
            grid.amounts([year.to_string()], reserves);
        }
        (!incomes.is_empty()).then_some(grid)
    }

    fn interim(&self, position: Position) -> Option<Grid> {
        let (contract, bracket) = (self.contract, self.contract.bracket(self.model.interim, position));
        let [from, to] = [bracket.from, bracket.to].map(|point| format!("W({})", point.moment.month));
        let title = format!(
            "The step to the valuation date, at {} months and {:.6} of the next (interim: {}): {:.6}·{from} + {:.6}·{to} + income held",
            position.months,
            position.fraction,
            name_of(self.model.interim),
            1.0 - bracket.share,
            bracket.share,
        );
        let mut grid = Grid::new(title, 1, ["method".into(), from, to, "income held".into(), "reserve".into()]);
        for income in self.model.net_methods().map(|method| contract.income(method)) {
            let [from, to] = [&bracket.from, &bracket.to].map(|point| contract.reserve(&income, point));
            let parts =
                [from, to, contract.income_held(&income, &bracket), contract.interim_reserve(&income, &bracket)];
            grid.amounts([name_of(income.method)], parts.map(|part| self.amount * part));
        }
        (!grid.rows.is_empty()).then_some(grid)
    }
}

fn gross_premium_valuation(
    policy: &Policy,
    annual_premium: f64,
    best_estimate: &Projection,
    with_margins: &Projection,
) -> [Grid; 2] {
    let headers = |first: &'static str, last: &'static str| [first].into_iter().chain(FlowKind::COLUMNS).chain([last]);
    let mut years = vec![[0.0; 7]; (with_margins.end() - with_margins.first) as usize / 12 + 2];
    with_margins.cash_flows(policy.count, |flow| {
        let year = &mut years[(flow.month - with_margins.first).saturating_sub(1) as usize / 12];
        year[flow.kind as usize] += flow.amount;
        year[6] += flow.kind.sign() * flow.present_value;
    });
    let title = format!(
        "gpv: expected cash flows with margins, on a charged premium of {} a year for each policy",
        amount(annual_premium)
    );
    let mut flows = Grid::new(title, 0, headers("years ahead", "present value"));
    for (year, figures) in years.into_iter().enumerate().filter(|(_, figures)| *figures != [0.0; 7]) {
        flows.amounts([(year + 1).to_string()], figures);
    }

    let mut values = Grid::new("gpv: present values", 1, headers("", "reserve"));
    let [best, margined] = [best_estimate, with_margins].map(|projection| {
        let mut values = [0.0; 7];
        projection.cash_flows(policy.count, |flow| values[flow.kind as usize] += flow.present_value);
        values[6] = policy.count * projection.reserve(projection.origin);
        values
    });
    values
        .amounts(["best estimate"], best)
        .amounts(["margin"], margined.iter().zip(best).map(|(with, without)| with - without));
    values.amounts(["with margins"], margined);
    [flows, values]
}
