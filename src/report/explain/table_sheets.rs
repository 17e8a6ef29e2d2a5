//! The workbook's sheets of a product's tables, and the formulas that look a value up in them.

use std::ops::Bound;

use indexmap::IndexMap;

use super::book::{COLUMN, Entry, Tab, WHOLE};
use super::excel;
use crate::bands::Band;
use crate::formula::{Node, Type};
use crate::product::columns::{Column, Rule};
use crate::product::table::{LookupTable, Miss};

/// One of the four ways in which a band may end: its words, its test of a value, and a limit that any value passes.
struct Limit {
    words: &'static str,
    sign: &'static str,
    open: f64,
    of: fn(Band) -> Option<f64>,
}

const LIMITS: [Limit; 4] = [
    Limit { words: "from", sign: ">=", open: -1e300, of: |band| included(band.0) },
    Limit { words: "above", sign: ">", open: -1e300, of: |band| excluded(band.0) },
    Limit { words: "up to", sign: "<=", open: 1e300, of: |band| included(band.1) },
    Limit { words: "below", sign: "<", open: 1e300, of: |band| excluded(band.1) },
];

fn included(end: Bound<f64>) -> Option<f64> {
    if let Bound::Included(at) = end { Some(at) } else { None }
}

fn excluded(end: Bound<f64>) -> Option<f64> {
    if let Bound::Excluded(at) = end { Some(at) } else { None }
}

/// An entry's table, and what the keys of its sheet end in. One sheet serves the entry wherever it is worked out.
fn table_of(column: &Column) -> Option<(String, &LookupTable)> {
    let Rule::Lookup(_, table) = &column.rule else { return None };
    Some((format!("{:?}", column.definition?), table))
}

/// The columns that limit a table's bands: each one's place among the banded keys, and among the [`LIMITS`].
fn limits(table: &LookupTable) -> Vec<(usize, usize)> {
    let Some(banding) = &table.contents.banding else { return Vec::new() };
    // A listed key's band ends where another starts.
    let is_used = |&(key, limit): &(usize, usize)| {
        let has = |limit: usize| banding.rows.iter().any(|(_, bands)| (LIMITS[limit].of)(bands[key]).is_some());
        has(limit) || banding.keys[key].1 && limit >= 2 && has(3 - limit)
    };
    (0..banding.keys.len()).flat_map(|key| (0..LIMITS.len()).map(move |limit| (key, limit))).filter(is_used).collect()
}

/// One sheet for each table that an entry looks its value up in.
pub fn sheets(columns: &[&Column]) -> Vec<Tab> {
    let named = |column| table_of(column).map(|(index, table)| (index, (column, table)));
    let (tables, mut sheets): (IndexMap<_, _>, _) = (columns.iter().copied().filter_map(named).collect(), Vec::new());
    for (index, (column, table @ LookupTable { file, by, contents, .. })) in tables {
        let name = &column.keys[column.keys.len() - 1];
        let mut sheet =
            Tab::table(&format!("Table_{}", sheets.len() + 1), &format!("{name}, from {file}"), contents.values.len());
        let keys: Vec<&String> = contents.values.keys().collect();
        let header = by.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(LookupTable::SEPARATOR);
        sheet.column(&format!("keys{index}"), &header, WHOLE, |row| Entry::Text(keys[row].clone()));
        sheet.column(&format!("values{index}"), name, COLUMN, |row| Entry::Input(contents.values[row]));
        if let Some(banding) = &contents.banding {
            let extents = contents.bands.extents();
            sheet.column(&format!("others{index}"), "the keys that are not bands", WHOLE, |row| {
                Entry::Text(format!("[{}]", banding.rows[row].0))
            });
            for (key, limit) in limits(table) {
                let (place, Limit { words, open, of, .. }) = (banding.keys[key].0, &LIMITS[limit]);
                let epoch = if table.dates.contains(&place) { excel::serial(Default::default()) } else { 0.0 };
                let end = |row: usize| Entry::Number(of(extents[row].1[key]).map_or(*open, |at| at + epoch));
                let header = format!("{} {words}", by[place].0);
                sheet.column(&format!("limit{index}_{key}_{limit}"), &header, "General", end);
            }
        }
        sheets.push(sheet);
    }
    sheets
}

/// A key as the table's own column of keys spells it.
fn spelled(of: Type, key: &str) -> String {
    match of {
        // A fraction would be joined with the reader's own decimal mark.
        Type::Number => format!("SUBSTITUTE({key},\",\",\".\")"),
        Type::Truth => format!("IF({key},\"true\",\"false\")"),
        Type::Date => format!("YEAR({key})&\"-\"&RIGHT(100+MONTH({key}),2)&\"-\"&RIGHT(100+DAY({key}),2)"),
        Type::Text => format!("IF(OR({key}=\"true\",{key}=\"false\"),LOWER({key}),{key})"),
    }
}

/// The formula of an entry that is a table. `input` gives the reference for each input of its keys.
pub fn look_up(column: &Column, keys: &[Node], input: &dyn Fn(usize) -> String) -> Option<String> {
    let (index, table) = table_of(column)?;
    let parts = keys.iter().map(|key| excel::of(key, input)).collect::<Option<Vec<_>>>()?;
    let joined = |is_wanted: &dyn Fn(usize) -> bool| {
        let wanted =
            (0..keys.len()).filter(|&place| is_wanted(place)).map(|place| spelled(keys[place].of, &parts[place]));
        wanted.collect::<Vec<_>>().join(&format!("&\"{}\"&", LookupTable::SEPARATOR))
    };
    let first = |tests: String| format!("INDEX({{values{index}:}},MATCH(1,INDEX({tests}*1,0),0))");
    let mut text = first(format!("EXACT({{keys{index}:}},{})", joined(&|_| true)));
    if let Some(banding) = &table.contents.banding {
        let others =
            Some(joined(&|place| !banding.keys.iter().any(|key| key.0 == place))).filter(|others| !others.is_empty());
        let mut tests = format!("EXACT({{others{index}:}},\"[\"&{}&\"]\")", others.unwrap_or("\"\"".into()));
        for (key, limit) in limits(table) {
            let place = banding.keys[key].0;
            let value =
                if keys[place].of == Type::Text { format!("VALUE({})", parts[place]) } else { parts[place].clone() };
            tests += &format!("*({value}{}{{limit{index}_{key}_{limit}:}})", LIMITS[limit].sign);
        }
        text = format!("IFERROR({text},{})", first(tests));
    }
    Some(match table.miss {
        Miss::Rejects => text,
        Miss::Empty => format!("IFERROR({text},\"\")"),
        Miss::Gives(value) => format!("IFERROR({text},{value})"),
    })
}
