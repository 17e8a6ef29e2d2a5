//! The Society of Actuaries' tables: what its XML and its CSV export have in common, and the export itself.

use std::collections::BTreeMap;
use std::path::Path;

use super::tables::{Layout, Tables, rates_of_survivors, sex_named_in, table};
use crate::basis::mortality::{OLDEST_AGE, Rates, Select};
use crate::error::{Error, Result, quoted};
use crate::input::cell::{Cell, Row};
use crate::input::held::{Held, misshapen};
use crate::input::words;
use crate::names::name_of;

/// The first cell of a grid of rates in the export.
pub const GRID_CORNER: &str = "Row\\Column";

/// AM92, AF92, TM92 and TF92 list their select rates by attained age, and nothing in their files says so.
const BY_ATTAINED_AGE: [&str; 4] = ["2360", "2361", "2362", "2363"];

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
    /// As the table declares them, for its first axis.
    pub first_age: Option<u32>,
    pub last_age: Option<u32>,
    pub entries: Vec<Entry>,
}

#[derive(Default)]
pub struct Document {
    /// The Society's number for the table.
    pub identity: String,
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
            ("tableidentity", ..) => document.identity = first,
            ("tablename", ..) => document.name = first,
            ("contenttype", ..) => document.content_type = first,
            ("table", ..) => {
                document.parts.push(Part::default());
                durations = None;
            }
            ("scalingfactor", Some(part), _) => part.scaling_factor = first,
            (key, Some(part), _) if key.ends_with("axisname") => part.axes = rest(),
            (key, Some(part), _) if key.ends_with("minscalevalue") => part.first_age = first.parse().ok(),
            (key, Some(part), _) if key.ends_with("maxscalevalue") => part.last_age = first.parse().ok(),
            ("rowcolumn", ..) => durations = Some(rest()),
            (_, Some(part), Some(durations)) => {
                if row.cells().skip(durations.len() + 1).any(|cell| cell != Cell::Empty) {
                    return Err(Error::at_line(&held.table.place, row.line, misshapen(row, durations.len() + 1)));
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
    fn layout(&self, path: &Path, setting: Option<Layout>) -> Result<Layout> {
        match (setting, BY_ATTAINED_AGE.contains(&self.identity.as_str())) {
            (Some(Layout::IssueAge), true) => {
                let table = &self.identity;
                let problem =
                    format!("the Society's table {table} lists its select rates by attained age. Remove `layout`");
                Err(Error::in_file(path, problem))
            }
            (_, true) => Ok(Layout::AttainedAge),
            (setting, false) => Ok(setting.unwrap_or(Layout::IssueAge)),
        }
    }

    pub fn tables(&self, path: &Path, format: &str, layout: Option<Layout>) -> Result<Tables> {
        let layout = self.layout(path, layout)?;
        let (name, kind) = (quoted(&self.name), self.content_type.to_lowercase());
        let is_mortality = ["mortality", "cso", "life table", "group life"].iter().any(|word| kind.contains(word));
        if !is_mortality || ["improvement", "scale", "factor"].iter().any(|word| kind.contains(word)) {
            let kind = quoted(&self.content_type);
            let problem =
                format!("{name} is not a mortality table: its content type is {kind}. Choose a table of death rates");
            return Err(Error::in_file(path, problem));
        }
        // Some tables are filed under mortality that are not of death rates, and only their names say so.
        let other_words = ["factor", "factors", "improvement", "remarriage", "lapse", "waiver"];
        if let Some(word) = words::split(&self.name).into_iter().find(|word| other_words.contains(&word.as_str()))
            && (word != "waiver" || self.name.to_lowercase().contains("plus waiver"))
        {
            let problem =
                format!("{name} is not a mortality table: its name mentions {word}. Choose a table of death rates");
            return Err(Error::in_file(path, problem));
        }
        let shapes: Vec<String> = self.parts.iter().map(Part::shape).collect();
        let rates = match shapes.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["age"] => self.parts[0].ultimate(path, kind.contains("life table"))?,
            ["age by duration" | "age at one duration", "age" | "age at one duration"] => {
                let mut ultimate = self.parts[1].ultimate(path, false)?;
                if layout == Layout::IssueAge {
                    ultimate.first_age += self.parts[0].years_before_ultimate(path, &ultimate)?;
                }
                let end = ultimate.first_age + ultimate.qx.len() as u32;
                Rates { select: Some(self.parts[0].select(path, end, layout)?), ..ultimate }
            }
            _ => {
                let shape = crate::error::listed(&shapes);
                let problem = format!(
                    "{name} has a shape that is not supported: {shape}. Choose a table by age, or a select table with its ultimate part"
                );
                return Err(Error::in_file(path, problem));
            }
        };
        let select = rates.select.as_ref().map(|_| format!(", select and ultimate; rows by {}", name_of(layout)));
        let detected = format!("{format}, {name}{}", select.unwrap_or_default());
        Ok(Tables::unisex(table(path, rates)?, sex_named_in(&self.name), detected))
    }
}

impl Part {
    fn shape(&self) -> String {
        let is_one_duration = self.entries.windows(2).all(|pair| pair[0].duration == pair[1].duration);
        // One published table spells its axis so.
        match self.axes.join(" by ").to_lowercase().replace("duation", "duration") {
            shape if shape == "age by duration" && is_one_duration => "age at one duration".into(),
            shape => shape,
        }
    }

    /// The values by age and duration, each with its line. Empty cells are left out.
    fn rates(&self, path: &Path, most: f64) -> Result<BTreeMap<(u32, u32), (f64, u64)>> {
        if !["", "0"].contains(&self.scaling_factor.as_str()) {
            let factor = quoted(&self.scaling_factor);
            let problem = format!("a scaling factor of {factor} is not supported. Save the rates as `age,qx`");
            return Err(Error::in_file(path, problem));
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
            let rate = entry.rate.parse().ok().filter(|rate| (0.0..=most).contains(rate));
            let rate = rate.ok_or_else(|| {
                fail("rate", &entry.rate, "is not a death rate from 0 to 1. Download the table again")
            })?;
            if rates.insert(key, (rate, entry.line)).is_some() {
                return Err(fail("age", &entry.age, "appears twice. Download the table again"));
            }
        }
        Ok(rates)
    }

    /// A life table may give survivors in place of rates.
    fn ultimate(&self, path: &Path, may_be_survivors: bool) -> Result<Rates> {
        let rates = self.rates(path, if may_be_survivors { f64::MAX } else { 1.0 })?;
        let first_age = rates.keys().next().map_or(0, |&(age, _)| age);
        let gap = (first_age..).zip(&rates).find(|(expected, (key, _))| key.0 != *expected);
        if let Some((missing, (_, &(_, line)))) = gap {
            let problem = format!(
                "there is a gap in the ages, and abridged tables are not supported. Add a rate for age {missing}"
            );
            return Err(Error::at_line(path, line, problem));
        }
        let mut qx: Vec<f64> = rates.values().map(|&(rate, _)| rate).collect();
        if may_be_survivors && (qx.first() >= Some(&1.0) || qx.iter().any(|&value| value > 1.0)) {
            if let Some((_, (_, line))) = qx.windows(2).zip(rates.values().skip(1)).find(|(pair, _)| pair[1] > pair[0])
            {
                let problem = "these are not death rates, and not survivors either, because they rise here. Choose a table of death rates";
                return Err(Error::at_line(path, *line, problem));
            }
            qx = rates_of_survivors(&qx);
        }
        // Published headers are sometimes a little out, or are those of another table.
        let slack = if qx.last() == Some(&1.0) { 10 } else { 1 };
        let is_cut = |&declared: &u32| {
            first_age + rates.len() as u32 + slack <= declared && self.first_age.is_none_or(|age| age == first_age)
        };
        if let Some(declared) = self.last_age.filter(is_cut) {
            let problem = format!("the table should go up to age {declared}, but it ends sooner. Download it again");
            return Err(Error::in_file(path, problem));
        }
        Ok(Rates { are_counts: false, first_age, qx, select: None })
    }

    /// A few tables list each ultimate rate under the issue age that reaches it. Their two parts then have the same ages,
    /// and each rate follows on from its own row. Returns the select period for those, and otherwise 0.
    fn years_before_ultimate(&self, path: &Path, ultimate: &Rates) -> Result<u32> {
        let Select { first_age, rows } = self.select(path, 2 * OLDEST_AGE, Layout::IssueAge).unwrap_or_default();
        if (first_age, rows.len()) != (ultimate.first_age, ultimate.qx.len()) {
            return Ok(0);
        }
        let period = rows.iter().map(Vec::len).max().unwrap_or(0);
        let gaps = |(index, row): (usize, &Vec<f64>)| {
            let (last, by_issue_age, by_attained_age) =
                (row.last()?, ultimate.qx[index], ultimate.qx.get(index + period)?);
            Some((last - by_issue_age).abs() < (last - by_attained_age).abs())
        };
        let votes: Vec<bool> = rows.iter().enumerate().filter_map(gaps).collect();
        match votes.iter().filter(|&&by_issue_age| by_issue_age).count() {
            // With one select year the two readings are too close to tell apart.
            count if period > 2 && 10 * count > 7 * votes.len() => Ok(period as u32),
            count if period <= 2 || 10 * count <= 3 * votes.len() => Ok(0),
            _ => Err(Error::in_file(
                path,
                "the ultimate rates could be by issue age or by attained age. Save the table as CSV, and set `layout`",
            )),
        }
    }

    /// `end` is the age after the ultimate table's last.
    fn select(&self, path: &Path, end: u32, layout: Layout) -> Result<Select> {
        let rates = self.rates(path, 1.0)?;
        let (ages, durations) = (rates.keys().map(|key| key.0), rates.keys().map(|key| key.1));
        let (first_age, first_year) = (ages.clone().min().unwrap_or(0), durations.clone().min().unwrap_or(0));
        let (period, last_age) = (durations.max().unwrap_or(0) + 1 - first_year, ages.max().unwrap_or(0));
        let row = |age: u32| {
            // Some tables start later for the young; those issue ages are off the table.
            let Some(&(_, line)) = rates.get(&(age, first_year)) else { return Ok(Vec::new()) };
            let years = 0..period.min(end.saturating_sub(age));
            let listed_at = |year: u32| if layout == Layout::AttainedAge { age + year } else { age };
            if years.clone().any(|year| listed_at(year) > last_age) {
                return Ok(Vec::new());
            }
            let rate = |year: u32| {
                let gap = || {
                    let problem =
                        format!("issue age {age} has no rate for duration {}. Fill the gap", first_year + year);
                    Error::at_line(path, line, problem)
                };
                rates.get(&(listed_at(year), first_year + year)).map(|&(rate, _)| rate).ok_or_else(gap)
            };
            years.map(rate).collect()
        };
        Ok(Select { first_age, rows: (first_age..=last_age).map(row).collect::<Result<_>>()? })
    }
}
