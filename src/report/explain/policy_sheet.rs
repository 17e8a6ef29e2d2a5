//! The workbook's first sheet: the policy, its product and its basis, as the cells that every formula starts from.

use super::book::{Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::subject::Subject;
use crate::actuarial::method::Method;
use crate::basis::interest::Interest;
use crate::names::name_of;

pub fn blank() -> Tab {
    let note = "Change a yellow cell and everything follows. In Excel, choose Enable Editing to see the figures.";
    Tab::values("Policy", note)
}

pub fn inputs(subject: &Subject) -> Tab {
    use Entry::{Input, Text};
    let policy = subject.policy;
    let (product, basis) = (subject.product(), subject.model.basis(policy));
    let mut sheet = blank();
    match basis.interest {
        _ if product.has_fund() => {}
        Interest::Flat(rate) => sheet.input("interest", RATE, rate, "yearly effective interest rate"),
        Interest::ByPolicyYear(_) => {}
        Interest::Vasicek(model) => {
            sheet.input("vasicek_initial", RATE, model.initial, "the rate at issue");
            sheet.input("vasicek_mean", RATE, model.mean, "the rate that it tends to");
            sheet.input("vasicek_speed", RATE, model.speed, "how fast");
        }
    }
    if !product.has_fund() {
        sheet.input("interest_shift", RATE, 0.0, "added to the rate of every policy year on the sheet Rates");
    }
    sheet.input("sum_assured", MONEY, policy.sum_assured, "for one policy");
    sheet.input("policy_count", MONEY, policy.count, "the policies that the row stands for");
    sheet.value("total_assured", MONEY, formula("sum_assured*policy_count"), "the results are for all of them");
    let plan = format!("{}, death benefit paid {}", name_of(product.plan), name_of(product.death_benefit_paid));
    sheet.value("product_name", WHOLE, Text(product.name.clone()), &plan);
    sheet.value(
        "basis_name",
        WHOLE,
        Text(basis.name.clone()),
        "the multiples of its tables are on the sheet Multipliers",
    );
    sheet.fixed("mortality_factor", RATE, policy.mortality_factor, "the policy's health rating");
    sheet.fixed("cover_months", WHOLE, subject.months() as f64, "n");
    let premium_months = subject.span().premium_months.min(subject.months()) as u32;
    sheet.fixed("premium_months", WHOLE, premium_months, "h");
    let instalments = 12 / policy.frequency.interval();
    sheet.fixed("instalments", WHOLE, instalments, "k, a year; a single premium is one yearly premium");
    let (premium, meaning) = match (policy.annual_premium, subject.own_formulas()) {
        (Some(given), _) => (Input(given), "the premium charged for one policy"),
        (None, Some(formulas)) if formulas.benefits_follow_the_premium => (
            Input(subject.premium),
            "the premium charged for one policy. After a change, set it to gross_rate until the two agree",
        ),
        (None, Some(_)) => (formula("gross_rate"), "the premium charged for one policy"),
        (None, None) => (formula("sum_assured*gross_rate"), "the premium charged for one policy"),
    };
    sheet.value("annual_premium", MONEY, premium, meaning);
    if product.has_fund() {
        sheet.input("fund_value", MONEY, policy.fund_value(), "the fund of one policy, on the valuation date");
        for name in ["net_premium", "gross_premium"] {
            sheet.value(name, MONEY, formula("policy_count*annual_premium"), "with a fund, it is the premium charged");
        }
    }
    if let Some(share) = subject.found.ceded_share {
        sheet.input("ceded_share", RATE, share, "the share that is reinsured");
    }
    if subject.own_formulas().is_none() {
        let maturity = product.plan.maturity(subject.span().can_be_survived);
        sheet.fixed("maturity", WHOLE, maturity, "paid at month n, per unit sum assured");
    }
    if product.plan.covers_a_loan() {
        sheet.fixed("loan_months", WHOLE, policy.term_months.unwrap_or(0), &name_of(product.loan.repayment));
    }
    if product.needs_loan_rate() {
        sheet.input("loan_rate", RATE, policy.loan_rate, "nominal yearly rate of the loan");
    }
    if !product.has_fund() {
        let expenses = product.expenses.unwrap_or_default();
        sheet.input("acquisition", RATE, expenses.acquisition, "expense at issue, per unit sum assured");
        sheet.input("collection", RATE, expenses.collection, "expense as a share of each gross premium");
        sheet.input("maintenance", RATE, expenses.maintenance, "expense each year, per unit sum assured");
    }
    if subject.methods.contains(&Method::Zillmer) {
        let zillmer = product.zillmer.unwrap_or_default();
        sheet.input("zillmer_allowance", RATE, zillmer.allowance, "per unit sum assured");
        sheet.fixed("zillmer_months", WHOLE, zillmer.months(premium_months), "z, over which it is paid off");
    }
    if let Some(position) = subject.found.position {
        sheet.fixed("months_completed", WHOLE, position.months, "d, at the valuation date");
        sheet.fixed("month_fraction", RATE, position.fraction, "f, the share of the next month that has run");
    }
    sheet
}
