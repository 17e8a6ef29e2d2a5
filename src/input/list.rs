//! A held table whose columns have fixed meanings, such as a list of exchange rates.

use std::path::PathBuf;

use chrono::NaiveDate;

use super::cell::Cell;
use super::convention::{EMPTY_DATE, read_number};
use super::date;
use super::header::Recogniser;
use super::held::Held;
use super::number::{Reading, Size};
use super::options::ReadOptions;
use super::portfolio::advice::scale;
use super::words;
use crate::error::{Error, Result, listed, quoted};
use crate::limits;

/// A list, and how to read it.
#[derive(Clone, Default)]
pub struct ListFile {
    pub path: PathBuf,
    pub options: ReadOptions,
    /// Whether each currency or kind has a column of its own.
    pub is_across: bool,
    /// In a list of exits, that of every row.
    pub reason: Option<String>,
}

/// Our name for a column, and the other headers that mean it, as [`words::plain`] gives them.
#[derive(Clone, Copy)]
pub struct Key<'k>(pub &'k str, pub &'k str);

pub const DATE: Key = Key("date", "valuationdate tanggal tgl tanggalvaluasi");
pub const CURRENCY: Key = Key("currency", "currencycode ccy matauang valuta");
const ROW_NUMBER: Key = Key("no", "nomor nourut row index");

impl Key<'_> {
    pub fn matches(self, header: &str) -> bool {
        let header = words::plain(header);
        !header.is_empty() && (header == words::plain(self.0) || self.1.split(' ').any(|known| known == header))
    }
}

pub fn any_of(keys: &[Key], header: &str) -> bool {
    keys.iter().any(|key| key.matches(header))
}

/// One figure of a list, with the currency or the kind that it is of.
pub struct Figure {
    pub row: usize,
    pub column: usize,
    /// `None` for an empty cell.
    pub value: Option<f64>,
    pub name: String,
    /// The column whose cell has that name. `None` if the figure's header has it.
    pub name_column: Option<usize>,
}

pub struct List {
    pub held: Held,
    /// What it is, as in "a list of exits".
    what: &'static str,
    used: Vec<usize>,
}

impl List {
    /// It is ready once one of the steps of [`tidy`](super::tidy) has followed.
    pub fn open(file: &ListFile, what: &'static str, recognise: Recogniser) -> Result<Self> {
        Ok(Self {
            held: Held::open(&file.path, &file.options, recognise, limits::LOOKUP_ROWS)?,
            what,
            used: Vec::new(),
        })
    }

    pub fn optional(&mut self, key: Key) -> Result<Option<usize>> {
        let Self { held, .. } = &*self;
        let names = &held.options.tidying.names;
        let found = match names.iter().any(|(ours, _)| words::are_alike(ours, key.0)) {
            true => Some(held.named(key.0)?),
            false => {
                let is_free = |header: &str| !names.iter().any(|(_, theirs)| words::are_alike(theirs, header));
                let is_it = |&column: &usize| {
                    key.matches(held.header(column)) && is_free(held.header(column)) && !held.ignored.contains(&column)
                };
                match held.table.columns().filter(is_it).collect::<Vec<_>>()[..] {
                    [] => None,
                    [column] => Some(column),
                    ref several => {
                        let problem = format!("more than one column could be `{}`: {}", key.0, held.listed(several));
                        return Err(self.naming(key, &problem, &held.label(several[0])));
                    }
                }
            }
        };
        held.check_not_ignored(found.as_slice())?;
        self.used.extend(found);
        Ok(found)
    }

    pub fn required(&mut self, key: Key) -> Result<usize> {
        self.optional(key)?.ok_or_else(|| {
            let problem =
                format!("{} needs a column `{}`, and has {}", self.what, key.0, listed(&self.held.table.headers));
            self.naming(key, &problem, "YOUR_HEADER")
        })
    }

    fn naming(&self, key: Key, problem: &str, header: &str) -> Error {
        let given = self.held.options.tidying.names.iter().map(|(ours, theirs)| (ours.clone(), vec![theirs.clone()]));
        let setting = self
            .held
            .options
            .map_setting("columns", &given.chain([(key.0.into(), vec![header.into()])]).collect::<Vec<_>>());
        self.held.table.header_error(format!("{problem}. Name the right one, as in {setting}"))
    }

    /// The columns of the names and of the figures. `None` if the names go across.
    pub fn figure_columns(&mut self, file: &ListFile, [name, figure]: [Key; 2]) -> Result<Option<[usize; 2]>> {
        if file.is_across {
            return Ok(None);
        }
        let offer = format!(". If each {0} has a column of its own, set `across: {0}`", name.0);
        let names = self.required(name).map_err(|error| error.reworded(|text| text.to_string() + &offer))?;
        Ok(Some([names, self.required(figure)?]))
    }

    /// Row by row. If the names go across, every column that is not yet used holds figures.
    pub fn figures(&mut self, columns: Option<[usize; 2]>) -> Result<Vec<Figure>> {
        if let Some([name_column, column]) = columns {
            let cells = self.texts(Some(name_column))?.into_iter().zip(self.numbers(Some(column))?).enumerate();
            let figure = |(row, (name, value))| Figure { row, column, value, name, name_column: Some(name_column) };
            return Ok(cells.map(figure).collect());
        }
        let (held, filled) = (&self.held, self.unused());
        // A column that was left empty is a figure that is missing.
        let across = Vec::from_iter(self.idle().filter(|own| filled.contains(own) || !held.header(*own).is_empty()));
        let mut by_column = Vec::new();
        for &column in &across {
            let is_named = |(ours, _): &&(String, String)| held.named(ours).is_ok_and(|own| own == column);
            let name = held.options.tidying.names.iter().find(is_named).map_or(held.header(column), |own| &own.0);
            let is_a_word = |cell| cell != Cell::Text("-") && read_number(cell, Size::Any) == Reading::Unreadable;
            let mut filled = held.cells(column).filter(|&cell| cell != Cell::Empty).peekable();
            let is_text = filled.peek().is_some() && filled.all(is_a_word);
            if name.is_empty() || ROW_NUMBER.matches(name) || is_text {
                let problem = format!(
                    "`across` would read {} as figures, but it does not look like that. Give it its name under `columns`, or list it under `ignore`",
                    quoted(held.label(column))
                );
                return Err(held.table.header_error(problem));
            }
            by_column.push((column, name.to_string(), self.numbers_beside(Some(column), &across)?));
        }
        if by_column.is_empty() {
            return Err(held
                .table
                .header_error("`across` finds no column of figures. Check that it is the right table"));
        }
        let of_row = |row: usize| {
            let figure = move |(column, name, values): &(usize, String, Vec<Option<f64>>)| Figure {
                row,
                column: *column,
                value: values[row],
                name: name.clone(),
                name_column: None,
            };
            by_column.iter().map(figure)
        };
        let figures = (0..held.rows.len()).flat_map(of_row).collect();
        self.used.extend(across);
        Ok(figures)
    }

    /// An error about a figure's name; `problem` follows that.
    pub fn name_error(&self, figure: &Figure, problem: &str) -> Error {
        match figure.name_column {
            Some(column) => self.held.cell_error(figure.row, column, problem),
            None => self.held.table.header_error(format!("{} {problem}", quoted(&figure.name))),
        }
    }

    fn idle(&self) -> impl Iterator<Item = usize> {
        let Self { held, used, .. } = self;
        let is_idle =
            move |column: &usize| ![used, &held.ignored, &held.narrowed].iter().any(|list| list.contains(column));
        held.table.columns().filter(is_idle)
    }

    /// The filled columns that nothing reads.
    pub fn unused(&self) -> Vec<usize> {
        self.idle().filter(|&column| self.held.cells(column).any(|cell| cell != Cell::Empty)).collect()
    }

    /// Empty where the cell is, or where there is no such column.
    pub fn texts(&self, column: Option<usize>) -> Result<Vec<String>> {
        let text = |row: usize| match column.map(|column| (column, self.held.cell(row, column).to_string())) {
            Some((column, text)) if words::is_spreadsheet_error(&text) => {
                Err(self.held.cell_error(row, column, "is a spreadsheet's error. Correct the cell"))
            }
            cell => Ok(cell.map(|(_, text)| text).filter(|text| !words::is_null(text)).unwrap_or_default()),
        };
        (0..self.held.rows.len()).map(text).collect()
    }

    /// `None` where the cell is empty, or where there is no such column.
    pub fn numbers(&self, column: Option<usize>) -> Result<Vec<Option<f64>>> {
        self.numbers_beside(column, column.as_slice())
    }

    /// Any of the columns that are `alike` may show which decimal mark this one has.
    fn numbers_beside(&self, column: Option<usize>, alike: &[usize]) -> Result<Vec<Option<f64>>> {
        let Some(column) = column else { return Ok(vec![None; self.held.rows.len()]) };
        let checked = |(row, number): (usize, f64)| match number {
            // Accountants write nothing as a dash.
            _ if number.is_nan() || self.held.cell(row, column) == Cell::Text("-") => Ok(None),
            _ if number.is_infinite() => Err(self.held.cell_error(row, column, "is not a number. Correct it")),
            _ if number.abs() > limits::LARGEST_AMOUNT => Err(self.held.cell_error(
                row,
                column,
                format!("is over the limit of {:e}. Correct it", limits::LARGEST_AMOUNT),
            )),
            _ => Ok(Some(number)),
        };
        self.held.numbers_beside(column, alike, Size::Any)?.into_iter().enumerate().map(checked).collect()
    }

    pub fn dates(&self, column: Option<usize>) -> Result<Vec<Option<NaiveDate>>> {
        let Some(column) = column else { return Ok(vec![None; self.held.rows.len()]) };
        Ok(self.held.key_dates(column)?.into_iter().map(|date| (date != EMPTY_DATE).then_some(date)).collect())
    }

    /// The same for a column in which a month without a day, such as `2026-10`, will do.
    pub fn months(&self, column: usize) -> Result<Vec<Option<NaiveDate>>> {
        let months: Option<Vec<_>> =
            self.held.cells(column).map(|cell| date::read_month(&cell.label()).map(Some)).collect();
        // `261012` is a day if a format says so.
        let is_detected = !self.held.options.date_format.short_years;
        months.filter(|_| is_detected).map_or_else(|| self.dates(Some(column)), Ok)
    }

    /// The rows of one date: all, if there is no column of dates. Having none is an error, as a late update would be lost.
    pub fn rows_of(&self, column: Option<usize>, date: Option<NaiveDate>, remedy: &str) -> Result<Vec<usize>> {
        let Some((column, date)) = column.zip(date) else { return Ok((0..self.held.rows.len()).collect()) };
        let dates = self.dates(Some(column))?;
        if let Some(row) = dates.iter().position(Option::is_none) {
            return Err(self.lacks(row, column));
        }
        let rows: Vec<usize> = (0..dates.len()).filter(|&row| dates[row] == Some(date)).collect();
        let nearest = dates.iter().flatten().min_by_key(|own| (**own - date).num_days().abs());
        let nearest = nearest.map(|nearest| format!(" The nearest is {nearest}.")).unwrap_or_default();
        let problem = format!("no row has {date} in {}.{nearest} {remedy}", quoted(self.held.label(column)));
        if rows.is_empty() { Err(self.held.table.header_error(problem)) } else { Ok(rows) }
    }

    /// The error for a cell that must be filled.
    pub fn lacks(&self, row: usize, column: usize) -> Error {
        let name = words::in_yaml(&self.held.label(column));
        let repeats = self.held.options.setting("fill_down", format!("[{name}]"));
        let repeats = if row > 0 { format!(". If it repeats the value above, set {repeats}") } else { String::new() };
        self.held.cell_error(row, column, format!("is not allowed here in {}. Fill it in{repeats}", self.what))
    }

    /// The same for a figure, which is never the one above it.
    pub fn lacks_figure(&self, row: usize, column: usize, remedy: &str) -> Error {
        self.held.cell_error(row, column, format!("is not allowed here in {}. {remedy}", self.what))
    }

    /// Warns of columns that nothing reads, which could be what is `missed`, and of `amounts` that seem scaled.
    pub fn note_doubts(&mut self, missed: &str, amounts: Option<usize>) {
        let (unused, held) = (self.unused(), &self.held);
        let not_read = (!unused.is_empty()).then(|| {
            let names: Vec<String> = unused.iter().map(|&column| words::in_yaml(&held.label(column))).collect();
            let all =
                held.options.tidying.ignore.iter().map(|name| words::in_yaml(name)).chain(names).collect::<Vec<_>>();
            held.table.warning(format!(
                "these columns are not used: {}. If one is {missed}, name it under `columns`. If not, set {}",
                held.listed(&unused),
                held.options.setting("ignore", format!("[{}]", all.join(", ")))
            ))
        });
        let doubts: Vec<String> =
            not_read.into_iter().chain(amounts.and_then(|own| self.doubt_about_scale(own))).collect();
        self.held.warnings.extend(doubts);
    }

    /// A warning if a title or a header says that the amounts are in thousands or the like.
    pub fn doubt_about_scale(&self, column: usize) -> Option<String> {
        let text =
            self.held.table.title_texts().chain([self.held.full_header(column)]).find(|text| scale(text).is_some())?;
        Some(self.held.table.warning(format!(
            "{} suggests that amounts are in thousands or millions. They are read exactly as written, so give the full amounts",
            quoted(text)
        )))
    }
}
