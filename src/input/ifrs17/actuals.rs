//! The actuals of one period: what fell due, was incurred and was paid.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use strum::VariantArray;

use super::place::{CellPlace, GROUP, MONTH};
use crate::basis::calendar::{month_end, month_number, month_start};
use crate::error::{Error, Result};
use crate::ifrs17::actuals::{COLUMNS, Column};
use crate::ifrs17::flows::Month;
use crate::input::files;
use crate::input::list::{Key, List, ListFile, any_of};
use crate::names::name_of;

const POLICY_ID: Key = Key("policy_id", "policyno policynumber nopolis nomorpolis");
const TREATY: Key = Key("treaty", "");

/// The amounts come first, in the order of [`Column`].
pub const KEYS: [Key; COLUMNS + 4] = [
    Key("premiums", "premium premi"),
    Key("acquisition", "akuisisi"),
    Key("investment_component", "komponeninvestasi"),
    Key("claims", "claim klaim"),
    Key("expenses", "expense biaya"),
    Key("earlier_claims", ""),
    Key("received", "diterima"),
    Key("paid", "dibayar"),
    Key("fund_return", ""),
    MONTH,
    GROUP,
    POLICY_ID,
    TREATY,
];

/// Whom some rows are for, and any treaty.
#[derive(PartialEq, Eq, Hash)]
pub struct Owner {
    pub is_a_policy: bool,
    pub name: String,
    pub treaty: String,
}

pub struct Rows {
    /// The first row's cells for the name, and for any treaty.
    pub places: [CellPlace; 2],
    pub amounts: [f64; COLUMNS],
}

#[derive(Default)]
pub struct ActualRows {
    /// Whether any file that has rows in the period has each column.
    pub has: [bool; COLUMNS],
    pub by_owner: IndexMap<Owner, Rows>,
    /// Each month that has rows, in the period or not.
    pub months: BTreeMap<Month, MonthRows>,
    /// Those that have rows in the period, each with its hash and its columns.
    files: Vec<(PathBuf, String, [bool; COLUMNS])>,
}

pub struct MonthRows {
    pub first: CellPlace,
    pub totals: [f64; COLUMNS],
    has: [bool; COLUMNS],
}

/// `list` is a file, a folder or a glob. Each file is handed to `record` once it has been read.
pub fn read(
    list: &ListFile,
    period: RangeInclusive<Month>,
    warnings: &mut Vec<String>,
    mut record: impl FnMut(&List) -> Result<()>,
) -> Result<ActualRows> {
    let found = files::expand(&list.path, warnings);
    let mut rows = ActualRows::default();
    for file in found.map_err(|error| error.reworded(|text| text.replace("portfolio file", "table of actuals")))? {
        let file = ListFile { path: file.path, ..list.clone() };
        let mut list = List::open(&file, "a table of actuals", &|header| any_of(&KEYS, header))?;
        rows.add(&mut list, &period)?;
        record(&list)?;
    }
    rows.check_for_a_gap(&list.path, period.clone())?;
    rows.check_columns(period, warnings).map(|()| rows)
}

impl ActualRows {
    /// Each month needs a row, unless the whole period has its totals in its last month.
    fn check_for_a_gap(&self, path: &Path, period: RangeInclusive<Month>) -> Result<()> {
        let has_totals = self.months.range(period.clone()).map(|own| own.0).eq([period.end()]);
        let Some(gap) = period.clone().find(|month| !has_totals && !self.months.contains_key(month)) else {
            return Ok(());
        };
        let lack = format!(
            "no row is in the month that ends on {}. Add that month's actuals. If there were none, add a row with 0",
            month_end(month_start(gap))
        );
        Err(match (self.months.range(..gap).next_back(), self.months.range(gap..).next()) {
            (Some((_, before)), _) => before.first.error(format!("is followed by a missing month: {lack}")),
            (_, Some((_, after))) => after.first.error(format!("comes after a missing month: {lack}")),
            _ => Error::in_file(path, lack),
        })
    }

    /// A default stands in only for a column that the whole period lacks. Elsewhere a lacking one would count as 0.
    fn check_columns(&self, period: RangeInclusive<Month>, warnings: &mut Vec<String>) -> Result<()> {
        let given = Column::VARIANTS.iter().filter(|&&own| self.has[own as usize] && own != Column::EarlierClaims);
        for (month, &column) in
            self.months.range(period).flat_map(|own| given.clone().map(move |column| (own.1, column)))
        {
            if !month.has[column as usize] {
                let name = name_of(column);
                return Err(month.first.error(format!(
                    "is in a month that has no column `{name}`, though another month of the period has. Add that column"
                )));
            }
        }
        let payments = [
            (Column::Received, &[Column::Premiums][..]),
            (Column::Paid, &[Column::Claims, Column::Expenses, Column::InvestmentComponent]),
        ];
        for (paid, due) in payments.into_iter().filter(|own| self.has[own.0 as usize]) {
            let lacking =
                self.files.iter().filter(|(.., has)| !has[paid as usize] && due.iter().any(|&own| has[own as usize]));
            let problem = format!(
                "another file has a column `{}` and this has none, so these amounts count as not yet paid. Add that column. An empty cell in it also means not yet paid",
                name_of(paid)
            );
            warnings.extend(lacking.map(|(path, ..)| Error::in_file(path, &problem).to_string()));
        }
        Ok(())
    }

    fn add_file(&mut self, path: &Path, has: [bool; COLUMNS]) -> Result<()> {
        let hash = files::sha256(path, &Default::default())?;
        if let Some((other, ..)) = self.files.iter().find(|own| own.1 == hash) {
            let problem = format!(
                "this has the same content as {}, so its actuals would count twice. Remove one",
                other.display()
            );
            return Err(Error::in_file(path, problem));
        }
        self.has = std::array::from_fn(|column| self.has[column] || has[column]);
        self.files.push((path.into(), hash, has));
        Ok(())
    }

    fn add(&mut self, list: &mut List, period: &RangeInclusive<Month>) -> Result<()> {
        list.held.drop_totals();
        list.held.tidy_rows()?;
        let (month_column, id_column, treaty_column) =
            (list.required(MONTH)?, list.optional(POLICY_ID)?, list.optional(TREATY)?);
        let group_column = if id_column.is_some() { list.optional(GROUP)? } else { Some(list.required(GROUP)?) };
        let columns = KEYS[..COLUMNS].iter().map(|&key| list.optional(key)).collect::<Result<Vec<_>>>()?;
        if columns.iter().all(Option::is_none) {
            list.required(KEYS[0])?;
        }
        let amounts = columns.iter().map(|&column| list.numbers(column)).collect::<Result<Vec<_>>>()?;
        let (groups, ids, treaties) = (list.texts(group_column)?, list.texts(id_column)?, list.texts(treaty_column)?);
        let (has, mut is_used) = (std::array::from_fn(|column| columns[column].is_some()), false);
        for (row, date) in list.months(month_column)?.into_iter().enumerate() {
            let month = month_number(date.ok_or_else(|| list.lacks(row, month_column))?);
            let first = || MonthRows { first: CellPlace::of(list, row, month_column), totals: [0.0; COLUMNS], has };
            let of_month = self.months.entry(month).or_insert_with(first);
            let amounts: [f64; COLUMNS] = std::array::from_fn(|column| amounts[column][row].unwrap_or(0.0));
            of_month.has = std::array::from_fn(|column| of_month.has[column] || has[column]);
            of_month.totals.iter_mut().zip(amounts).for_each(|(total, amount)| *total += amount);
            if !period.contains(&month) {
                continue;
            }
            let is_a_policy = groups[row].is_empty() && !ids[row].is_empty();
            let column = if is_a_policy { id_column } else { group_column.or(id_column) }.unwrap_or(month_column);
            let name = if is_a_policy { &ids[row] } else { &groups[row] };
            if name.is_empty() {
                return Err(list.lacks(row, column));
            }
            let places = || [column, treaty_column.unwrap_or(column)].map(|column| CellPlace::of(list, row, column));
            let owner = Owner { is_a_policy, name: name.clone(), treaty: treaties[row].clone() };
            let own = self.by_owner.entry(owner).or_insert_with(|| Rows { places: places(), amounts: [0.0; COLUMNS] });
            own.amounts.iter_mut().zip(amounts).for_each(|(total, amount)| *total += amount);
            is_used = true;
        }
        list.note_doubts("an amount", columns.into_iter().flatten().next());
        if is_used { self.add_file(&list.held.table.path, has) } else { Ok(()) }
    }
}
