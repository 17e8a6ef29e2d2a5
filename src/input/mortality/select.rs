//! A select table in a sheet or a text file: a column for each policy year, and then the ultimate one.

use super::columns::Meaning;
use super::grid::Grid;
use super::roles;
use super::tables::{Layout, Tables, sex_named_in, table};
use crate::basis::mortality::Select;
use crate::error::Result;
use crate::input::choice::Role;
use crate::input::number::Size;
use crate::names::name_of;

impl Grid<'_> {
    /// The columns of a select table in order, the ultimate one last. Fewer than two for any other table.
    pub(super) fn select_columns(&self) -> Vec<usize> {
        let all = 0..self.meanings.len();
        let mut columns: Vec<usize> = all.clone().filter(|&column| self.meanings[column].is_select()).collect();
        // A textbook gives select survivors beside the select rates.
        if columns.iter().any(|&column| !self.meanings[column].is_of_survivors()) {
            columns.retain(|&column| !self.meanings[column].is_of_survivors());
        }
        columns.sort_by_key(|&column| if let Meaning::Chosen(place) = self.meanings[column] { place } else { column });
        let Some(&last) = columns.last() else { return columns };
        let ultimate = all.skip(last + 1).find(|&column| match (self.meanings[last], self.meanings[column]) {
            (Meaning::Duration { of_survivors: true, .. }, next) => next == Meaning::Survivors { sex: None },
            (Meaning::Duration { .. }, next) => matches!(next, Meaning::Deaths { sex: None, .. }),
            _ => false,
        });
        columns.into_iter().chain(ultimate).collect()
    }

    fn layout(&self, age_column: usize, columns: &[usize], setting: Option<Layout>) -> Result<Layout> {
        let fail = |problem: &str| self.held.table.header_error(problem);
        let by_notation = columns.iter().find_map(|&column| self.meanings[column].layout()).or_else(|| {
            // `q[x]` beside a plain `qx`.
            let is_textbook = columns.len() == 2 && self.held.header(columns[0]).contains('[');
            (is_textbook && !self.meanings[columns[1]].is_select()).then_some(Layout::AttainedAge)
        });
        if let (Some(set), Some(written)) = (setting, by_notation)
            && set != written
        {
            let key = self.held.options.key("layout");
            return Err(fail(&format!("the headers show that the rows are by {}. Remove `{key}`", name_of(written))));
        }
        setting.or(by_notation).or(self.meanings[age_column].layout()).ok_or_else(|| {
            let [by_issue, by_attained] =
                [Layout::IssueAge, Layout::AttainedAge].map(|layout| self.held.options.setting("layout", name_of(layout)));
            fail(&format!("this is a select table, and its rows could be issue ages or attained ages. Set {by_issue} or {by_attained}"))
        })
    }

    pub(super) fn select(&self, age_column: usize, columns: &[usize], layout: Option<Layout>) -> Result<Tables> {
        let period = columns.len() - 1;
        let first = if matches!(self.meanings[columns[0]], Meaning::Duration { year: 0, .. }) { 0 } else { 1 };
        let in_order = |(index, &column): (usize, &usize)| match self.meanings[column] {
            Meaning::Chosen(_) => true,
            Meaning::Duration { year, .. } | Meaning::Ultimate { from: Some(year), .. } => year == first + index as u32,
            _ => index == period,
        };
        if !columns.iter().enumerate().all(in_order) {
            return Err(self.held.table.header_error(format!(
                "the columns are not policy years 0, 1, 2… or 1, 2, 3…, and tables by calendar year are not supported. Name one column, as in {}",
                self.choice.with_columns(self.held, [(Role::Rate, self.held.label(columns[period]))]),
            )));
        }
        let of_survivors = self.meanings[columns[0]].is_of_survivors();
        let repeats_the_rates =
            |meaning: &Meaning| if meaning.is_of_survivors() && !of_survivors { Meaning::Harmless } else { *meaning };
        let meanings: Vec<Meaning> = self.meanings.iter().map(repeats_the_rates).collect();
        roles::check_others(self.held, &meanings, columns, self.choice)?;
        let layout = self.layout(age_column, columns, layout)?;

        let ages = self.ages(age_column, |_| true)?;
        let read = |&column: &usize| if of_survivors { self.numbers(column, Size::Any) } else { self.rates(column) };
        let by_year = columns.iter().map(read).collect::<Result<Vec<_>>>()?;
        let ultimate = columns[period];
        let mut rates =
            if of_survivors { self.rates_from_survivors(&ages, ultimate) } else { self.column_rates(&ages, ultimate) }?;
        if layout == Layout::IssueAge {
            rates.first_age += period as u32;
        }
        let end = rates.first_age + rates.qx.len() as u32;
        let row_of = |&issue_age: &u32| {
            let row = |year: usize| {
                ages.get(&(issue_age + if layout == Layout::AttainedAge { year as u32 } else { 0 })).copied()
            };
            let mut select = Vec::new();
            let years = 0..period.min(end.saturating_sub(issue_age) as usize);
            for (year, at) in years.map_while(|year| Some((year, row(year)?))) {
                let cell = by_year[year][at];
                let later = || row(year + 1).map_or(0.0, |next| by_year[year + 1][next]);
                match if of_survivors { (cell - later()) / cell } else { cell } {
                    _ if cell.is_nan() && year == 0 => break,
                    rate if (0.0..=self.largest_rate()).contains(&rate) => select.push(rate),
                    _ => {
                        let problem = "leaves a gap in the select rates. Give a rate for every year, or survivors that never rise";
                        return Err(self.held.cell_error(at, columns[year], problem));
                    }
                }
            }
            Ok(select)
        };
        let first_age = ages.keys().next().copied().unwrap_or(0);
        rates.select = Some(Select { first_age, rows: ages.keys().map(row_of).collect::<Result<_>>()? });
        let (format, ultimate) = (self.held.describe(), self.with_unit(ultimate, &self.held.label(ultimate)));
        let detected = format!("{format}; select for {period} years, then {ultimate}; rows by {}", name_of(layout));
        Ok(Tables::unisex(table(&self.held.table.path, rates)?, sex_named_in(&self.title), detected)
            .with_warnings(self.doubt_about_counts(columns)))
    }
}
