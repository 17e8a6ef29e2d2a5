//! Expected flows that another system has projected.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use strum::VariantArray;

use super::place::{GROUP, MONTH};
use crate::basis::calendar::{month_end, month_number};
use crate::error::{Error, Result, choices, quoted};
use crate::ifrs17::flows::{Expected, Kind, Unexpired};
use crate::ifrs17::group::{Group, GroupModel, Groups};
use crate::input::list::{CURRENCY, Key, List, ListFile, any_of};
use crate::input::words;
use crate::limits;
use crate::names::name_of;

pub const KEYS: [Key; 9] = [
    GROUP,
    MONTH,
    Key("kind", "jenis"),
    Key("at_start", ""),
    Key("at_end", ""),
    Key("issue_month", ""),
    Key("model", ""),
    CURRENCY,
    Key("covers", ""),
];

/// The places of the [`KEYS`].
#[derive(Clone, Copy)]
enum Column {
    Group,
    Month,
    Kind,
    AtStart,
    AtEnd,
    IssueMonth,
    Model,
    Currency,
    Covers,
}

struct Reader<'r> {
    list: &'r List,
    columns: Vec<Option<usize>>,
    date: NaiveDate,
    opening: Option<NaiveDate>,
}

/// `earlier` are the groups of the `opening`, any of which a treaty may cover.
pub fn read(
    file: &ListFile,
    (opening, date): (Option<NaiveDate>, NaiveDate),
    earlier: &Groups,
) -> Result<(Groups, BTreeMap<String, Expected>, List)> {
    let mut list = List::open(file, "a table of expected flows", &|header| any_of(&KEYS, header))?;
    list.held.tidy_rows()?;
    let column = |(place, &key): (usize, &Key)| {
        if place <= Column::AtEnd as usize { list.required(key).map(Some) } else { list.optional(key) }
    };
    let columns = KEYS.iter().enumerate().map(column).collect::<Result<Vec<_>>>()?;
    let amounts = columns[Column::AtStart as usize];
    let reader = Reader { list: &list, columns, date, opening };
    let (groups, names) = reader.groups(earlier)?;
    let expected = reader.flows(&groups, &names)?;
    list.note_doubts("`issue_month`, `model`, `currency` or `covers`", amounts);
    Ok((groups, expected, list))
}

impl Reader<'_> {
    fn at(&self, column: Column) -> Option<usize> {
        self.columns[column as usize]
    }

    /// A column that the table lacks is blamed on the group.
    fn error(&self, row: usize, column: Column, problem: impl std::fmt::Display) -> Error {
        self.list.held.cell_error(row, self.at(column).or(self.at(Column::Group)).unwrap_or(0), problem)
    }

    /// The groups, and each row's.
    fn groups(&self, earlier: &Groups) -> Result<(Groups, Vec<String>)> {
        let [names, models, currencies, covers] =
            [Column::Group, Column::Model, Column::Currency, Column::Covers].map(|own| self.list.texts(self.at(own)));
        let (names, models, currencies, covers) = (names?, models?, currencies?, covers?);
        let (known, mut first_rows) = (Vec::from_iter(GroupModel::VARIANTS.iter().map(name_of)), BTreeMap::new());
        for (row, name) in names.iter().enumerate() {
            if name.is_empty() {
                return Err(self.list.lacks(row, self.at(Column::Group).unwrap_or(0)));
            }
            let model = if models[row].is_empty() { Some(0) } else { place_among(&known, &models[row]) };
            let unknown = || self.error(row, Column::Model, format!("is not a model. {}", among(&models[row], &known)));
            let group = Group {
                model: GroupModel::VARIANTS[model.ok_or_else(unknown)?],
                currency: currencies[row].to_uppercase(),
                portfolio: name.split('/').next().unwrap_or_default().into(),
                covers: Some(covers[row].clone()).filter(|own| !own.is_empty()),
                has_fund: false,
            };
            let (first, other) = first_rows.entry(name).or_insert_with(|| (row, group.clone()));
            if let Some((fact, [before, _])) = other.conflict(&group) {
                let column = [Column::Model, Column::Currency, Column::Covers]
                    .into_iter()
                    .find(|&own| KEYS[own as usize].0 == fact);
                let problem = format!(
                    "differs from line {}, where {} has {} as its `{fact}`. Give the same in every row of a group",
                    self.list.held.rows[*first].line,
                    quoted(name),
                    quoted(before)
                );
                return Err(self.error(row, column.unwrap_or(Column::Group), problem));
            }
            if first_rows.len() > limits::CONTRACT_GROUPS || name.len() > limits::LABEL_BYTES {
                let limit = format!("{} groups, with names of {} bytes", limits::CONTRACT_GROUPS, limits::LABEL_BYTES);
                return Err(self.error(row, Column::Group, format!("is over the limit of {limit}. Combine some")));
            }
        }
        let groups: Groups = first_rows.iter().map(|(name, (_, group))| (name.to_string(), group.clone())).collect();
        for (row, group) in first_rows.values() {
            let covered = group.covers.as_ref().map(|name| groups.get(name).or(earlier.get(name)));
            let problem = match (group.is_held(), covered) {
                (false, None) => continue,
                (false, Some(_)) => "is only for a treaty. Empty the cell, or give the `model` as `reinsurance`",
                (true, None) => "is not allowed for a treaty. Name the group that it covers, under `covers`",
                (true, Some(None)) => "is not a group of this close or of an earlier one. Correct it",
                (true, Some(Some(own))) if !matches!(own.model, GroupModel::General | GroupModel::VariableFee) => {
                    "is short-term cover or a treaty, whose reinsurance is not measured. Leave these rows out"
                }
                (true, Some(Some(own))) if own.currency != group.currency => {
                    "does not have the same currency as its treaty. Give the treaty's flows in the currency of that group"
                }
                _ => continue,
            };
            return Err(self.error(*row, Column::Covers, problem));
        }
        Ok((groups, names))
    }

    fn flows(&self, groups: &Groups, names: &[String]) -> Result<BTreeMap<String, Expected>> {
        let (list, date) = (self.list, self.date);
        let (months, issued) = (list.dates(self.at(Column::Month))?, list.dates(self.at(Column::IssueMonth))?);
        let amounts = [list.numbers(self.at(Column::AtStart))?, list.numbers(self.at(Column::AtEnd))?];
        let of_kinds =
            [Vec::from_iter(Kind::VARIANTS.iter().map(name_of)), Unexpired::VARIANTS.iter().map(name_of).collect()];
        let mut all: BTreeMap<String, Expected> =
            groups.keys().map(|name| (name.clone(), Expected::default())).collect();
        let mut room = limits::GROUP_MONTHS;
        for (row, kind) in list.texts(self.at(Column::Kind))?.iter().enumerate() {
            let month = months[row].ok_or_else(|| list.lacks(row, self.at(Column::Month).unwrap_or(0)))?;
            let (model, amounts) = (groups[&names[row]].model, amounts.each_ref().map(|own| own[row].unwrap_or(0.0)));
            let known = &of_kinds[usize::from(model == GroupModel::PremiumAllocation)];
            let unknown =
                || format!("is not a kind that a group under `{}` has. {}", name_of(model), among(kind, known));
            let kind = place_among(known, kind).ok_or_else(|| self.error(row, Column::Kind, unknown()))?;
            let expected = all.get_mut(&names[row]).expect("every row's group is known");
            if model == GroupModel::PremiumAllocation {
                let wrong = [
                    (Column::Month, month != date),
                    (Column::AtStart, amounts[0] != 0.0),
                    (Column::IssueMonth, issued[row].is_some()),
                ];
                if let Some((column, _)) = wrong.into_iter().find(|own| own.1) {
                    let problem = format!(
                        "does not fit short-term cover. Give its balances under `at_end`, with the `month` {date} and no `issue_month`"
                    );
                    return Err(self.error(row, column, problem));
                }
                expected.unexpired[kind] += amounts[1];
                continue;
            }
            self.check_months(row, month, issued[row])?;
            let kind = Kind::VARIANTS[kind];
            if let Some(place) = amounts.iter().position(|&units| kind == Kind::Units && units < 0.0) {
                return Err(self.error(
                    row,
                    [Column::AtStart, Column::AtEnd][place],
                    "is below 0, but coverage units must be 0 or more. Correct it",
                ));
            }
            let flows = match issued[row] {
                Some(issued) => expected.new.entry(month_number(issued)).or_default(),
                None => &mut expected.closing,
            };
            room += flows.months();
            flows.add(month_number(month), kind, amounts);
            let problem = || {
                format!(
                    "is over the limit of {} months of flows over all groups. Combine some groups",
                    limits::GROUP_MONTHS
                )
            };
            room = room.checked_sub(flows.months()).ok_or_else(|| self.error(row, Column::Month, problem()))?;
        }
        Ok(all)
    }

    fn check_months(&self, row: usize, month: NaiveDate, issued: Option<NaiveDate>) -> Result<()> {
        let date = self.date;
        for (column, own) in [(Column::Month, month), (Column::IssueMonth, issued.unwrap_or(date))] {
            if own != month_end(own) {
                return Err(self.error(
                    row,
                    column,
                    format!("is not the last day of a month. Write {}", month_end(own)),
                ));
            }
        }
        let (column, problem) = match (issued, self.opening) {
            _ if month_number(month) - month_number(date) > limits::FLOW_MONTHS => (
                Column::Month,
                format!("is over the limit of {} months after the close. Correct it", limits::FLOW_MONTHS),
            ),
            (None, _) if month <= date => (
                Column::Month,
                format!(
                    "is not after the close of {date}. Use the flows of this date. For a new contract's, give its `issue_month`"
                ),
            ),
            (Some(_), None) => (
                Column::IssueMonth,
                format!(
                    "marks new contracts, but a contract can be new only if there is a close before {date}. Close the date before it first, or leave these rows out"
                ),
            ),
            (Some(issued), Some(opening)) if issued <= opening || issued > date => (
                Column::IssueMonth,
                format!(
                    "is not in the period after {opening} and up to {date}. Use the flows of this date. A contract that is reported late joins the period's first month"
                ),
            ),
            (Some(issued), _) if month < issued => (
                Column::Month,
                format!("is before its `issue_month`, {issued}. Put earlier flows under `at_start` of that month"),
            ),
            _ => return Ok(()),
        };
        Err(self.error(row, column, problem))
    }
}

fn place_among(known: &[String], word: &str) -> Option<usize> {
    known.iter().position(|own| own == word).or_else(|| known.iter().position(|own| words::are_alike(own, word)))
}

fn among(word: &str, known: &[String]) -> String {
    choices(word, known.iter().map(String::as_str))
}
