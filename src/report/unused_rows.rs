//! The rows of each table that no policy used, as `check` lists them.

use std::sync::Arc;

use indexmap::IndexMap;

use super::grid::{Grid, count};
use crate::error::listed;
use crate::input::portfolio::lookup::Lookup;
use crate::pipeline::Settings;
use crate::pipeline::yaml::Place;
use crate::product::table_file::TableFile;

/// For each table.
const RANGES_SHOWN: usize = 10;
/// A longer range shows only its first and last.
const KEYS_IN_A_RANGE: usize = 3;
const LONGEST_KEY: usize = 60;

#[derive(PartialEq, Eq, Hash)]
struct Unused {
    file: String,
    key_names: String,
    /// How many rows are unused, and how many there are.
    rows: [usize; 2],
    /// The lines and the keys of each range.
    ranges: Vec<[String; 2]>,
}

/// To be asked for once every policy has been valued, and before anything else reads the tables.
pub fn unused_rows(settings: &Settings) -> Vec<Grid> {
    let mut tables = Vec::new();
    for (index, source) in settings.portfolio.iter().enumerate() {
        let (own, shared) = source.shaping.lookups.split_at(source.shaping.own()[0]);
        of_lookups(&source.place, own, &mut tables);
        of_lookups(&settings.root.at("portfolio"), if index == 0 { shared } else { &[] }, &mut tables);
    }
    let mut files = IndexMap::<_, (&TableFile, Vec<String>)>::new();
    for (setting, file) in &settings.sources.table_files {
        files.entry(Arc::as_ptr(file)).or_insert((file, Vec::new())).1.push(setting.clone());
    }
    tables.extend(files.into_values().map(|(file, readers)| (of_file(file), readers)));

    // Several settings may each read a column of the same rows.
    let mut alike = IndexMap::<Unused, Vec<String>>::new();
    let has_tables = !tables.is_empty();
    for (unused, readers) in tables.into_iter().filter(|(unused, _)| unused.rows[0] > 0) {
        alike.entry(unused).or_default().extend(readers);
    }
    if has_tables && alike.is_empty() {
        return vec![Grid::new("Every row of the look-ups and of the formulas' tables was used.", 0, [""; 0])];
    }
    alike.into_iter().map(|(unused, readers)| unused.grid(&readers)).collect()
}

fn of_file(file: &TableFile) -> Unused {
    let rows = (0..file.rows.len()).filter(|&row| file.rows[row].has_a_value);
    let lines = rows.map(|row| (file.rows[row].line, row)).collect();
    Unused::new(file.name.clone(), &file.keys, lines, |row| file.used.has(row), |row| file.rows[row].keys.clone())
}

fn of_lookups(owner: &Place, lookups: &[Arc<Lookup>], tables: &mut Vec<(Unused, Vec<String>)>) {
    for (index, lookup) in lookups.iter().enumerate() {
        let (place, held) = (owner.at("lookups").at(index), lookup.held());
        let keys = |row: usize| held.spelled(row, &lookup.table.key_columns);
        let unused = Unused::new(held.table.name(), &lookup.by, lookup.lines(), |row| lookup.used.has(row), keys);
        tables.push((unused, vec![place.name()]));
        of_lookups(&place, &lookup.table.lookups, tables);
    }
}

impl Unused {
    /// Each of the `lines` comes with the row that the two functions know it by.
    fn new(
        file: String,
        key_names: &[String],
        mut lines: Vec<(u64, usize)>,
        is_used: impl Fn(usize) -> bool,
        keys: impl Fn(usize) -> String,
    ) -> Self {
        let all = lines.len();
        lines.retain(|&(_, row)| !is_used(row));
        let keys = |&(_, row): &(u64, usize)| keys(row).chars().take(LONGEST_KEY).collect::<String>();
        let in_words = |range: &[(u64, usize)]| match range {
            [first, .., last] if range.len() > KEYS_IN_A_RANGE => {
                [format!("{}-{}", first.0, last.0), format!("{} … {}", keys(first), keys(last))]
            }
            [first, .., last] => {
                let mut keys: Vec<String> = range.iter().map(keys).collect();
                keys.dedup();
                [format!("{}-{}", first.0, last.0), keys.join("; ")]
            }
            _ => [range[0].0.to_string(), keys(&range[0])],
        };
        let mut all_ranges = lines.chunk_by(|above, below| above.0 + 1 == below.0);
        let mut ranges: Vec<_> = all_ranges.by_ref().take(RANGES_SHOWN).map(in_words).collect();
        if let more @ 1.. = all_ranges.map(<[_]>::len).sum::<usize>() {
            ranges.push(["…".into(), format!("and {} more", count(more as f64))]);
        }
        Self { file, key_names: key_names.join(" | "), rows: [lines.len(), all], ranges }
    }

    fn grid(self, readers: &[String]) -> Grid {
        let [unused, all] = self.rows.map(|rows| count(rows as f64));
        let title = format!("Rows that no policy used: {unused} of {all} in {}, for {}", self.file, listed(readers));
        let mut grid = Grid::new(title, 2, ["lines", &self.key_names]);
        self.ranges.into_iter().for_each(|range| _ = grid.row(range));
        grid
    }
}
