//! The workbook's parts of `gpv`, its floor and its treaties. All are read from the projection with margins.

use super::book::{Entry, MONEY, Tab, WHOLE, formula};
use super::gpv_sheet::{GpvSheet, Paid};
use super::product_sheet::cell;
use crate::actuarial::floor::Floor;
use crate::product::gpv_formulas::StateColumns;

/// Adds their columns to the projection and their results to `results`. Returns the sheet of any treaties.
pub fn add(sheet: &mut GpvSheet, results: &mut Tab) -> Option<Tab> {
    let subject = sheet.products.subject;
    let (product, by_state) = (subject.product(), subject.gpv_formulas().map_or(&[][..], |own| &own.by_state));
    let mut result = |name: &str, text: &str, meaning: &str| results.value(name, MONEY, formula(text), meaning);
    let mut parts = Vec::new();
    if product.has_fund() {
        result("gpv_units", "policy_count*fund_value", "gpv: the part that is the policyholder's fund");
        parts.push(("gpv_units", "gpv_units"));
    }
    if product.has_tabarru() {
        add_tabarru(sheet, by_state);
        let value = format!("{}-{}", present_value("risk", "paid"), present_value("tabarru", "v"));
        result("gpv_tabarru", &value, "gpv: the value of the risk claims, less that of the tabarru'");
        parts.push(("gpv_tabarru", "MAX(0,gpv_tabarru)"));
    }
    let (mut rest, mut floored) = ("gpv_best_estimate+gpv_margin".to_string(), String::new());
    if !parts.is_empty() {
        parts.iter().for_each(|(part, _)| rest += &format!("-{part}"));
        parts.iter().for_each(|(_, raised)| floored += &format!("{raised}+"));
        result("gpv_company", &rest, "gpv: the rest, which is the company's own");
        rest = "gpv_company".into();
    }
    floored += &format!("MAX(0,{rest})");
    if let Some(value) = surrender_value_now(sheet, by_state).filter(|_| subject.model.floor == Floor::SurrenderValue) {
        floored = format!("MAX(policy_count*{value},{floored})");
    }
    if subject.model.floor.is_on_policies() {
        result("gpv_floored", &floored, "gpv: after the floor");
    }

    let treaties = sheet.products.projection.treaties();
    treaties.iter().for_each(|&treaty| add_treaty(sheet, by_state, treaty));
    (!treaties.is_empty()).then(|| {
        result("gpv_reinsured", "SUM({treaty_value:})", "gpv: the value of the treaties");
        treaty_sheet(sheet, &treaties)
    })
}

fn present_value(column: &str, discount: &str) -> String {
    format!("SUMPRODUCT({{padded_{column}:}},{{padded_{discount}:}})")
}

/// With a fund, it is worked out on the fund's `value`.
fn surrender_value_now(sheet: &GpvSheet, by_state: &[StateColumns]) -> Option<String> {
    let (products, subject) = (sheet.products, sheet.products.subject);
    let column = match subject.product().has_fund() {
        true => by_state[subject.state()].floor?,
        false => sheet.chances.states[subject.state()].surrender?,
    };
    Some(format!("{{{}c{column}@{}}}", products.benefits, subject.first_month()))
}

fn add_tabarru(sheet: &mut GpvSheet, by_state: &[StateColumns]) {
    let (chances, products) = (&sheet.chances, sheet.products);
    let paid_in = sheet.over_states(|state| {
        let each = cell(&products.formulas, by_state[state].tabarru, "0");
        format!("{{#force{state}}}*{}", chances.before(chances.states[state].until, &each))
    });
    let from_its_own_fund = |&(state, place): &(usize, usize)| {
        let (pay, fund) = (sheet.own_pay((state, place))?, products.of_fund("fund")?);
        let ends_the_policy = chances.states[state].events[place].then.is_none();
        ends_the_policy.then(|| format!("(-{})", sheet.on_each((state, place), &format!("MIN({pay},{fund})"))))
    };
    let claims = ["{#claims}".into()].into_iter().chain(sheet.events.iter().filter_map(from_its_own_fund)).collect();
    sheet.add_sum("tabarru", "tabarru'", Paid::AtStart, paid_in);
    sheet.add_sum("risk", "risk claims", Paid::Later, claims);
}

fn add_treaty(sheet: &mut GpvSheet, by_state: &[StateColumns], treaty: usize) {
    let (chances, products) = (&sheet.chances, sheet.products);
    let (mut pays, mut premiums) = (Vec::new(), Vec::new());
    for (state, own) in by_state.iter().enumerate() {
        let Some(terms) = own.treaties.iter().find(|terms| terms.treaty == treaty) else { continue };
        let [paid, premium] = [terms.pays, terms.premium].map(|column| cell(&products.formulas, Some(column), "0"));
        let (rules, event) = (&chances.states[state], (state, terms.event));
        pays.extend(sheet.events.contains(&event).then(|| sheet.on_each(event, &paid)));
        let premium = chances.while_possible(&rules.events[terms.event].payment, &premium);
        premiums.push(format!("{{#force{state}}}*{}", chances.before(rules.until, &premium)));
    }
    let name = &products.subject.model.shared.treaties[treaty].name;
    sheet.add_sum(&format!("recovered{treaty}"), &format!("treaty {name}: pays"), Paid::Later, pays);
    sheet.add_sum(&format!("ceded{treaty}"), &format!("treaty {name}: premium"), Paid::AtStart, premiums);
}

fn treaty_sheet(projected: &GpvSheet, treaties: &[usize]) -> Tab {
    let found = projected.products.subject.found;
    let note = "Present values with margins. No floor acts on them. The last two columns hold only while no yellow cell is changed.";
    let mut sheet = Tab::table("Treaties", note, treaties.len());
    sheet.column("treaty", "treaty", WHOLE, |row| Entry::Text(found.model.shared.treaties[treaties[row]].name.clone()));
    for (key, header, column, discount) in
        [("treaty_pays", "pays", "recovered", "paid"), ("treaty_premium", "premium", "ceded", "v")]
    {
        sheet.column(key, header, MONEY, |row| formula(present_value(&format!("{column}{}", treaties[row]), discount)));
    }
    sheet.filled("treaty_value", "value", MONEY, "{treaty_pays}-{treaty_premium}");
    sheet.column("treaty_engine", "as cadangan computed it", MONEY, |row| {
        let [pays, premium] = found.treaties[treaties[row]];
        Entry::Number(pays - premium)
    });
    sheet.filled("treaty_gap", "difference", MONEY, "{treaty_value}-{treaty_engine}");
    sheet
}
