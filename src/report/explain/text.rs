//! One policy's working, step by step, as text.

use super::by_year::{self, Promised};
use super::multipliers::Rated;
use super::subject::{RADIX, Subject};
use super::{assumptions_text, fund_text, gpv_text, multipliers, unearned};
use crate::actuarial::back::work_back;
use crate::actuarial::floor::Floor;
use crate::actuarial::method::{AtIssue, Benchmarks, Method, Modification};
use crate::actuarial::payment::{PaymentKind, Weights};
use crate::actuarial::projection::Projection;
use crate::actuarial::reserve::{Reserves, SheetReserves};
use crate::actuarial::risks::Risks;
use crate::basis::calendar::Position;
use crate::basis::interest::Interest;
use crate::basis::mortality::ByLifeAndYear;
use crate::basis::shock::Shock;
use crate::commutation::pricer::Pricer;
use crate::figures::counted;
use crate::names::name_of;
use crate::product::plan::Expenses;
use crate::product::promises::ACTIVE;
use crate::report::grid::{Grid, amount, count, percent, with_decimals};
use crate::report::product;
use crate::valuation::find::Found;

pub fn working(found: &Found) -> Vec<Grid> {
    let mut grids = vec![row_as_read(found)];
    match found.model.product(&found.policy).short_term {
        Some(_) => grids.push(unearned::grid(found)),
        None => grids.extend(long_term(&Subject::new(found))),
    }
    grids.extend(found.position.map(|_| reserves_now(found)));
    grids
}

fn long_term(subject: &Subject) -> Vec<Grid> {
    let mut grids = vec![subject.contract()];
    grids.extend(product::in_words(subject.product()));
    if subject.product().has_net_reserves() {
        grids.extend(on_the_basis(subject));
    }
    if let Some((projections, position)) = subject.projections.as_ref().zip(subject.found.position) {
        grids.extend(under_gpv(subject, projections, position));
    }
    grids
}

fn on_the_basis(subject: &Subject) -> Vec<Grid> {
    let mut grids = Vec::new();
    if subject.own_formulas().is_some() {
        let cells = subject.product().cells(subject.policy, subject.span(), subject.premium);
        grids.extend(by_year::entries("Formulas", &cells, 0..subject.months()));
        grids.extend(Promised::from_issue(subject.priced()).grids(""));
    }
    grids.extend(subject.multipliers());
    grids.extend(subject.own_formulas().is_none().then(|| subject.commutation()));
    grids.push(subject.premiums());
    grids.extend(subject.modifications());
    grids.extend(subject.terminal_reserves());
    grids.extend(subject.found.position.and_then(|position| subject.interim(position)));
    grids
}

fn under_gpv(subject: &Subject, projections: &[Projection<f64>; 2], position: Position) -> Vec<Grid> {
    let (margined, mut grids) = (&projections[1], Vec::from(assumptions_text::grids(subject, projections)));
    let months = subject.first_month()..margined.promises.end_of(0, ACTIVE).0;
    grids.extend(subject.gpv_cells(margined).and_then(|cells| by_year::entries("gpv: formulas", &cells, months)));
    grids.extend(fund_text::grids(subject, projections));
    if subject.has_own_benefits_under_gpv() {
        let promised = Promised::under_gpv(subject.product(), margined, subject.premium);
        grids.extend(promised.grids(", under gpv with margins from the month of the valuation date"));
    }
    grids.extend(gpv_text::grids(subject, projections, position));
    grids.extend(gpv_text::parts(subject));
    grids.extend(gpv_text::treaties(subject));
    grids
}

fn raised(floor: Floor) -> &'static str {
    match floor {
        Floor::None => "",
        Floor::Policy => ", raised to zero if negative",
        Floor::SurrenderValue => ", raised to the surrender value",
        Floor::Product => ", before the product floor",
    }
}

fn reserves_now(found: &Found) -> Grid {
    let (floor, share) = (found.model.floor, found.ceded_share);
    let name = &found.model.product(&found.policy).name;
    let is_reinsured = share.is_some() || found.model.shared.treaties.iter().any(|own| own.products.contains(name));
    let risk_added = unearned::risk_added(found).unwrap_or(0.0);
    let columns = |method: usize| {
        let (unfloored, reserve) = (found.reserves[method], found.floored(method));
        let of_treaties = if found.model.methods[method] == Method::Gpv { found.reinsured() } else { 0.0 };
        let ceded = is_reinsured.then(|| share.unwrap_or(0.0) * reserve + of_treaties);
        let parts = [
            ("reserve", Some(reserve)),
            ("of which floor added", floor.is_on_policies().then_some(reserve - unfloored)),
            ("unexpired risk, added in the liability", Some(risk_added).filter(|&added| added > 0.0)),
            ("ceded", ceded),
            ("retained", ceded.map(|ceded| reserve - ceded + risk_added)),
        ];
        parts.into_iter().filter_map(|(header, figure)| Some((header, figure?)))
    };
    let headers = ["method"].into_iter().chain(columns(0).map(|(header, _)| header));
    let mut grid = Grid::new(format!("Reserve at the valuation date{}", raised(floor)), 1, headers);
    for (place, method) in found.model.methods.iter().enumerate() {
        grid.amounts([name_of(method)], columns(place).map(|(_, figure)| figure));
    }
    grid
}

fn row_as_read(found: &Found) -> Grid {
    let mut grid = Grid::new(format!("The row: {}", found.place), 3, ["column", "from", "value"]);
    for (field, header, value) in found.cells.iter().filter(|(_, _, value)| !value.is_empty()) {
        grid.row([field.name(), header, value]);
    }
    let mut shown: Vec<&str> = found.cells.iter().map(|(field, ..)| field.name()).collect();
    for (index, column) in found.model.product(&found.policy).policy_columns().iter().enumerate() {
        let value = found.policy.copy_of_column(index).map(|value| value.to_string()).unwrap_or_default();
        if !value.is_empty() && !shown.contains(&column.name.as_str()) {
            grid.row([&column.name, "(read by a formula)", &value]);
            shown.push(&column.name);
        }
    }
    grid
}

impl Subject<'_> {
    fn contract(&self) -> Grid {
        let (policy, basis) = (self.policy, self.model.basis(self.policy));
        let (product, span) = (self.product(), self.span());
        let lives: Vec<String> = policy.lives().map(|life| format!("{} aged {}", life.sex.name(), life.age)).collect();
        let interest = match &basis.interest {
            Interest::Flat(rate) => percent(*rate),
            Interest::ByPolicyYear(_) => "by policy year, as below".into(),
            Interest::Vasicek(model) => {
                let [initial, mean] = [model.initial, model.mean].map(percent);
                format!("the Vasicek path from {initial} towards {mean} at speed {:.4}", model.speed)
            }
        };
        let mut grid = Grid::new("The policy and its basis", 2, [""; 0]);
        grid.fact("product", &format!("{}: {}", product.name, name_of(product.plan)));
        grid.fact("lives at issue", &lives.join(" and "));
        let [each, total] = [policy.sum_assured, policy.total_sum_assured()].map(amount);
        grid.fact("sum assured", &format!("{each} × {} = {total}", count(policy.count)));
        let paid = name_of(product.death_benefit_paid);
        grid.fact("cover, n", &format!("{} months; death benefit paid {paid}", span.cover_months));
        grid.fact("premiums, h", &format!("{} months; frequency {}", span.premium_months, policy.frequency.name()));
        if product.plan.covers_a_loan() {
            let rate =
                if product.needs_loan_rate() { format!(" at {}", percent(policy.loan_rate)) } else { String::new() };
            let cover = name_of(product.loan.cover);
            grid.fact("loan", &format!("{}{rate}; cover is the {cover}", name_of(product.loan.repayment)));
        }
        if product.own_formulas.is_some() {
            let source =
                if policy.annual_premium.is_some() { "as the row gives it" } else { "solved, so that it equals G" };
            grid.fact("state now", product.state_names()[self.state()]);
            let premium = amount(self.premium);
            grid.fact("premium charged", &format!("{premium} a year for each policy, {source}"));
        }
        grid.fact("basis", &basis.name);
        if product.has_fund() {
            grid.fact("reserve", "it has a fund, so it holds its gpv under every method");
            return grid;
        }
        grid.fact("interest", &interest);
        let multiplier = match basis.mortality.varying {
            Some(_) => "each year's multiplier, as below".into(),
            None => format!("{} (multiplier)", basis.mortality.multiplier),
        };
        grid.fact("mortality", &format!("the table × {multiplier} × {} (rating)", policy.mortality_factor));
        grid
    }

    /// Those of the basis that are worked out.
    fn multipliers(&self) -> Option<Grid> {
        let risks = Risks::of_basis(self.model, self.policy);
        let varies = |rated: &Rated| rated.table(&risks).is_some_and(|table| table.varying.is_some());
        let all: Vec<Rated> = Rated::all(&risks).into_iter().filter(varies).collect();
        let headers = ["years".into()].into_iter().chain(all.iter().map(|rated| rated.label(&risks)));
        let columns: Vec<Vec<f64>> = all.iter().map(|rated| rated.multipliers(&self.block, &risks)).collect();
        let row = |year: usize| columns.iter().map(|column| with_decimals(column[year], 6)).collect();
        let mut grid = Grid::new("The basis's multipliers, by policy year", 0, headers);
        by_year::add_years(&mut grid, 0, &(0..self.months().div_ceil(12)).map(row).collect::<Vec<_>>());
        (!all.is_empty()).then_some(grid)
    }

    fn commutation(&self) -> Grid {
        let title = "Commutation columns for 100,000 at issue. N is for this policy's instalments; C and M are for its own cover";
        let mut grid = Grid::new(title, 0, ["year", "i", "q", "l", "D", "N", "C", "M"]);
        let (interest, unshocked) = (&self.model.basis(self.policy).interest, [Shock::default()]);
        let mut pricer = Pricer::new(self.model, &unshocked);
        let lives = multipliers::of_deaths(&self.block, &Risks::of_basis(self.model, self.policy));
        let multiplier: ByLifeAndYear = &|life, year| lives[life][year];
        let frame = pricer.whole_life_frame(self.policy, unshocked[0], Some(multiplier));
        let alive: Vec<f64> = frame.survivors().chain([0.0]).collect();
        let values = work_back(&self.priced().sheet, &Weights::only(PaymentKind::Claim));
        let claims_from = |year: usize| self.per_unit(alive[year] * values[ACTIVE].at(12 * year));
        for (year, row) in frame.years().iter().enumerate().take(self.months() / 12 + 1) {
            let claims_in_year = claims_from(year) - claims_from(year + 1);
            let columns = [alive[year], row.columns.d, row.columns.n, claims_in_year, claims_from(year)];
            let first = [year.to_string(), percent(interest.rate(year)), with_decimals(row.q, 8)];
            grid.row(first.into_iter().chain(columns.map(|value| with_decimals(RADIX * value, 4))));
        }
        grid
    }

    fn per_unit(&self, money: f64) -> f64 {
        if self.policy.sum_assured > 0.0 { money / self.policy.sum_assured } else { 0.0 }
    }

    fn premiums(&self) -> Grid {
        let (contract, h) = (&self.at_issue(), self.at_issue().premium_months());
        let mut grid = Grid::new("Premiums, as yearly amounts", 2, ["", "", "per unit", "amount"]);
        let money = |symbol: &str, meaning: &str, value: f64| {
            [symbol.into(), meaning.into(), with_decimals(self.per_unit(value), 10), amount(self.policy.count * value)]
        };
        let annuity = |symbol: &str, meaning: &str, value: f64| {
            [symbol.into(), meaning.into(), with_decimals(value, 10), String::new()]
        };
        grid.row(money("A", "value of the benefits at issue", contract.benefits()));
        grid.row(annuity("a(h)", "value of 1 a year while premiums are paid", contract.annuity(h)));
        grid.row(money("P", "net premium, A / a(h)", contract.net_premium()));
        if let Some(Expenses { acquisition, collection, maintenance }) = contract.product().expenses {
            grid.row(annuity("a(n)", "value of 1 a year while cover lasts", contract.maintenance_annuity()));
            let formula =
                format!("gross premium, (A + {acquisition} + {maintenance}·a(n)) / ((1 − {collection})·a(h))");
            grid.row(money("G", &formula, contract.gross_premium()));
            grid.row(money("G − P", "loading", contract.gross_premium() - contract.net_premium()));
        }
        if self.model.methods.contains(&Method::Zillmer) {
            let (added, allowance) =
                (Method::Zillmer.income(contract).levels[0], contract.product().zillmer.unwrap_or_default().allowance);
            let meaning = format!("added to P for {} months, {allowance} / a({0})", added.until);
            grid.row(money("Zillmer", &meaning, added.rate));
        }
        if let Some(Benchmarks { first_year_cost, renewal, life, .. }) = Benchmarks::of(contract)
            && self.model.net_methods().any(Method::is_modified)
        {
            grid.row(money("c", "first year's cost of cover", first_year_cost));
            grid.row(money("βF", "renewal premium of full preliminary term", renewal));
            grid.row(money("cL", "whole life: first year's cost of cover", life.first_year_cost));
            grid.row(money("P20", "whole life with 20 years of premiums", life.twenty_pay));
            grid.row(money("P19", "the same a year on, with 19 left", life.nineteen_pay));
            grid.row(money("PL", "whole life with premiums for life", life.ordinary));
            grid.row(money("PL1", "the same a year on", life.ordinary_renewal));
        }
        grid
    }

    fn modifications(&self) -> Option<Grid> {
        let title = "Modified premiums: α in the first year, β until month u, then P";
        let mut grid = Grid::new(title, 2, ["method", "chosen by", "α", "β", "u"]);
        for method in self.model.net_methods().filter(|method| method.is_modified()) {
            let Modification { alpha, beta, until, case } = method.modification(&self.at_issue());
            let [alpha, beta] = [alpha, beta].map(|premium| amount(self.policy.count * premium));
            grid.row([name_of(method), case.into(), alpha, beta, until.to_string()]);
        }
        (!grid.rows.is_empty()).then_some(grid)
    }

    fn terminal_reserves(&self) -> Option<Grid> {
        let columns = &self.found.terminal_reserves;
        let years = columns.first().map_or(0, Vec::len);
        let title = format!("Terminal reserves{}", raised(self.model.floor));
        let mut grid = Grid::new(title, 0, ["year".into()].into_iter().chain(self.model.net_methods().map(name_of)));
        (0..years).for_each(|year| _ = grid.amounts([year.to_string()], columns.iter().map(|column| column[year])));
        (!columns.is_empty()).then_some(grid)
    }

    fn interim(&self, position: Position) -> Option<Grid> {
        let (interim, state) = (self.model.interim_of(self.policy), self.state());
        let blend = interim.blend(position, self.months() as u32);
        let [from, to] = [blend.from, blend.to].map(|month| format!("W({month})"));
        let title = format!(
            "The step to the valuation date, at {} and {:.6} of the next (interim: {}): {:.6}·{from} + {:.6}·{to} + income held",
            counted(position.months as u64, "month", "months"),
            position.fraction,
            name_of(interim),
            1.0 - blend.share,
            blend.share,
        );
        let mut grid = Grid::new(title, 1, ["method".into(), from, to, "income held".into(), "reserve".into()]);
        for method in self.model.net_methods() {
            let reserves = SheetReserves::new(self.priced(), method);
            let [from, to] = [blend.from, blend.to].map(|month| reserves.at_month(0, state, month as usize));
            let parts = [from, to, reserves.in_state(state).held(0, &blend), reserves.at(0, state, interim, position)];
            grid.amounts([name_of(method)], parts.map(|part| self.policy.count * part));
        }
        (!grid.rows.is_empty()).then_some(grid)
    }
}
