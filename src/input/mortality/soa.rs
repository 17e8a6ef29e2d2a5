//! The Society of Actuaries' tables: what its XML and its CSV export have in common, and the export itself.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Tables, sex_named_in, table};
use crate::actuarial::mortality::{OLDEST_AGE, Rates, Select};
use crate::error::{Error, Result, quoted};
use crate::input::column::{Cell, Row};
use crate::input::held::Held;
use crate::input::words;

/// The first cell of a grid of rates in the export.
pub const GRID_CORNER: &str = "Row\\Column";

/// A rate as written, and where.
pub struct Entry {
    pub line: u64,
    pub age: String,
    pub duration: Option<String>,
    pub rate: String,
}

#[derive(Default)]
pub struct Part {
    pub axes: Vec<String>,
    pub scaling_factor: String,
    /// As the table declares it, for its first axis.
    pub last_age: Option<u32>,
    pub entries: Vec<Entry>,
}

#[derive(Default)]
pub struct Document {
    pub name: String,
    pub content_type: String,
    pub parts: Vec<Part>,
}

pub fn read_export(held: &Held) -> Result<Document> {
    let corner = held.table.headers.iter().map(|header| Cell::of_text(header).into()).collect();
    let corner = Row { line: 0, values: corner };
    let mut document = Document::default();
    let mut durations: Option<Vec<String>> = None;
    for row in held.table.titles().iter().chain([&corner]).chain(held.rows.iter()) {
        let (label, first) = (row.cell(0).to_string(), row.cell(1).to_string());
        let rest = || row.filled().skip(1).map(|cell| cell.to_string()).collect();
        match (words::plain(&label).as_str(), document.parts.last_mut(), &durations) {
            ("tablename", ..) => document.name = first,
            ("contenttype", ..) => document.content_type = first,
            ("table", ..) => {
                document.parts.push(Part::default());
                durations = None;
            }
            ("scalingfactor", Some(part), _) => part.scaling_factor = first,
            (key, Some(part), _) if key.ends_with("axisname") => part.axes = rest(),
            (key, Some(part), _) if key.ends_with("maxscalevalue") => part.last_age = first.parse().ok(),
            ("rowcolumn", ..) => durations = Some(rest()),
            (_, Some(part), Some(durations)) => {
                if row.cells().skip(durations.len() + 1).any(|cell| cell != Cell::Empty) {
                    return Err(Error::at_line(
                        &held.table.path,
                        row.line,
                        crate::input::held::misshapen(row, durations.len() + 1),
                    ));
                }
                part.entries.extend(durations.iter().enumerate().map(|(index, duration)| Entry {
                    line: row.line,
                    age: label.clone(),
                    duration: (part.axes.len() > 1).then(|| duration.clone()),
                    // The export has no thousands, so a comma can only be a decimal mark.
                    rate: row.cell(index + 1).to_string().replace(',', "."),
                }));
            }
            _ => {}
        }
    }
    Ok(document)
}

impl Document {
    pub fn tables(&self, path: &Path, format: &str) -> Result<Tables> {
        let (name, kind) = (quoted(&self.name), self.content_type.to_lowercase());
        let is_mortality = ["mortality", "cso", "life table"].iter().any(|word| kind.contains(word));
        if !is_mortality || ["improvement", "scale", "factor"].iter().any(|word| kind.contains(word)) {
            let kind = quoted(&self.content_type);
            return Err(Error::in_file(
                path,
                format!("{name} is not a mortality table: its content type is {kind}. Choose a table of death rates"),
            ));
        }
        let shapes: Vec<String> = self.parts.iter().map(|part| part.axes.join(" by ").to_lowercase()).collect();
        let rates = match shapes.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["age"] => self.parts[0].ultimate(path)?,
            ["age by duration", "age"] => {
                let ultimate = self.parts[1].ultimate(path)?;
                let end = ultimate.first_age + ultimate.qx.len() as u32;
                Rates { select: Some(self.parts[0].select(path, end)?), ..ultimate }
            }
            _ => {
                let shape = crate::error::listed(&shapes);
                return Err(Error::in_file(
                    path,
                    format!(
                        "{name} has a shape that is not supported: {shape}. Choose a table by age, or a select table with its ultimate part"
                    ),
                ));
            }
        };
        let detected = format!("{format}, {name}{}", if rates.select.is_some() { ", select and ultimate" } else { "" });
        Ok(Tables::unisex(table(path, rates)?, sex_named_in(&self.name), detected))
    }
}

impl Part {
    /// The rates by age and duration, each with its line. Empty cells are left out.
    fn rates(&self, path: &Path) -> Result<BTreeMap<(u32, u32), (f64, u64)>> {
        if !["", "0"].contains(&self.scaling_factor.as_str()) {
            let factor = quoted(&self.scaling_factor);
            return Err(Error::in_file(
                path,
                format!("a scaling factor of {factor} is not supported. Save the rates as `age,qx`"),
            ));
        }
        let mut rates = BTreeMap::new();
        for entry in self.entries.iter().filter(|entry| !entry.rate.is_empty()) {
            let fail = |column, value: &str, problem| Error::at_cell(path, entry.line, column, value, problem);
            let whole = |column, text: &str| {
                let number = text.parse().ok().filter(|&number| number <= OLDEST_AGE);
                number.ok_or_else(|| {
                    fail(column, text, "is not a whole number of years that a table can have. Download the table again")
                })
            };
            let key =
                (whole("age", &entry.age)?, entry.duration.as_deref().map_or(Ok(0), |text| whole("duration", text))?);
            let rate = entry.rate.parse().ok().filter(|rate| (0.0..=1.0).contains(rate));
            let rate = rate.ok_or_else(|| {
                fail("rate", &entry.rate, "is not a death rate from 0 to 1. Download the table again")
            })?;
            if rates.insert(key, (rate, entry.line)).is_some() {
                return Err(fail("age", &entry.age, "appears twice. Download the table again"));
            }
        }
        Ok(rates)
    }

    fn ultimate(&self, path: &Path) -> Result<Rates> {
        let rates = self.rates(path)?;
        let first_age = rates.keys().next().map_or(0, |&(age, _)| age);
        if let Some((missing, (_, &(_, line)))) =
            (first_age..).zip(&rates).find(|(expected, (key, _))| key.0 != *expected)
        {
            return Err(Error::at_line(
                path,
                line,
                format!("there is a gap in the ages. Add a rate for age {missing}"),
            ));
        }
        if let Some(declared) = self.last_age.filter(|&declared| first_age + (rates.len() as u32) <= declared) {
            return Err(Error::in_file(
                path,
                format!("the table should run to age {declared}, and is cut short. Download it again"),
            ));
        }
        Ok(Rates { first_age, qx: rates.into_values().map(|(rate, _)| rate).collect(), select: None })
    }

    /// `end` is the age after the ultimate table's last.
    fn select(&self, path: &Path, end: u32) -> Result<Select> {
        let rates = self.rates(path)?;
        let (ages, durations) = (rates.keys().map(|key| key.0), rates.keys().map(|key| key.1));
        let (first_age, first_year) = (ages.clone().min().unwrap_or(0), durations.clone().min().unwrap_or(0));
        let period = durations.max().unwrap_or(0) + 1 - first_year;
        let row = |age: u32| {
            // Some tables start later for the young; those issue ages are off the table.
            let Some(&(_, line)) = rates.get(&(age, first_year)) else { return Ok(Vec::new()) };
            let rate = |year: u32| {
                let gap = || {
                    Error::at_line(
                        path,
                        line,
                        format!("issue age {age} has no rate for duration {}. Fill the gap", first_year + year),
                    )
                };
                rates.get(&(age, first_year + year)).map(|&(rate, _)| rate).ok_or_else(gap)
            };
            (0..period.min(end.saturating_sub(age))).map(rate).collect()
        };
        Ok(Select { first_age, rows: (first_age..=ages.max().unwrap_or(0)).map(row).collect::<Result<_>>()? })
    }
}
