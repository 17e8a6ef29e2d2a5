//! Holds a file's own totals, and its own count of rows, against the rows that it has.

use super::extract::Extract;
use super::field::Field;
use super::scope::Origin;
use crate::error::{Error, Result, quoted};
use crate::formula::digits::{RunningSum, as_written};
use crate::input::cell::{Cell, Row};
use crate::input::convention::read_number;
use crate::input::number::Size;
use crate::input::raw_batch::SetAside;
use crate::input::words;

/// A subtotal goes back to the start of the file, or to one of this many totals before it.
const MOST_SUBTOTALS: usize = 1000;

/// A row of totals or a note, with what had been read when it came.
struct Footer {
    row: Row,
    rows: u64,
    sums: Vec<f64>,
}

pub struct OwnTotal {
    /// The file, the line and any column.
    pub place: String,
    pub stated: f64,
    /// What the rows come to.
    pub found: f64,
    /// If the two disagree.
    pub problem: Option<String>,
}

impl Extract<'_> {
    /// Reads the file again. Gives each column's first total that is wrong or else its last, and any count of rows.
    pub fn own_totals(&self) -> Result<Vec<OwnTotal>> {
        let amounts = [Field::SumAssured, Field::AnnualPremium, Field::Count];
        let behind = self.behind(amounts.into_iter().filter_map(|field| self.source(field)));
        let columns: Vec<usize> = (0..behind.len())
            .filter(|&column| behind[column] && matches!(self.scope.entries[column].origin, Origin::File(_)))
            .collect();
        let (mut footers, mut sums, mut largest, mut rows) =
            (Vec::new(), vec![RunningSum::default(); columns.len()], vec![0.0_f64; columns.len()], 0);
        self.rescan(0, &mut |shaped| {
            // A column of codes adds up to nothing.
            let numbers: Vec<Vec<f64>> = columns
                .iter()
                .map(|&column| self.numbers_at(shaped, column, Size::Any).unwrap_or(vec![f64::NAN; shaped.rows]))
                .collect();
            let mut next = 0;
            for aside in shaped.set_aside.iter().map(Some).chain([None]) {
                let line = aside.map_or(u64::MAX, |(SetAside::Footer(row) | SetAside::Misshapen(row))| row.line);
                while next < shaped.rows && shaped.lines.of(next) < line {
                    let in_row = numbers.iter().map(|numbers| numbers[next]);
                    for (place, number) in in_row.enumerate().filter(|(_, number)| number.is_finite()) {
                        sums[place].add(number);
                        largest[place] = largest[place].max(number);
                    }
                    (next, rows) = (next + 1, rows + 1);
                }
                match aside {
                    Some(SetAside::Footer(row)) => {
                        let sums = sums.iter_mut().map(|sum| sum.add(0.0)).collect();
                        footers.push(Footer { row: row.clone(), rows, sums });
                    }
                    Some(SetAside::Misshapen(_)) => rows += 1,
                    None => {}
                }
            }
            false
        })?;
        let of_column = |(place, &column): (usize, &usize)| {
            self.own_total(&footers, (place, column), sums[place].add(0.0), largest[place])
        };
        Ok(columns.iter().enumerate().filter_map(of_column).chain(self.own_count(&footers, rows)).collect())
    }

    fn own_total(
        &self,
        footers: &[Footer],
        (place, column): (usize, usize),
        whole: f64,
        largest: f64,
    ) -> Option<OwnTotal> {
        let stated = |footer: &Footer| read_number(footer.row.cell(column), Size::Any).possible();
        let totals: Vec<(&Footer, [f64; 2])> =
            footers.iter().filter_map(|footer| Some((footer, stated(footer)?))).collect();
        let judged = |(index, &(footer, stated)): (usize, &(&Footer, [f64; 2]))| {
            let nearby = &totals[index.saturating_sub(MOST_SUBTOTALS)..totals.len().min(index + 2)];
            let others = nearby.iter().map(|(other, _)| other.sums[place]);
            let mut parts = others.chain([0.0, whole]).map(|other| (footer.sums[place] - other).abs()).chain([whole]);
            // Each row may have been rounded on its way out, and the total not.
            let agreeing = |part: f64| {
                let slack = 1e-9 * part + (0.5 * footer.rows as f64).min(1e-4 * part);
                Some([stated.into_iter().find(|total| (total - part).abs() <= slack)?, part])
            };
            // Less than one of its rows, it is an average or a count.
            let greater = stated[0].max(stated[1]);
            (largest > 0.0 && greater >= largest)
                .then(|| (footer.row.clone(), parts.find_map(agreeing).ok_or([greater, whole])))
        };
        let mut last = None;
        for (row, figures) in totals.iter().enumerate().filter_map(judged) {
            if last.insert((row, figures)).1.is_err() {
                break;
            }
        }
        let (row, figures) = last?;
        let (path, header, [stated, found]) =
            (&self.table.path, &self.table.headers[column], figures.unwrap_or_else(|own| own));
        let problem = format!(
            "is the file's own total, but its rows add up to {}. Check that the extract is complete",
            as_written(whole)
        );
        let problem =
            figures.is_err().then(|| Error::at_cell(path, row.line, header, row.cell(column), problem).to_string());
        Some(OwnTotal {
            place: format!("{}, line {}, column `{header}`", path.display(), row.line),
            stated,
            found,
            problem,
        })
    }

    fn own_count(&self, footers: &[Footer], rows: u64) -> Option<OwnTotal> {
        let stated = |footer: &Footer| {
            let [Cell::Text(text)] = footer.row.filled().collect::<Vec<_>>()[..] else { return None };
            let parts = words::split(&text.replace([',', '.'], ""));
            let [count] = parts.iter().filter_map(|word| word.parse::<u64>().ok()).collect::<Vec<_>>()[..] else {
                return None;
            };
            words::mentions(text, &["row", "rows", "record", "records", "baris"])
                .then(|| (footer.row.line, text.to_string(), count))
        };
        let [(line, text, count)] = &footers.iter().filter_map(stated).collect::<Vec<_>>()[..] else { return None };
        // Some writers count the header and their own last lines too.
        let is_right = (rows..=rows + self.table.header_line() + footers.len() as u64).contains(count);
        let text = quoted(text);
        let problem =
            format!("{text} is the file's own count, but it has {rows} rows. Check that the extract is complete");
        let problem = (!is_right).then(|| Error::at_line(&self.table.place, *line, problem).to_string());
        Some(OwnTotal {
            place: format!("{}, line {line}", self.table.path.display()),
            stated: *count as f64,
            found: rows as f64,
            problem,
        })
    }
}
