//! The workbook's sheet of premiums, with the test that each modified method applies.

use super::book::{MONEY, RATE, Tab, WHOLE, formula};
use super::subject::Subject;
use crate::actuarial::method::{Benchmarks, Method, TIE};
use crate::names::name_of;

/// `a(u)`, for a month that a formula gives.
fn annuity(subject: &Subject, month: &str) -> String {
    match subject.own_formulas() {
        None => format!("({{N@0}}-INDEX({{N:}},{month}+1))/{{D@0}}"),
        Some(_) => format!("{{paying_from@0}}-INDEX({{paying_from:}},{month}+1)"),
    }
}

pub fn premiums(subject: &Subject) -> Tab {
    let (end, scale) = (subject.months(), subject.scale());
    // `amount` turns a figure per unit sum assured into this sheet's own unit.
    let (note, amount, benefits, maintenance, renewal) = match subject.own_formulas() {
        None => (
            "A name that ends in _rate is per unit sum assured.",
            "1",
            format!("({{claims@0}}+maturity*{{D@{end}}})/{{D@0}}"),
            annuity(subject, "cover_months"),
            format!("({{claims@12}}+maturity*{{D@{end}}})/{{D@0}}/(premium_annuity-first_annuity)"),
        ),
        Some(_) => (
            "A name that ends in _rate is for one policy.",
            "sum_assured",
            "{benefits0@0}".into(),
            "{kept_from@0}".into(),
            "{benefits0@12}/{annuity0@12}".into(),
        ),
    };
    let mut sheet = Tab::values("Premiums", &format!("Premiums are yearly amounts. {note}"));
    let mut unit = |name: &str, text: &str, meaning: &str| sheet.value(name, RATE, formula(text), meaning);
    unit("benefit_value", &benefits, "A: the value of the benefits at issue");
    unit("premium_annuity", &annuity(subject, "premium_months"), "a(h)");
    unit("cover_annuity", &maintenance, "a(n)");
    unit("net_rate", "benefit_value/premium_annuity", "P");
    let gross =
        format!("(benefit_value+{amount}*(acquisition+maintenance*cover_annuity))/((1-collection)*premium_annuity)");
    unit("gross_rate", &gross, "G");
    if subject.methods.contains(&Method::Zillmer) {
        let paid_off_over = annuity(subject, "zillmer_months");
        let added = format!("IF({amount}*zillmer_allowance=0,0,{amount}*zillmer_allowance/({paid_off_over}))");
        unit("zillmer_rate", &added, "what Zillmer adds to P before month z");
    }
    let modified: Vec<Method> = subject.methods.iter().copied().filter(|&method| method.is_modified()).collect();
    let has_renewals = Benchmarks::of(&subject.at_issue()).is_some();
    if has_renewals && !modified.is_empty() {
        let twenty_years = subject.end_of_table().min(240);
        unit("first_annuity", &annuity(subject, "12"), "a(12)");
        unit("renewal_rate", &renewal, "βF: full preliminary term's renewal premium");
        let first_cost = "(benefit_value-renewal_rate*(premium_annuity-first_annuity))/first_annuity";
        unit("first_cost_rate", first_cost, "c: the first year's cost of cover");
        let mut whole_life = |name: &str, text: &str, meaning: &str| unit(name, &format!("{amount}*{text}"), meaning);
        let life_first_cost = "({M@0}-{M@12})/({N@0}-{N@12})";
        whole_life("life_first_cost_rate", life_first_cost, "cL: whole life's first year's cost of cover");
        let twenty_pay = format!("{{M@0}}/({{N@0}}-{{N@{twenty_years}}})");
        whole_life("twenty_pay_rate", &twenty_pay, "P20: whole life with 20 years of premiums");
        let nineteen_pay = format!("IF({{N@12}}=0,{{M@0}}/{{N@0}},{{M@12}}/({{N@12}}-{{N@{twenty_years}}}))");
        whole_life("nineteen_pay_rate", &nineteen_pay, "P19: the same a year on");
        whole_life("life_rate", "{M@0}/{N@0}", "PL: whole life with premiums for life");
        whole_life("life_renewal_rate", "IF({N@12}=0,{M@0}/{N@0},{M@12}/{N@12})", "PL1: the same a year on");
    }
    sheet.value("net_premium", MONEY, formula(format!("{scale}*net_rate")), "P, for the sum assured");
    sheet.value("gross_premium", MONEY, formula(format!("{scale}*gross_rate")), "G, for the sum assured");
    sheet.value("loading", MONEY, formula("gross_premium-net_premium"), "G − P");
    for method in modified {
        modification(subject, &mut sheet, method, has_renewals);
    }
    sheet
}

fn modification(subject: &Subject, sheet: &mut Tab, method: Method, has_renewals: bool) {
    let name = name_of(method);
    let [passes, until, period, alpha, beta] =
        ["passes", "until", "annuity", "alpha", "beta"].map(|part| format!("{name}_{part}"));
    if !has_renewals {
        sheet.value(&until, WHOLE, formula("premium_months"), "u: with no renewal premiums the method is net level");
        sheet.value(&alpha, RATE, formula("net_rate"), "α");
        sheet.value(&beta, RATE, formula("net_rate"), "β");
        return;
    }
    let alpha_for_gap = |gap: &str| format!("net_rate-({gap})*(1-first_annuity/{period})");
    let (test, own_until, own_alpha, rule) = match method {
        Method::Illinois => {
            let alpha = alpha_for_gap("nineteen_pay_rate-life_first_cost_rate");
            (Some("twenty_pay_rate"), "MIN(premium_months,240)", alpha, "β − α = P19 − cL")
        }
        Method::Ohio => {
            let alpha = alpha_for_gap("life_renewal_rate-life_first_cost_rate");
            (Some("life_rate"), "premium_months", alpha, "β − α = PL1 − cL")
        }
        Method::Canadian => {
            let alpha = "net_rate-(life_rate-life_first_cost_rate)".into();
            (Some("life_rate"), "premium_months", alpha, "α = P − (PL − cL)")
        }
        Method::Crvm => {
            let alpha = alpha_for_gap("MAX(0,MIN(renewal_rate,nineteen_pay_rate)-first_cost_rate)");
            (None, "premium_months", alpha, "β − α = max(0, min(βF, P19) − c)")
        }
        Method::NewJersey => (None, "MIN(premium_months,240)", "first_cost_rate".into(), "α = c"),
        _ => (None, "premium_months", "first_cost_rate".into(), "α = c"),
    };
    let tested = |own: &str, otherwise: &str| {
        formula(if test.is_some() { format!("IF({passes},{own},{otherwise})") } else { own.into() })
    };
    if let Some(benchmark) = test {
        let meaning = "the method's test; a policy that fails it takes full preliminary term";
        sheet.value(&passes, "General", formula(format!("net_rate>{benchmark}*(1+{TIE:E})")), meaning);
    }
    sheet.value(&until, WHOLE, tested(own_until, "premium_months"), "u: the month from which P applies again");
    sheet.value(&period, RATE, formula(annuity(subject, &until)), "a(u)");
    sheet.value(&alpha, RATE, tested(&own_alpha, "first_cost_rate"), &format!("α, from {rule}"));
    let renewal = format!("(net_rate*{period}-{alpha}*first_annuity)/({period}-first_annuity)");
    sheet.value(&beta, RATE, formula(renewal), "β: with α, worth the same as P until month u");
}
