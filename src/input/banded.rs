//! Keys that are bands: written so, as `40-44` and `65+` are, or listed under `bands`.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use foldhash::HashMap;

use super::cell::Cell;
use super::convention::{EMPTY_DATE, read_date, read_number};
use super::held::Held;
use super::number::{self, Reading, Size};
use super::options::Style;
use super::words;
use crate::bands::Band;
use crate::error::{Result, quoted};

const MOST_ROWS_JUDGED: usize = 1000;

/// A range's two ends, as they are spelled.
type Ends = [Bound<String>; 2];

fn ends(text: &str) -> Option<Ends> {
    let text = text.to_lowercase().replace(['–', '—'], "-").replace('≥', ">=").replace('≤', "<=");
    let is_filler =
        |word: &&str| ["years", "year", "yrs", "tahun", "thn", "th", "age", "ages", "usia", "umur"].contains(word);
    let text = &text.split_whitespace().filter(|word| !is_filler(word)).collect::<Vec<_>>().join(" ");
    let end = |text: &str| text.trim().to_string();
    type Sign = (&'static str, fn(String) -> Ends);
    let signs: [Sign; 4] = [
        (">=", |from| [Included(from), Unbounded]),
        ("<=,up to ,s/d,s.d.,sampai ,hingga ", |to| [Unbounded, Included(to)]),
        (">,over ,above ,di atas ,diatas ,lebih dari ", |from| [Excluded(from), Unbounded]),
        ("<,under ,below ,di bawah ,dibawah ,kurang dari ", |to| [Unbounded, Excluded(to)]),
    ];
    let signed = |(sign, ends): &Sign| Some(ends(end(sign.split(',').find_map(|sign| text.strip_prefix(sign))?)));
    if let Some(ends) = signs.iter().find_map(signed) {
        return Some(ends);
    }
    if let Some(from) = words::without_open_end(text) {
        return Some([Included(end(from)), Unbounded]);
    }
    if let Some(to) = ["ke bawah", "and under", "or less"].iter().find_map(|words| text.strip_suffix(words)) {
        return Some([Unbounded, Included(end(to))]);
    }
    let (from, to) =
        ["-", " to ", "s/d", "s.d.", " sampai ", " hingga "].iter().find_map(|word| text.split_once(word))?;
    Some([Included(end(from)), Included(end(to))])
}

/// The band of each text that is a range. `None` for any other, and for one whose numbers could be read in two ways.
pub fn ranges<'t>(texts: impl Iterator<Item = &'t str>, decimal: Option<Style>) -> Vec<Option<Band>> {
    let read = |text: &String| number::read(text, Size::Any);
    let all: Vec<Option<Ends>> = texts.map(ends).collect();
    let shown = |end: &Bound<String>| match end {
        Included(text) | Excluded(text) if let Reading::Only(style, _) = read(text) => Some(style),
        _ => None,
    };
    let style = decimal.or_else(|| all.iter().flatten().flatten().find_map(shown));
    let number = |text: &String| match (read(text), style) {
        (Reading::Plain(number), _) => Some(number),
        (Reading::Only(own, number), Some(style)) if own == style => Some(number),
        (Reading::Either(numbers), Some(style)) => Some(numbers[style as usize]),
        _ => None,
    };
    let bound = |end: &Bound<String>| match end {
        Included(text) => number(text).map(Included),
        Excluded(text) => number(text).map(Excluded),
        Unbounded => Some(Unbounded),
    };
    let band = |[from, to]: &Ends| match Band(bound(from)?, bound(to)?) {
        Band(Included(from), Included(to)) if from > to => None,
        band => Some(band),
    };
    all.iter().map(|ends| band(ends.as_ref()?)).collect()
}

/// A key's band in each row that has the key.
pub struct BandedKey {
    pub bands: Vec<Option<Band>>,
    pub is_listed: bool,
    pub is_of_dates: bool,
}

impl Held {
    /// Whether a column holds dates, and none of them could be an ordinary number.
    pub fn holds_dates(&self, column: usize, is_named_as_a_date: bool) -> bool {
        let mut filled = self.cells(column).filter(|&cell| cell != Cell::Empty).peekable();
        let is_date = |cell: Cell| {
            read_date(cell, &self.options) != Reading::Unreadable
                && (is_named_as_a_date || read_number(cell, Size::Any) == Reading::Unreadable)
        };
        filled.peek().is_some() && filled.all(is_date)
    }

    /// The row whose words keep a column of ranges from being read as bands.
    pub fn unread_band(&self, column: usize) -> Option<usize> {
        let labels: Vec<_> = self.cells(column).take(MOST_ROWS_JUDGED).map(Cell::label).collect();
        let bands = ranges(labels.iter().map(|label| &**label), self.options.decimal);
        let is_words = |&row: &usize| {
            bands[row].is_none() && read_number(Cell::of_text(&labels[row]), Size::Any) == Reading::Unreadable
        };
        let unread: Vec<usize> = (0..labels.len()).filter(is_words).collect();
        unread.first().copied().filter(|_| bands.iter().flatten().count() >= unread.len())
    }

    /// A warning about a key that is not read as bands, though most of it could be, or that is spelled in two ways.
    /// `hides_misses` if such a key would give another value, and not a rejection.
    pub fn doubt_about_key(&self, column: usize, is_banded: bool, hides_misses: bool) -> Option<String> {
        if let Some(row) = self.unread_band(column).filter(|_| !is_banded) {
            let problem =
                "is not a range that is understood, so the column is not read as bands. Write it as 40-44, 65+ or <30";
            return Some(self.cell_error(row, column, problem).to_string());
        }
        let mut first_rows = HashMap::default();
        self.cells(column).enumerate().filter(|_| hides_misses).find_map(|(row, cell)| {
            let Cell::Text(text) = cell else { return None };
            let &mut (line, first) = first_rows.entry(words::loosely(text)).or_insert((self.rows[row].line, text));
            (first != text).then(|| {
                let problem = format!(
                    "is not the same key as {} on line {line}. If they mean the same, spell them in the same way",
                    quoted(first)
                );
                self.cell_error(row, column, problem).to_string()
            })
        })
    }

    /// `None` for a key that is not listed under `bands`, unless its cells are ranges, or ranges and numbers.
    pub fn banded_key(&self, column: usize, is_listed: bool, is_named_as_a_date: bool) -> Result<Option<BandedKey>> {
        if is_listed && self.holds_dates(column, is_named_as_a_date) {
            let band = |date: chrono::NaiveDate| {
                (date != EMPTY_DATE).then(|| Band::of_number(date.to_epoch_days().into(), true))
            };
            let bands = self.key_dates(column)?.into_iter().map(band).collect();
            return Ok(Some(BandedKey { bands, is_listed, is_of_dates: true }));
        }
        let is_words = |row: usize| read_number(self.cell(row, column), Size::Any) == Reading::Unreadable;
        let first_words = (0..self.rows.len()).find(|&row| is_words(row));
        if !is_listed && first_words.is_none_or(|row| ends(&self.cell(row, column).label()).is_none()) {
            return Ok(None);
        }
        let text =
            |row: usize| if let (Cell::Text(text), true) = (self.cell(row, column), is_words(row)) { text } else { "" };
        let mut bands = ranges((0..self.rows.len()).map(text), self.options.decimal);
        match (0..bands.len()).find(|&row| bands[row].is_none() && is_words(row)) {
            Some(row) if is_listed => {
                let problem =
                    "is not a band. Write the number or the date that it starts at, or a range such as 40-44 or 65+";
                return Err(self.cell_error(row, column, problem));
            }
            Some(_) => return Ok(None),
            None => {}
        }
        for (band, number) in bands.iter_mut().zip(self.numbers(column, Size::Any)?) {
            *band = band.or(number.is_finite().then(|| Band::of_number(number, is_listed)));
        }
        Ok(Some(BandedKey { bands, is_listed, is_of_dates: false }))
    }
}

/// Where a key's name stands under `bands`.
pub fn place_listed(name: &str, listed: &[String]) -> Option<usize> {
    listed.iter().position(|other| words::are_alike(other, name))
}

/// The places of the banded keys in the order in which they are matched: those written as ranges, then those listed.
pub fn matching_order(by: &[&String], is_banded: impl Fn(usize) -> bool, listed: &[String]) -> Vec<usize> {
    let mut places: Vec<usize> = (0..by.len()).filter(|&place| is_banded(place)).collect();
    places.sort_by_key(|&place| place_listed(by[place], listed));
    places
}
