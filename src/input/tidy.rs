//! The steps that every held table takes before its columns get their meanings: `skip`, `fill_down`, `where`,
//! `latest` and `ignore`.

use std::sync::Arc;

use chrono::NaiveDate;
use indexmap::IndexSet;

use super::banded::ranges;
use super::cell::{Cell, Row, Value};
use super::convention::{EMPTY_DATE, read_date, read_number};
use super::held::{Held, misshapen};
use super::number::{Reading, Size};
use super::portfolio::scope::Scope;
use super::table::Source;
use super::{header, words};
use crate::error::{Error, Result, choices, listed, quoted};
use crate::limits::OLDEST_DAYS;

/// More rows of words than this under a header are no part of it.
const MOST_ROWS_OFFERED: usize = 5;

impl Held {
    /// For a table whose rows are all alike, and may be of words alone.
    pub fn tidy_rows(&mut self) -> Result<()> {
        self.check_full_widths()?;
        self.narrow()
    }

    /// For a table of numbers, which may have notes under it.
    pub fn tidy_numbers(&mut self) -> Result<()> {
        self.keep_the_numbers()?;
        self.tidy_short_rows()
    }

    /// For a table whose rows may leave out their last empty cells.
    pub fn tidy_short_rows(&mut self) -> Result<()> {
        self.check_widths()?;
        self.narrow()
    }

    /// The column that a setting means: by our name for it, by its header, or by its place.
    pub fn named(&self, name: &str) -> Result<usize> {
        self.find(name).map_err(|problem| self.table.header_error(problem))
    }

    fn find(&self, name: &str) -> std::result::Result<usize, String> {
        let renamed = self.options.tidying.names.iter().find(|(ours, _)| words::are_alike(ours, name));
        let header = renamed.map_or(name, |(_, header)| header);
        let by_place = self.table.columns().find(|column| *header == format!("column {}", column + 1));
        let by_header = Scope::new(&self.table.headers, Vec::new()).resolve(header);
        by_header.or_else(|problem| by_place.ok_or(problem))
    }

    pub fn all_named<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> Result<Vec<usize>> {
        names.into_iter().map(|name| self.named(name)).collect()
    }

    /// The same for keys, whose headers may be in the team's own words.
    pub fn keys_named<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> Result<Vec<usize>> {
        let with_remedy = |name: &String| {
            let pairs = self.options.tidying.names.iter().filter(|(ours, _)| !words::are_alike(ours, name));
            let pairs = pairs.map(|(ours, header)| (ours.clone(), vec![header.clone()]));
            let pairs: Vec<_> = pairs.chain([(name.clone(), vec!["HEADER".into()])]).collect();
            format!(". If it has another header, name that with {}", self.options.map_setting("columns", &pairs))
        };
        let key =
            |name: &String| self.find(name).map_err(|problem| self.table.header_error(problem + &with_remedy(name)));
        names.into_iter().map(key).collect()
    }

    /// Refuses a column that is both used and under `ignore`.
    pub fn check_not_ignored(&self, used: &[usize]) -> Result<()> {
        let Some(&column) = used.iter().find(|column| self.ignored.contains(column)) else { return Ok(()) };
        let problem =
            format!("{} is used, and is under `ignore` too. Remove it from one of the two", quoted(self.label(column)));
        Err(self.table.header_error(problem))
    }

    fn is_figure(&self, cell: Cell) -> bool {
        !matches!(read_number(cell, Size::Any), Reading::Empty | Reading::Unreadable)
            || !matches!(read_date(cell, &self.options), Reading::Empty | Reading::Unreadable)
    }

    /// Whether a row has a figure where the rows below it do. `None` if they have none.
    fn is_like_the_rest(&self, row: usize) -> Option<bool> {
        let below = self.rows.get(row + 1..)?.iter().take(2 * MOST_ROWS_OFFERED);
        let has_figures = |column: &usize| below.clone().any(|other| self.is_figure(other.cell(*column)));
        let (row, mut columns) = (&self.rows[row], self.table.columns().filter(has_figures).peekable());
        // Statistics offices number their columns: (1), (2), (3).
        let counts_columns =
            row.cells().zip(1..).all(|(cell, place)| cell.label().trim_matches(['(', ')', '-']) == place.to_string());
        columns.peek()?;
        let is_a_range = |cell: Cell| ranges([&*cell.label()].into_iter(), None)[0].is_some();
        let shows_data = columns.any(|column| self.is_figure(row.cell(column))) || row.cells().any(is_a_range);
        Some(!counts_columns && shows_data)
    }

    /// Rows count as the file shows them. An empty one among them never costs a row of data.
    pub(super) fn skip(&mut self) {
        let count = self.options.tidying.skip.unwrap_or(0);
        let last_line = self.table.header_line().saturating_add(count as u64);
        let is_skipped = |row: &usize| self.rows[*row].line <= last_line || self.is_like_the_rest(*row) == Some(false);
        let skipped = (0..count.min(self.rows.len())).take_while(is_skipped).count();
        if let Some(row) = (0..skipped).find(|&row| self.is_like_the_rest(row) == Some(true)) {
            let (path, line, key) = (self.table.path.display(), self.rows[row].line, self.options.key("skip"));
            self.warnings.push(format!("{path}, line {line}: `{key}` leaves out this row, which has figures as the data do. If it is data, skip fewer rows"));
        }
        self.skipped = Arc::make_mut(&mut self.rows).drain(..skipped).collect();
    }

    /// What to add to an error about a row, if it is one of some rows of words under the header.
    pub(super) fn offer_to_skip(&self, row: usize) -> String {
        let wordy = (0..MOST_ROWS_OFFERED.min(self.rows.len()))
            .take_while(|&row| self.is_like_the_rest(row) == Some(false))
            .count();
        if row >= wordy {
            return String::new();
        }
        let count = self.rows[wordy - 1].line - self.table.header_line();
        format!(". If this row is not data, such as a row of units, set {}", self.options.setting("skip", count))
    }

    /// What to add to an error about two rows with one key, if another column than those `used` parts the file into tables.
    pub fn offer_to_narrow(&self, [first, second]: [usize; 2], used: &[usize]) -> Option<(usize, String)> {
        let is_rate = |value: &String| {
            value.contains(['.', ','])
                && self.is_figure(Cell::of_text(value))
                && read_date(Cell::of_text(value), &self.options) == Reading::Unreadable
        };
        // Of several curves, the latest is the likeliest, and of several kinds of rate, the spot rate.
        let rank = |value: &&String| match read_date(Cell::of_text(value), &self.options) {
            Reading::Plain(date) | Reading::Only(_, date) if value.len() >= 8 => date.to_epoch_days(),
            _ => words::mentions(value, &["spot", "zero"]).into(),
        };
        let offer = |column: usize| {
            let values: IndexSet<String> = self.cells(column).map(|cell| cell.to_string()).collect();
            let own = self.cell(first, column);
            let parts_them = own != self.cell(second, column) && own != Cell::Empty;
            if !parts_them || 2 * values.len() > self.rows.len().max(4) || values.iter().any(is_rate) {
                return None;
            }
            let likeliest = values.iter().filter(|value| !value.is_empty()).rev().max_by_key(rank);
            let label = self.label(column);
            let condition = (label.clone(), vec![likeliest.cloned().unwrap_or_default()]);
            let conditions = [&self.options.tidying.conditions[..], &[condition]].concat();
            let setting = self.options.map_setting("where", &conditions);
            let values = listed(values);
            let offer = format!(
                "the file holds several tables, one for each `{label}` ({values}). Keep the rows of one, as in {setting}"
            );
            Some((column, offer))
        };
        self.table.columns().filter(|column| !used.contains(column) && !self.narrowed.contains(column)).find_map(offer)
    }

    fn narrow(&mut self) -> Result<()> {
        let tidying = self.options.tidying.clone();
        self.all_named(tidying.names.iter().map(|(ours, _)| ours))?;
        self.ignored = self.all_named(&tidying.ignore)?;
        for column in self.all_named(&tidying.fill_down)? {
            let mut above = Value::Empty;
            for row in Arc::make_mut(&mut self.rows) {
                match row.cell(column) {
                    Cell::Empty => row.set(column, above.clone()),
                    _ => above.clone_from(&row.values[column]),
                }
            }
        }
        for (name, values) in &tidying.conditions {
            let column = self.named(name)?;
            let mut kept = self.rows_with(column, values)?.into_iter();
            Arc::make_mut(&mut self.rows).retain(|_| kept.next() == Some(true));
            self.narrowed.extend((values.len() == 1).then_some(column));
        }
        tidying.latest.zip(self.options.valuation_date).map_or(Ok(()), |(name, date)| self.keep_latest(&name, date))
    }

    fn keep_latest(&mut self, name: &str, date: NaiveDate) -> Result<()> {
        let column = self.named(name)?;
        let (dates, label) = (self.key_dates(column)?, self.label(column));
        if let Some(row) = dates.iter().position(|&own| own == EMPTY_DATE) {
            let setting = self.options.setting("fill_down", format!("[{}]", words::in_yaml(&label)));
            let problem =
                format!("is not a date, but `latest` needs one. Fill it in, or repeat the date above with {setting}");
            return Err(self.cell_error(row, column, problem));
        }
        let Some((row, &latest)) = dates.iter().enumerate().filter(|(_, own)| **own <= date).max_by_key(|own| own.1)
        else {
            let problem = format!("no row has a date up to {date} in {}. Add the rows for {date}", quoted(label));
            return Err(self.table.header_error(problem));
        };
        if (date - latest).num_days() > OLDEST_DAYS {
            let problem = format!(
                "is the latest date up to {date}, but `latest` takes none that is over {OLDEST_DAYS} days old. Add the rows for {date}"
            );
            return Err(self.cell_error(row, column, problem));
        }
        let mut dates = dates.into_iter();
        Arc::make_mut(&mut self.rows).retain(|_| dates.next() == Some(latest));
        self.narrowed.push(column);
        self.picked = Some(latest);
        Ok(())
    }

    /// For each row, whether it has one of the values in a column.
    fn rows_with(&mut self, column: usize, values: &[String]) -> Result<Vec<bool>> {
        let (key, label) = (self.options.key("where"), self.label(column));
        if values.is_empty() {
            return Err(self.table.header_error(format!("`{key}` gives no value for {}. Give one", quoted(&label))));
        }
        let mut kept = vec![false; self.rows.len()];
        for value in values {
            let matches: Vec<bool> = match value.parse::<NaiveDate>() {
                Ok(date) => self.key_dates(column)?.into_iter().map(|own| own == date).collect(),
                Err(_) => self.cells(column).map(|cell| is_value(cell, value)).collect(),
            };
            if !matches.contains(&true) {
                let known: IndexSet<String> = self.cells(column).map(|cell| cell.to_string()).collect();
                let known = choices(value, known.iter().map(String::as_str));
                let is_today = self.options.valuation_date.is_some_and(|date| *value == date.to_string());
                let latest = self.options.setting("latest", words::in_yaml(&label));
                let offer = format!("If that day has no rows, as on a Sunday, replace this condition with {latest}. ");
                let known = if is_today && !self.options.is_by_flags { offer + &known } else { known };
                let problem = format!("`{key}` keeps no row with {} in {}. {known}", quoted(value), quoted(&label));
                return Err(self.table.header_error(problem));
            }
            kept.iter_mut().zip(matches).for_each(|(kept, matches)| *kept |= matches);
        }
        let doubt = |row: usize| match self.cell(row, column) {
            Cell::Empty if row > 0 && kept[row - 1] => {
                let name = if self.options.is_by_flags {
                    format!("\"{label}\"")
                } else {
                    format!("[{}]", words::in_yaml(&label))
                };
                Some(format!(
                    "If an empty cell repeats the value above, set {}",
                    self.options.setting("fill_down", name)
                ))
            }
            Cell::Text(text) if values.iter().any(|value| words::loosely(value) == words::loosely(text)) => {
                Some("It differs only in case or spelling. If it is wanted, list both spellings".into())
            }
            _ => None,
        };
        let mut left_out = (0..kept.len()).filter(|&row| !kept[row]);
        if let Some((row, remedy)) = left_out.find_map(|row| Some((&self.rows[row], doubt(row)?))) {
            let problem = format!("is left out by `{key}`. {remedy}");
            let warning = Error::at_cell(&self.table.place, row.line, &label, row.cell(column), problem);
            self.warnings.push(warning.to_string());
        }
        Ok(kept)
    }

    /// Refuses a text row with more fields than the header: an unquoted delimiter has moved its cells.
    fn check_widths(&self) -> Result<()> {
        let width = self.table.headers.len();
        let Source::Text(file) = &self.table.source else { return Ok(()) };
        // Between spaces, nothing shows which cell is the empty one.
        let has_moved = |row: &Row| {
            row.cells().skip(width).any(|cell| cell != Cell::Empty) || file.is_spaced() && row.values.len() < width
        };
        self.refuse_misshapen(has_moved)
    }

    /// Also refuses a text row with fewer fields than the header, for a table whose rows are all alike.
    fn check_full_widths(&self) -> Result<()> {
        let width = self.table.headers.len();
        self.refuse_misshapen(|row| matches!(self.table.source, Source::Text(_)) && row.values.len() < width)?;
        self.check_widths()
    }

    fn refuse_misshapen(&self, is_misshapen: impl Fn(&Row) -> bool) -> Result<()> {
        let Some(place) = self.rows.iter().position(is_misshapen) else { return Ok(()) };
        let row = &self.rows[place];
        let problem =
            misshapen(row, self.table.headers.len()) + &self.offer_to_skip(place) + &self.table.limit_of_titles();
        Err(Error::at_line(&self.table.place, row.line, problem))
    }

    /// Drops a last row of totals. `open` leaves one that is full, as a look-up's last key may start with "Total".
    pub fn drop_totals(&mut self) {
        Arc::make_mut(&mut self.rows).pop_if(|last| header::is_totals(last.filled()));
    }

    /// For a table of numbers: drops the notes under it, such as its source, and refuses a second table above it.
    fn keep_the_numbers(&mut self) -> Result<()> {
        let is_note = |row: &Row| match row.filled().collect::<Vec<_>>()[..] {
            [Cell::Text(text)] => !text.starts_with(|c: char| c.is_ascii_digit()),
            _ => false,
        };
        while Arc::make_mut(&mut self.rows).pop_if(|last| is_note(last)).is_some() {}
        self.drop_totals();
        if !matches!(self.table.source, Source::Text(_)) {
            let width = self.rows.iter().map(|row| row.values.len()).fold(self.table.headers.len(), usize::max);
            self.table.headers.resize(width, String::new());
        }
        let is_figure = |cell: Cell| {
            read_number(cell, Size::Any) != Reading::Unreadable || read_date(cell, &self.options) != Reading::Unreadable
        };
        let is_data = |row: &Row| row.filled().count() >= 2 && row.filled().all(is_figure);
        match self.table.titles().windows(2).find(|pair| pair.iter().all(is_data)) {
            Some(pair) => Err(self.table.header_error(format!(
                "there are several tables: one with {} starts here, and another is above it, on line {}. Give each a sheet or a file of its own",
                listed(&self.table.headers),
                pair[0].line
            ))),
            None => Ok(()),
        }
    }
}

/// A number is the same however it is stored, but a code keeps its leading zeros.
fn is_value(cell: Cell, value: &str) -> bool {
    let text = cell.label();
    match (read_number(cell, Size::Any), value.parse::<f64>()) {
        _ if text == value => true,
        (Reading::Plain(own) | Reading::Only(_, own), Ok(wanted)) => {
            own == wanted && own.abs() < crate::formula::LONG && !words::is_code(&text) && !words::is_code(value)
        }
        _ => ["true", "false"].contains(&value) && text.eq_ignore_ascii_case(value),
    }
}
