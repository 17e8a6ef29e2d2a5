//! The workbook's sheets of the net premium basis: rates, commutation columns and reserves.

use super::book::{COLUMN, Entry, MONEY, RATE, Tab, formula};
use super::multipliers::Rated;
use super::subject::{RADIX, Subject};
use crate::actuarial::method::Method;
use crate::actuarial::reserve::SMALLEST_FORWARD_D;
use crate::actuarial::risks::Risks;
use crate::basis::interest::Interest;
use crate::basis::mortality::Life;
use crate::names::name_of;
use crate::product::definition::Product;
use crate::product::plan::{ClaimTiming, LoanCover, Repayment};

/// Adds each life's rates, and the rate `{prefix}q` at which the first of them dies. `year` is a row's policy year.
/// Returns the reference to each life's rated rate.
pub fn death_rates(
    sheet: &mut Tab,
    prefix: &str,
    risks: &Risks,
    lives: [Option<Life>; 3],
    margin: &str,
    year: impl Fn(usize) -> usize,
) -> Vec<String> {
    let mut rates = Vec::new();
    for (index, life) in (0..).zip(lives).filter_map(|(index, life)| Some((index, life?))) {
        let (table, rated) = (format!("{prefix}table{index}"), format!("{prefix}rated{index}"));
        let (path, times) = (risks.mortality().path(life), Rated { name: None, life: index }.key(risks));
        let header = format!("table rate, {} from age {}", life.sex.name(), life.age);
        sheet.column(&table, &header, RATE, |row| Entry::Number(path.get(year(row)).copied().unwrap_or(1.0)));
        sheet.column(&rated, "rated; 1 at the table's last age", RATE, |row| match year(row) {
            year if year + 1 >= path.len() => Entry::Number(1.0),
            year => formula(format!("MIN(1,{{{table}}}*{{{times}@{year}}}{margin}*mortality_factor)")),
        });
        rates.push(format!("{{{rated}}}"));
    }
    sheet.filled(&format!("{prefix}q"), "q", RATE, &first_death(rates.iter().cloned()));
    rates
}

/// The rate at which the first of some lives dies, from each one's own.
pub fn first_death(rates: impl Iterator<Item = String>) -> String {
    format!("1-{}", rates.map(|rate| format!("(1-{rate})")).collect::<Vec<_>>().join("*"))
}

/// What a death costs in the month that `month` refers to.
pub fn cover(product: &Product, month: &str) -> String {
    if let Some(level) = product.plan.level_cover() {
        return level.to_string();
    }
    let paid = if product.loan.cover == LoanCover::ClosingBalance { format!("({month}+1)") } else { month.into() };
    let straight = format!("1-{paid}/loan_months");
    match product.loan.repayment {
        Repayment::Bullet => "1".into(),
        Repayment::EqualPrincipal => straight,
        Repayment::Annuity => format!(
            "IF(loan_rate=0,{straight},(1-(1+loan_rate/12)^({paid}-loan_months))/(1-(1+loan_rate/12)^(-loan_months)))"
        ),
    }
}

pub fn rates(subject: &Subject) -> Tab {
    let (basis, years) = (subject.model.basis(subject.policy), subject.end_of_table() / 12);
    let is_joint = subject.product().named_deaths().is_empty();
    let lives = if is_joint { subject.policy.lives } else { [subject.policy.lives[0], None, None] };
    let note = "By policy year, to the end of life: the modified methods compare the policy with whole life cover.";
    let mut sheet = Tab::table("Rates", note, years);
    sheet.numbered("year", "policy year", 1);
    sheet.column("basis_rate", "the basis's interest", RATE, |row| match &basis.interest {
        Interest::Flat(_) => formula("interest"),
        Interest::ByPolicyYear(rates) if row < rates.len() => Entry::Input(rates[row]),
        Interest::ByPolicyYear(_) => formula("{basis_rate-1}"),
        Interest::Vasicek(_) => {
            formula("vasicek_initial*EXP(-vasicek_speed*{year})+vasicek_mean*(1-EXP(-vasicek_speed*{year}))")
        }
    });
    sheet.filled("rate", "i", RATE, "{basis_rate}+interest_shift");
    death_rates(&mut sheet, "", &Risks::of_basis(subject.model, subject.policy), lives, "", |row| row);
    sheet.starting_at("alive", "l at the year's start", COLUMN, RADIX, "{alive-1}*(1-{q-1})");
    sheet
}

pub fn months(subject: &Subject) -> Tab {
    let (end, timing) = (subject.end_of_table(), subject.product().death_benefit_paid);
    let before =
        |last: usize, month: usize, text: String| if month < last { formula(text) } else { Entry::Number(0.0) };
    let note = "Commutation columns by month from issue. Deaths are uniform within each policy year.";
    let mut sheet = Tab::table("Months", note, end + 1);
    sheet.numbered("j", "month j", 0);
    sheet.column("i", "i", RATE, |month| before(end, month, format!("{{rate@{}}}", month / 12)));
    sheet.column("l", "l", COLUMN, |month| {
        before(end, month, format!("{{alive@{0}}}*(1-{{q@{0}}}*MOD({{j}},12)/12)", month / 12))
    });
    sheet.starting_at("v", "v", RATE, 1.0, "{v-1}*(1+{i-1})^(-1/12)");
    sheet.filled("D", "D", COLUMN, "{l}*{v}");
    sheet.filled("due", "share of a year's premium due", RATE, "IF(MOD({j},12/instalments)=0,1/instalments,0)");
    sheet.tail_sum("N", "N", "{D}*{due}");
    sheet.column("paid", "v when a claim is paid", RATE, |month| match timing {
        ClaimTiming::Immediately => {
            before(end, month, "IF(ABS({i})<1E-6,SQRT({v}*{v+1}),({v}-{v+1})/(LN(1+{i})/12))".into())
        }
        _ => before(end, month, format!("{{v@{}}}", timing.paid_at(month as u32))),
    });
    sheet.column("C", "C", COLUMN, |month| before(end, month, "({l}-{l+1})*{paid}".into()));
    sheet.tail_sum("M", "M", "{C}");
    if subject.own_formulas().is_some() {
        return sheet;
    }
    sheet.column("cover", "this policy's cover", RATE, |month| {
        before(subject.months(), month, cover(subject.product(), "{j}"))
    });
    sheet.tail_sum("claims", "M for that cover", "{C}*{cover}");
    sheet
}

/// A method's premium and its maintenance, as yearly rates in the month of the row.
pub fn income_rate(method: Method) -> (String, &'static str) {
    let (name, net) = (name_of(method), "IF({month}<premium_months,net_rate,0)");
    let premium = match method {
        Method::Zillmer => format!("{net}+IF({{month}}<zillmer_months,zillmer_rate,0)"),
        Method::PremiumSufficiency => "IF({month}<premium_months,(1-collection)*gross_rate,0)".into(),
        _ if method.is_modified() => {
            format!("IF({{month}}<MIN(12,premium_months),{name}_alpha,IF({{month}}<{name}_until,{name}_beta,{net}))")
        }
        _ => net.into(),
    };
    (premium, if method.counts_expenses() { "IF({month}<cover_months,maintenance,0)" } else { "0" })
}

pub fn monthly_reserves(subject: &Subject) -> Tab {
    let end = subject.months();
    let note = "Per unit sum assured. W is the reserve at the start of a month, before that month's income.";
    let mut sheet = Tab::table("Monthly", note, end + 1);
    sheet.numbered("month", "month j", 0);
    sheet.filled("benefits", "value of benefits from j", COLUMN, &format!("{{claims}}+maturity*{{D@{end}}}"));
    for &method in &subject.methods {
        let name = name_of(method);
        let (income, value, reserve) = (format!("income_{name}"), format!("value_{name}"), format!("reserve_{name}"));
        let (premium, maintenance) = income_rate(method);
        sheet.filled(&income, &format!("{name}: income"), RATE, &format!("({premium}-{maintenance})*{{due}}"));
        sheet.tail_sum(&value, &format!("{name}: value of income from j"), &format!("{{{income}}}*{{D}}"));
        let prospective =
            |month: usize| if month == end { "maturity".into() } else { format!("({{benefits}}-{{{value}}})/{{D}}") };
        let forward = |month: usize, own: String| {
            formula(format!("IF({{D}}<{},{},{own})", RADIX * SMALLEST_FORWARD_D, prospective(month)))
        };
        if method == Method::Retrospective {
            let step = format!("{{fund-1}}+{{{income}-1}}*{{D-1}}-{{C-1}}*{{cover-1}}");
            sheet.starting_at("fund", "premiums less cost of cover so far", COLUMN, 0.0, &step);
        }
        sheet.column(&reserve, &format!("{name}: W"), RATE, |month| match method {
            Method::Retrospective => forward(month, "{fund}/{D}".into()),
            Method::Fackler if month == 0 => Entry::Number(0.0),
            // (reserve + premium)·u − k, from the latest anniversary.
            Method::Fackler => {
                let start = (month - 1) / 12 * 12;
                let premium = format!("({{{value}@{start}}}-{{{value}}})/{{D@{start}}}");
                let cost = format!("({{claims@{start}}}-{{claims}})/{{D}}");
                forward(month, format!("({{{reserve}@{start}}}+{premium})*{{D@{start}}}/{{D}}-{cost}"))
            }
            _ => formula(prospective(month)),
        });
    }
    sheet
}

pub fn terminal_reserves(subject: &Subject) -> Tab {
    let until = subject.priced().sheet.until(0, subject.state());
    let mut sheet = Tab::table("Reserves", "The terminal reserve of each policy year.", until / 12 + 1);
    sheet.numbered("anniversary", "policy_year", 0);
    for name in subject.model.net_methods().map(name_of) {
        sheet.column(&format!("terminal_{name}"), &name, MONEY, |year| {
            let reserve = format!("{}*{{reserve_{name}@{}}}", subject.scale(), 12 * year);
            subject.floored(&reserve, (12 * year).checked_sub(1).filter(|_| 12 * year < until))
        });
    }
    sheet
}
