//! The working of a row of short-term cover, as text and as a workbook's sheet.

use super::book::{DATE, MONEY, RATE, Tab, WHOLE, formula};
use super::excel::serial;
use super::policy_sheet;
use crate::actuarial::floor::Part;
use crate::actuarial::unearned::Unexpired;
use crate::basis::calendar::Position;
use crate::product::short_term::ShortTerm;
use crate::report::grid::{Grid, amount, count, percent};
use crate::valuation::find::Found;

/// Without a valuation date, the policy is shown on the day of its issue.
fn unexpired(found: &Found) -> Unexpired {
    Unexpired::at(found.model, &found.policy, found.position.unwrap_or(Position::at(0)))
        .expect("the policy has been valued")
}

/// The unexpired risk is tested on the product's total. So one row tells what it adds only if all have the same terms.
fn has_the_terms_of_every_row(cover: ShortTerm) -> bool {
    cover.commission_of_row.or(cover.claims_ratio_of_row).is_none()
}

/// What the row's unexpired risk adds to the liability, if that can be told.
pub fn risk_added(found: &Found) -> Option<f64> {
    found.model.product(&found.policy).short_term.filter(|&cover| has_the_terms_of_every_row(cover))?;
    Some(unexpired(found).parts()[Part::RiskAboveReserve].max(0.0))
}

pub fn grid(found: &Found) -> Grid {
    let (policy, now) = (&found.policy, unexpired(found));
    let Unexpired { cover, date, period, instalment } = now;
    let (days, left) = ((period.end - period.start).num_days(), (period.end - date).num_days());
    let renewal = if cover.renews { ", and then renews" } else { "" };
    let mut grid = Grid::new(format!("Unearned premium at {date}"), 2, [""; 0]);
    grid.fact("product", &format!("{}: short_term", found.model.product(policy).name));
    let months = policy.term_months.unwrap_or(0);
    grid.fact("term", &format!("{months} months{renewal}; frequency {}", policy.frequency.name()));
    let each = amount(ShortTerm::instalment(policy));
    grid.fact("instalment", &format!("{each} × {} = {}", count(policy.count), amount(instalment)));
    grid.fact("its period", &format!("{} to {}: {days} days, of which {left} are left", period.start, period.end));
    grid.fact("unexpired premium", &format!("the instalment × {left} / {days} = {}", amount(now.premium())));
    grid.fact(
        "reserve",
        &format!("that, less commission of {} = {}", percent(cover.commission), amount(now.reserve())),
    );
    if let Some(ratio) = cover.claims_ratio {
        let above = now.parts()[Part::RiskAboveReserve];
        let effect = match risk_added(found) {
            Some(added) => format!("which adds {} to the liability", amount(added)),
            None => format!(
                "which is {} {} the reserve. The liability adds only what the product's total risk is above its total reserve",
                amount(above.abs()),
                if above < 0.0 { "below" } else { "above" }
            ),
        };
        let risk = amount(now.premium() * ratio);
        grid.fact("unexpired risk", &format!("{} of the unexpired premium = {risk}, {effect}", percent(ratio)));
    }
    grid
}

pub fn sheet(found: &Found) -> Tab {
    let (policy, now) = (&found.policy, unexpired(found));
    let mut sheet = policy_sheet::blank();
    sheet.input("annual_premium", MONEY, policy.annual_premium.unwrap_or(0.0), "for one policy");
    sheet.input("policy_count", MONEY, policy.count, "the policies that the row stands for");
    sheet.fixed("instalments", WHOLE, 12 / policy.frequency.interval(), "a year; 1 for a single premium");
    sheet.fixed("period_start", DATE, serial(now.period.start), "of the days that the latest instalment covers");
    sheet.fixed("period_end", DATE, serial(now.period.end), "of those days");
    sheet.input("valuation_date", DATE, serial(now.date), "within that period");
    sheet.input("commission", RATE, now.cover.commission, "the share of the premium that is not held");
    let claims_ratio = now.cover.claims_ratio.unwrap_or(0.0);
    sheet.input("claims_ratio", RATE, claims_ratio, "expected claims and expenses, as a share of the premium");
    sheet.input("ceded_share", RATE, found.ceded_share.unwrap_or(0.0), "the share that is reinsured");
    let risk = match has_the_terms_of_every_row(now.cover) {
        true => (
            "unexpired_risk_added",
            "MAX(0,unexpired_premium*claims_ratio-reserve)",
            "this row's part of what the liability adds",
        ),
        false => (
            "risk_above_reserve",
            "unexpired_premium*claims_ratio-reserve",
            "the liability adds the product's total of this, if that is above 0",
        ),
    };
    for (name, text, meaning) in [
        ("net_premium", "policy_count*annual_premium*(1-commission)", "a yearly amount"),
        (
            "unexpired_premium",
            "policy_count*annual_premium/instalments*(period_end-valuation_date)/(period_end-period_start)",
            "the instalment, for the days that are left",
        ),
        ("reserve", "unexpired_premium*(1-commission)", "under every method"),
        risk,
        ("ceded", "ceded_share*reserve", "the reinsurers' share of the reserve"),
    ] {
        sheet.value(name, MONEY, formula(text), meaning);
    }
    sheet.fixed("as_computed", MONEY, now.reserve(), "the reserve as cadangan computed it");
    sheet
}
