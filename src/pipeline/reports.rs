//! Which tables a run writes, in which formats, and how it groups them.

use strum::VariantArray;

use super::check;
use super::columns::requested_fields;
use super::file::{Format, PipelineFile, TableName};
use super::portfolio::Source;
use super::views::{self, View};
use super::yaml::Place;
use crate::actuarial::model::Model;
use crate::actuarial::payment::PaymentKind;
use crate::error::{Result, quoted};
use crate::input::portfolio::definition::Definition;
use crate::input::portfolio::field::{Field, Kind};
use crate::input::words;
use crate::limits;
use crate::names::name_of;

/// Names that result tables use for their own columns, besides those of methods and cash flows.
const RESULT_COLUMNS: &str = "valuation_date valuation_year month method policies sum_assured net_premium gross_premium \
    loading reserve best_estimate margin floor_added gpv_best_estimate gpv_margin scenario change present_value step amount \
    policy_status opening new_business interest cost_of_cover deaths other_exits data_changes basis_change interim floor closing";

/// Where a group's name comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GroupKey {
    /// The value as it was understood, so that `L` and `male` are one group.
    Field(Field),
    Plan,
    IssueYear,
    /// An index into [`Reports::extras`].
    Extra(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct GroupColumn {
    pub name: String,
    pub key: GroupKey,
    pub kind: Kind,
}

impl GroupColumn {
    pub fn of_field(field: Field) -> Self {
        Self { name: field.name().into(), key: GroupKey::Field(field), kind: field.kind() }
    }

    pub fn is_currency(&self) -> bool {
        self.name == Field::Currency.name()
    }
}

/// The columns of the tables of a close, which came after a group could have any of these names.
const LATER_COLUMNS: &str = "kind ceded exchange_rate reporting_amount reporting_ceded previous_reporting_amount \
    reporting_currency opening_date closing_date cause booked_amount policy_year decrement exposure expected actual \
    expected_sum_assured actual_sum_assured paid";

/// A group's name in those tables.
pub fn later_name(group: &str) -> String {
    let is_taken = LATER_COLUMNS.split(' ').any(|column| column.eq_ignore_ascii_case(group));
    if is_taken { format!("group_{group}") } else { group.into() }
}

pub struct Reports {
    pub group_by: Vec<GroupColumn>,
    /// The group columns that have no meaning of their own.
    pub extras: Vec<Definition<()>>,
    /// Further columns that `inforce` keeps as text.
    pub kept: Vec<Definition<()>>,
    pub tables: Vec<TableName>,
    pub formats: Vec<Format>,
    pub views: Vec<View>,
}

impl Reports {
    pub fn idle_format(&self, root: &Place) -> Option<String> {
        let is_idle = self.formats.contains(&Format::PolicyCsv) && !self.tables.contains(&TableName::Policies);
        let problem = "`policy_csv` has no effect without the table `policies`. Add that to `reports.tables`";
        is_idle.then(|| root.at("reports").at("formats").warning(problem))
    }
}

pub fn resolve(
    root: &Place,
    file: &mut PipelineFile,
    portfolio: &[Source],
    model: &Model,
    is_a_close: bool,
) -> Result<Reports> {
    let place = root.at("reports");
    let is_dated = file.valuation_date.is_some();
    let lacks = |table: TableName| match table {
        TableName::Policies | TableName::Reserves | TableName::Inforce => None,
        _ if !is_dated => Some("a `valuation_date`"),
        TableName::Sensitivities if file.sensitivities.is_empty() => Some("`sensitivities`"),
        TableName::Distribution if file.simulation.is_none() => Some("a `simulation`"),
        TableName::Reinsurance if !model.has_treaties() => Some("a treaty under `reinsurance`"),
        _ => None,
    };
    let has_terminal_reserves = file.methods.iter().any(|&method| method != crate::actuarial::method::Method::Gpv);
    let mut tables = file.reports.tables.clone().unwrap_or_else(|| {
        let applies =
            |&table: &TableName| lacks(table).is_none() && (table != TableName::Reserves || has_terminal_reserves);
        TableName::VARIANTS.iter().copied().filter(applies).collect()
    });
    check::distinct(&place.at("tables"), &tables)?;
    if let Some((index, needed)) = tables.iter().enumerate().find_map(|(index, &table)| Some((index, lacks(table)?))) {
        let problem = format!("the table `{}` needs {needed}. Add that, or remove the table", name_of(tables[index]));
        return Err(place.at("tables").at(index).error(problem));
    }
    // What these add to the liability, or how it splits, is in no other table.
    let is_booked =
        ["method", "currency", "exchange_rates", "other_reserves", "views"].iter().any(|key| place.at(key).is_given());
    let needs_provisions = is_booked || model.has_funds() || model.has_tabarru() || model.has_treaties();
    let needed = [
        (TableName::Inforce, is_a_close || file.ifrs17.is_some()),
        (TableName::Liability, is_a_close),
        (TableName::Provisions, is_a_close || needs_provisions),
        (TableName::Controls, is_a_close || root.at("controls").is_given()),
    ];
    for (table, _) in needed.into_iter().filter(|&(table, is_needed)| is_needed && lacks(table).is_none()) {
        tables.extend((!tables.contains(&table)).then_some(table));
    }
    file.reports.tables = Some(tables.clone());
    let views = if is_dated { views::resolve(&place.at("views"), &file.reports, &tables)? } else { Vec::new() };

    let formats = file.reports.formats.get_or_insert_default();
    check::distinct(&place.at("formats"), formats)?;
    if !formats.contains(&Format::Parquet) {
        formats.insert(0, Format::Parquet);
    }
    let mut reports =
        Reports { group_by: Vec::new(), extras: Vec::new(), kept: Vec::new(), tables, formats: formats.clone(), views };

    let names = file.reports.group_by.get_or_insert_with(|| vec!["product".into()]);
    if names.len() > limits::GROUP_COLUMNS {
        let problem =
            format!("there are more than the limit of {} columns. Group by fewer columns", limits::GROUP_COLUMNS);
        return Err(place.at("group_by").error(problem));
    }
    check::distinct(&place.at("group_by"), &names.iter().map(|name| words::plain(name)).collect::<Vec<_>>())?;
    let methods: Vec<String> = file.methods.iter().map(name_of).collect();
    for (index, name) in names.iter().enumerate() {
        let (place, plain) = (place.at("group_by").at(index), words::plain(name));
        let mut taken = RESULT_COLUMNS
            .split(' ')
            .chain(PaymentKind::shown(model.has_funds()).iter().map(|kind| kind.column()))
            .chain(["units", "gpv_units", "fund_change"].into_iter().filter(|_| model.has_funds()))
            .chain(["tabarru", "gpv_tabarru"].into_iter().filter(|_| model.has_tabarru()))
            .chain(["treaty", "pays", "premium", "value", "gpv_reinsured"].into_iter().filter(|_| model.has_treaties()))
            .chain(model.has_formula_products().then_some("state_changes"))
            .chain(["earned", "unexpired_risk_added"].into_iter().filter(|_| model.has_short_term()))
            .chain(methods.iter().map(String::as_str));
        if taken.any(|column| words::plain(column) == plain) {
            let remedy = format!(
                "Copy it to another name under `portfolio`, as in `formulas: {{ my_{name}: {name} }}`, and group by that"
            );
            return Err(place.error(format!("{} is a column of the results. {remedy}", quoted(name))));
        }
        let mut defined = portfolio.iter().flat_map(|Source { shaping, .. }| {
            shaping
                .formulas
                .iter()
                .map(|formula| &formula.name)
                .chain(shaping.columns.iter().map(|column| &column.name))
        });
        let is_defined = defined.any(|defined| words::plain(defined) == plain);
        let requested = requested_fields(model).into_iter().find(|field| words::plain(field.name()) == plain);
        reports.group_by.push(match (Field::named(name).or(requested), plain.as_str()) {
            (Some(field), _) => GroupColumn::of_field(field),
            (_, "plan") if !is_defined => GroupColumn { name: "plan".into(), key: GroupKey::Plan, kind: Kind::Text },
            (_, "issueyear") if !is_defined => {
                GroupColumn { name: "issue_year".into(), key: GroupKey::IssueYear, kind: Kind::Integer }
            }
            _ => {
                reports.extras.push(Definition { name: name.clone(), value: (), blame: place.blame() });
                GroupColumn { name: name.clone(), key: GroupKey::Extra(reports.extras.len() - 1), kind: Kind::Text }
            }
        });
    }
    Ok(reports)
}
