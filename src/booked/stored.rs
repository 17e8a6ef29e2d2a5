//! The provisions of a result folder. Those of an earlier release are made from its other tables.

use polars::prelude::{DataType, Expr, NULL, lit};

use super::frame::{CURRENCY, Frame, Measure, column};
use crate::error::Result;
use crate::names::name_of;
use crate::pipeline::booking::ProvisionKind;
use crate::pipeline::reports::later_name;
use crate::results::booked::Booked;
use crate::results::folder::ResultFolder;
use crate::valuation::table_builder::TableBuilder;

pub fn amounts() -> [Measure<'static>; 2] {
    ["amount", "ceded"].map(Measure::of)
}

/// The groups of a folder as a close's tables name them, without the currency.
pub fn groups_of(folder: &ResultFolder) -> Result<Vec<String>> {
    Ok(folder.groups()?.iter().map(|own| later_name(&own.name)).filter(|name| name != CURRENCY).collect())
}

pub fn no_text() -> Expr {
    lit(NULL).cast(DataType::String)
}

pub fn no_figure() -> Expr {
    lit(NULL).cast(DataType::Float64)
}

/// Gives a table the column `currency`, with the reporting one where a row has none.
pub fn with_currency(rows: &Frame, reporting: Option<&str>) -> Result<Frame> {
    let reporting = reporting.map_or_else(no_text, lit);
    rows.with([(CURRENCY, if rows.has(CURRENCY) { column(CURRENCY).fill_null(reporting) } else { reporting })])
}

/// The groups, `currency`, `kind`, `amount` and `ceded`, under the method of `booked`.
pub fn provisions(folder: &ResultFolder, booked: &Booked) -> Result<Frame> {
    let rows = match folder.table("provisions")? {
        Some(table) => Frame::of(&table)?,
        None => derived(folder, &name_of(booked.method))?,
    };
    let (rows, groups) = (with_currency(&rows, booked.conversion.currency.as_deref())?, groups_of(folder)?);
    let names = groups.iter().map(String::as_str).filter(|name| rows.has(name));
    rows.select(&names.chain([CURRENCY, "kind", "amount", "ceded"]).collect::<Vec<_>>())
}

/// A run without that table has no funds, tabarru' or treaties, so only short-term cover has to be told apart.
fn derived(folder: &ResultFolder, method: &str) -> Result<Frame> {
    let groups: Vec<String> = folder.groups()?.into_iter().map(|own| own.name).collect();
    let rename = |name: &str| if groups.iter().any(|group| group == name) { later_name(name) } else { name.into() };
    let liability = match folder.table("liability")? {
        Some(table) => Frame::of(&table)?.renamed(rename)?,
        None => of_totals(folder)?,
    };
    let liability = liability.only("method", |own| own == method)?;
    let or_nothing = |name: &str| if liability.has(name) { column(name) } else { lit(0.0) };
    let all = liability.with([("amount", column("reserve")), ("ceded", or_nothing("ceded"))])?;
    let keys: Vec<String> = groups.iter().map(|name| later_name(name)).filter(|name| all.has(name)).collect();
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    let of_kind =
        |rows: &Frame, kind: ProvisionKind| rows.sum_by(&keys, &amounts())?.with([("kind", lit(name_of(kind)))]);

    let products: Vec<serde_json::Value> = folder.part("/model/products")?;
    let short: Vec<&str> =
        products.iter().filter(|own| own["plan"] == "short_term").filter_map(|own| own["name"].as_str()).collect();
    let is_short = |product: &str| short.contains(&product);
    if short.is_empty() || short.len() == products.len() {
        return of_kind(
            &all,
            if short.is_empty() { ProvisionKind::PremiumReserve } else { ProvisionKind::UnearnedPremium },
        );
    }
    if all.has("product") {
        let long = of_kind(&all.only("product", |product| !is_short(product))?, ProvisionKind::PremiumReserve)?;
        return Frame::stack(&[long, of_kind(&all.only("product", is_short)?, ProvisionKind::UnearnedPremium)?]);
    }
    let is_wanted = |name: &str| name == "product" || name == method || groups.iter().any(|group| group == name);
    let Some(policies) = folder.columns_of("policies", is_wanted)? else {
        return of_kind(&all, ProvisionKind::PremiumReserve);
    };
    let mut policies = Frame::of(&policies)?.renamed(rename)?;
    let shares = folder
        .columns_of("inforce", |name| name == "ceded_share")?
        .filter(|own| own.num_columns() == 1 && !policies.has("ceded_share"));
    if let Some(shares) = shares {
        policies = policies.beside(&Frame::of(&shares)?, 0)?;
    }
    let share = if policies.has("ceded_share") {
        column("ceded_share").cast(DataType::Float64).fill_null(lit(0.0))
    } else {
        lit(0.0)
    };
    let unearned =
        policies.only("product", is_short)?.with([("amount", column(method)), ("ceded", column(method) * share)])?;
    let risk = all
        .with([("amount", or_nothing("unexpired_risk_added")), ("ceded", lit(0.0))])?
        .filter(column("amount").neq(lit(0.0)))?;
    let unearned = of_kind(&Frame::stack(&[unearned, risk])?, ProvisionKind::UnearnedPremium)?;
    let less = unearned.with([("amount", -column("amount")), ("ceded", -column("ceded"))])?;
    Frame::stack(&[of_kind(&Frame::stack(&[all, less])?, ProvisionKind::PremiumReserve)?, unearned])
}

/// For a run that wrote no `liability` either.
fn of_totals(folder: &ResultFolder) -> Result<Frame> {
    let totals: Vec<crate::results::record::MethodTotal> = folder.part("/totals")?;
    let mut table = TableBuilder::default();
    table.optional(CURRENCY, totals.iter().map(|own| own.currency.as_deref()).collect::<arrow_array::StringArray>());
    table.optional("method", totals.iter().map(|own| Some(&own.method)).collect::<arrow_array::StringArray>());
    table.doubles("reserve", totals.iter().map(|own| own.reserve).collect());
    Frame::of(&table.finish())
}
