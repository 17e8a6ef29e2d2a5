//! A table in which an entry of `formulas` finds its value.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::table_file::TableFile;
use crate::bands::{BandedRow, Bands};
use crate::formula::Value;

/// What a key without a row gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Miss {
    #[default]
    Rejects,
    Empty,
    Gives(f64),
}

/// The keys of a table that are bands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Banding {
    /// In the order in which they are matched: each one's place in `by`, and whether it is listed under `bands`.
    pub keys: Vec<(usize, bool)>,
    /// One for each value, and then one for each empty cell, whose band has no value.
    pub rows: Vec<BandedRow>,
}

/// What is read from a file. Every entry that reads it in the same way shares this.
#[derive(Debug, Default)]
pub struct Contents {
    /// By [`LookupTable::key`].
    pub values: IndexMap<String, f64>,
    pub banding: Option<Banding>,
    pub bands: Bands,
}

impl Contents {
    pub fn new(values: IndexMap<String, f64>, banding: Option<Banding>) -> Self {
        let index = |banding: &Banding| {
            Bands::new(banding.rows.iter().enumerate(), &banding.keys.iter().map(|key| key.1).collect::<Vec<_>>())
        };
        Self { values, bands: banding.as_ref().map(index).unwrap_or_default(), banding }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct LookupTable {
    pub file: String,
    /// The name of each key, and whether it is read as a number.
    pub by: Vec<(String, bool)>,
    /// The places of the keys that are read as dates.
    pub dates: Vec<usize>,
    pub miss: Miss,
    pub contents: Arc<Contents>,
    /// The owner and the setting under which a result folder keeps the contents, if it is another.
    pub same_as: Option<[String; 2]>,
    /// `None` for one that comes from a result folder.
    pub read_from: Option<Arc<TableFile>>,
}

/// The same reading of the same file.
impl PartialEq for LookupTable {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.contents, &other.contents)
            && self.read_from.as_ref().map(Arc::as_ptr) == other.read_from.as_ref().map(Arc::as_ptr)
            && (&self.by, &self.dates, self.miss) == (&other.by, &other.dates, other.miss)
    }
}

impl LookupTable {
    pub const SEPARATOR: &str = " | ";

    /// A spreadsheet writes `TRUE` for the `true` of formulas.
    pub fn key<'v>(parts: impl IntoIterator<Item = &'v Value<'v>>) -> String {
        let text = |part: &Value| match part.text() {
            truth if truth.eq_ignore_ascii_case("true") || truth.eq_ignore_ascii_case("false") => truth.to_lowercase(),
            _ => part.to_string(),
        };
        parts.into_iter().map(text).collect::<Vec<_>>().join(Self::SEPARATOR)
    }

    /// The keys that are not bands, as one text.
    pub fn other_keys(parts: &[Value], banded: &[(usize, bool)]) -> String {
        let is_banded = |place: usize| banded.iter().any(|key| key.0 == place);
        Self::key(parts.iter().enumerate().filter(|(place, _)| !is_banded(*place)).map(|(_, part)| part))
    }

    pub fn key_names(&self) -> String {
        self.by.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(Self::SEPARATOR)
    }

    /// The value for these keys, or what is wrong with them.
    pub fn find(&self, parts: &[Value]) -> Result<Value<'static>, String> {
        let Contents { values, banding, bands } = &*self.contents;
        let note_use = |cell: usize| self.read_from.iter().for_each(|file| file.used.mark(file.row_of_cell[cell]));
        if let Some((cell, _, &value)) = values.get_full(&Self::key(parts)) {
            note_use(cell);
            return Ok(Value::Number(value));
        }
        let by = || self.key_names();
        if let Some(Banding { keys, .. }) = banding {
            let positions = keys.iter().map(|&(place, _)| self.position(place, &parts[place]));
            let numbers = positions.collect::<Result<Option<Vec<f64>>, _>>()?;
            match numbers.map(|numbers| bands.find(&Self::other_keys(parts, keys), &numbers)).as_deref() {
                Some(&[cell]) => {
                    note_use(cell);
                    if cell < values.len() {
                        return Ok(Value::Number(values[cell]));
                    }
                }
                Some(&[first, second, ..]) => {
                    let [first, second] =
                        [first, second].map(|row| values.get_index(row).map_or("an empty cell", |(key, _)| key));
                    return Err(format!(
                        "is a key ({}) that lies in two bands of {}: `{first}` and `{second}`. End one before the other starts",
                        by(),
                        self.file
                    ));
                }
                _ => {}
            }
        }
        match self.miss {
            Miss::Gives(value) => Ok(Value::Number(value)),
            Miss::Empty => Ok(Value::Empty),
            Miss::Rejects => Err(format!(
                "is a key ({}) that {} has no value for. Add it there, or give the table `bands` or a `default`",
                by(),
                self.file
            )),
        }
    }

    /// Where a key lies among bands. Text is there to match a range as it is spelled, and may be a number too.
    fn position(&self, place: usize, part: &Value) -> Result<Option<f64>, String> {
        let text = match part {
            Value::Date(date) => return Ok(Some(date.to_epoch_days().into())),
            Value::Number(_) | Value::Long(_) => return Ok(Some(part.number())),
            _ => part.text(),
        };
        let may_have_thousands =
            text.split_once('.').is_some_and(|(whole, fraction)| fraction.len() == 3 && whole != "0");
        match text.parse::<f64>().ok().filter(|number| number.is_finite() && !may_have_thousands) {
            None if text.ends_with(|c: char| c.is_ascii_digit())
                && text.contains(['.', ',', ' '])
                && !text.contains(['-', '<', '>']) =>
            {
                Err(format!("has a number that needs its column to be read. List `{}` under `bands`", self.by[place].0))
            }
            number => Ok(number),
        }
    }
}

/// A table as a result folder keeps it.
#[derive(Serialize, Deserialize)]
struct Stored {
    file: String,
    by: Vec<(String, bool)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    dates: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    miss: Option<Miss>,
    #[serde(skip_serializing_if = "Option::is_none")]
    same_as: Option<[String; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<IndexMap<String, f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bands: Option<Banding>,
}

impl From<LookupTable> for Stored {
    fn from(LookupTable { file, by, dates, miss, contents, same_as, .. }: LookupTable) -> Self {
        let own = same_as.is_none().then_some(contents);
        let (values, bands) = (own.as_ref().map(|own| own.values.clone()), own.and_then(|own| own.banding.clone()));
        Self { file, by, dates, miss: Some(miss).filter(|&miss| miss != Miss::Rejects), same_as, values, bands }
    }
}

impl TryFrom<Stored> for LookupTable {
    type Error = String;

    fn try_from(Stored { file, by, dates, miss, same_as, values, bands }: Stored) -> Result<Self, String> {
        // Folders from before keys had 15 digits may spell them otherwise.
        let respelled = |(key, value): (String, f64)| {
            let part = |(text, (_, is_number)): (&str, &(String, bool))| match text.parse() {
                Ok(number) if *is_number && text.contains('.') => Value::Number(number),
                _ => Value::Text(text.to_string().into()),
            };
            let parts: Vec<Value> = key.splitn(by.len(), Self::SEPARATOR).zip(&by).map(part).collect();
            (if bands.is_some() { key } else { Self::key(&parts) }, value)
        };
        let values: IndexMap<String, f64> = values.into_iter().flatten().map(respelled).collect();
        let fits = |Banding { keys, rows }: &Banding| {
            rows.len() >= values.len()
                && keys.iter().all(|key| key.0 < by.len())
                && rows.iter().all(|row| row.1.len() == keys.len())
        };
        if !bands.iter().all(fits) || values.is_empty() != same_as.is_some() {
            return Err(format!("the table {file} is not complete"));
        }
        let contents = Arc::new(Contents::new(values, bands));
        Ok(Self { file, by, dates, miss: miss.unwrap_or_default(), contents, same_as, read_from: None })
    }
}
