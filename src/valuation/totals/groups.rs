//! Sorts rows into cells: one for each product within each reporting group.
//!
//! `floor: product` needs each product's total. Where nothing does, all products can go by one label.

use std::collections::BTreeSet;
use std::hash::Hash;

use compact_str::CompactString;
use foldhash::{HashMap, HashMapExt};

use crate::actuarial::floor::{Floor, Part, Parts};
use crate::error::{Error, Result, listed};
use crate::input::labels::{Labels, name_keys};
use crate::limits;
use crate::pipeline::reports::{GroupColumn, later_name};
use crate::valuation::table_builder::TableBuilder;

/// One batch's cells.
#[derive(Debug)]
pub struct BatchCells {
    pub of_row: Vec<u32>,
    /// For the product and then each group column: a code for each cell, and their names.
    keys: Vec<(Vec<u32>, Vec<CompactString>)>,
}

impl BatchCells {
    /// `keys` are the product's labels, then each group column's, with a code for each row.
    pub fn new(keys: &[&Labels]) -> Self {
        let (of_row, first_rows) = Labels::combinations(keys);
        let by_cell = |Labels { codes, names }: &&Labels| {
            name_keys(first_rows.iter().map(|&row| codes[row]).collect(), names.len(), |code| {
                CompactString::new(&names[code])
            })
        };
        Self { of_row, keys: keys.iter().map(by_cell).collect() }
    }

    pub fn count(&self) -> usize {
        self.keys[0].0.len()
    }
}

/// Every cell met so far, numbered in the order of the input.
#[derive(Debug)]
pub struct Cells {
    columns: Vec<GroupColumn>,
    /// For the product and each column: a code for each name. A short name lies within the table, and is quick to find.
    names: Vec<HashMap<CompactString, u32>>,
    /// For each of those: the code of every cell's label.
    codes: Vec<Vec<u32>>,
    /// For each of those: a number for each combination of the ones before it with a code of its own.
    combinations: Vec<HashMap<(u32, u32), u32>>,
}

impl Cells {
    pub fn new(columns: Vec<GroupColumn>) -> Self {
        let parts = columns.len() + 1;
        Self {
            names: vec![HashMap::new(); parts],
            codes: vec![Vec::new(); parts],
            combinations: vec![HashMap::new(); parts],
            columns,
        }
    }

    pub fn count(&self) -> usize {
        self.codes[0].len()
    }

    /// The number of each of a batch's cells.
    pub fn admit(&mut self, batch: BatchCells) -> Result<Vec<usize>> {
        let (mut numbers, mut keys) = (vec![0; batch.count()], Vec::new());
        let parts = batch.keys.into_iter().zip(&mut self.names).zip(&mut self.combinations);
        for (((codes, names), known), combinations) in parts {
            let renumbered: Vec<u32> = names.into_iter().map(|name| number_of(known, name)).collect();
            let codes: Vec<u32> = codes.into_iter().map(|code| renumbered[code as usize]).collect();
            for (number, &code) in numbers.iter_mut().zip(&codes) {
                *number = number_of(combinations, (*number as u32, code)) as usize;
            }
            keys.push(codes);
        }
        for (cell, &number) in numbers.iter().enumerate() {
            if number == self.count() {
                self.codes.iter_mut().zip(&keys).for_each(|(all, codes)| all.push(codes[cell]));
            }
        }
        if self.count() > limits::GROUPS {
            let names = listed(self.columns.iter().map(|column| &column.name));
            return Err(Error::input(format!(
                "grouping by {names} is over the limit of {} groups. Choose columns with fewer different values in `reports.group_by`",
                limits::GROUPS
            )));
        }
        Ok(numbers)
    }

    fn currency_codes(&self) -> Option<&Vec<u32>> {
        let column = self.columns.iter().position(GroupColumn::is_currency)?;
        Some(&self.codes[column + 1])
    }

    /// The products that have policies in more than one currency.
    pub fn products_in_several_currencies(&self) -> BTreeSet<String> {
        let names = by_number(&self.names[0]);
        let (mut first, currencies) = (HashMap::new(), self.currency_codes().into_iter().flatten());
        let cells = self.codes[0].iter().zip(currencies);
        let mixed = cells.filter(|&(product, currency)| *first.entry(product).or_insert(currency) != currency);
        mixed.map(|(&product, _)| names[product as usize].clone()).collect()
    }

    /// The groups in the order of their names.
    pub fn into_groups(self) -> Groups {
        let currency = |cell: usize| self.currency_codes().map_or(0, |codes| codes[cell]);
        let pools = (0..self.count()).map(|cell| (self.codes[0][cell], currency(cell))).collect();
        let (mut cells, codes): (Vec<usize>, _) = ((0..self.count()).collect(), self.codes);
        let names: Vec<Vec<String>> = self.names.iter().map(by_number).collect();
        for (codes, names) in codes.iter().zip(&names).skip(1).rev() {
            let ranks = ranks(names);
            cells.sort_by_cached_key(|&cell| ranks[codes[cell] as usize]);
        }
        let in_one_group = |&a: &usize, &b: &usize| codes[1..].iter().all(|codes| codes[a] == codes[b]);
        let members: Vec<Vec<usize>> = cells.chunk_by(in_one_group).map(<[usize]>::to_vec).collect();

        let labels_of = |(column, names): (usize, _)| Labels {
            codes: members.iter().map(|cells| codes[column][cells[0]]).collect(),
            names,
        };
        let products = names[0].clone();
        let labels = names.into_iter().enumerate().skip(1).map(labels_of).collect();
        Groups { labels, columns: self.columns, members, pools, products }
    }
}

/// Numbers keys in the order that they first come.
#[inline]
fn number_of<Key: Eq + Hash>(numbers: &mut HashMap<Key, u32>, key: Key) -> u32 {
    let next = numbers.len() as u32;
    *numbers.entry(key).or_insert(next)
}

fn by_number(numbers: &HashMap<CompactString, u32>) -> Vec<String> {
    let mut names = vec![String::new(); numbers.len()];
    numbers.iter().for_each(|(name, &number)| names[number as usize] = name.to_string());
    names
}

/// Each name's place in order: numbers by size, then text.
fn ranks(names: &[String]) -> Vec<u32> {
    let key = |(code, name): (usize, &String)| {
        let size = name.parse().ok().filter(|number: &f64| number.is_finite()).unwrap_or(f64::INFINITY);
        // The first bytes settle most comparisons, with no need to fetch the name.
        let start = u64::from_be_bytes(std::array::from_fn(|index| name.as_bytes().get(index).copied().unwrap_or(0)));
        (size, start, code)
    };
    let mut order: Vec<(f64, u64, usize)> = names.iter().enumerate().map(key).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)).then_with(|| names[a.2].cmp(&names[b.2])));
    let mut ranks = vec![0; names.len()];
    order.into_iter().enumerate().for_each(|(rank, (.., code))| ranks[code] = rank as u32);
    ranks
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Added {
    pub floor: f64,
    /// That in its two parts.
    pub to_the_rest: f64,
    pub to_tabarru: f64,
    pub risk: f64,
}

#[derive(Debug)]
pub struct Groups {
    pub columns: Vec<GroupColumn>,
    /// For each column, a code for each group.
    labels: Vec<Labels>,
    /// Each group's cells.
    pub members: Vec<Vec<usize>>,
    /// Each cell's product and currency: the total that `floor: product` applies to.
    pools: Vec<(u32, u32)>,
    products: Vec<String>,
}

impl Groups {
    /// Empty if all products go by one label.
    pub fn product_of(&self, cell: usize) -> &str {
        &self.products[self.pools[cell].0 as usize]
    }

    /// As [`Self::add_columns`], for a table of a close.
    pub fn add_later_columns(&self, table: &mut TableBuilder, groups: &[u32]) {
        self.add_as(later_name, table, groups);
    }

    /// Adds the group columns to a table whose rows belong to these groups.
    pub fn add_columns(&self, table: &mut TableBuilder, groups: &[u32]) {
        self.add_as(|name| name.into(), table, groups);
    }

    fn add_as(&self, name: fn(&str) -> String, table: &mut TableBuilder, groups: &[u32]) {
        for (column, labels) in self.columns.iter().zip(&self.labels) {
            let codes = groups.iter().map(|&group| labels.codes[group as usize]);
            table.labels(&name(&column.name), column.kind, codes, &labels.names);
        }
    }

    /// What is added to each cell for its product's total: by the `floor`, and by the unexpired risk.
    pub fn additions(
        &self,
        floor: Floor,
        reserve: impl Fn(usize) -> f64,
        parts: impl Fn(usize) -> Parts,
    ) -> Vec<Added> {
        let parts: Vec<Parts> = (0..self.pools.len()).map(parts).collect();
        let mut added: Vec<Added> =
            self.unexpired_risk(&parts).map(|risk| Added { risk, ..Added::default() }).collect();
        if floor == Floor::Product {
            let rest = self.product_floor(|cell| parts[cell].rest_of(reserve(cell)));
            let tabarru = self.product_floor(|cell| parts[cell][Part::Tabarru]);
            for ((added, to_the_rest), to_tabarru) in added.iter_mut().zip(rest).zip(tabarru) {
                *added = Added { floor: to_the_rest + to_tabarru, to_the_rest, to_tabarru, ..*added };
            }
        }
        added
    }

    /// A product's unexpired risk above its reserve is shared in proportion to the unexpired premiums.
    fn unexpired_risk(&self, parts: &[Parts]) -> impl Iterator<Item = f64> {
        let mut pools: HashMap<(u32, u32), (f64, f64)> = HashMap::new();
        for (&pool, parts) in self.pools.iter().zip(parts).filter(|(_, parts)| parts[Part::UnexpiredPremium] > 0.0) {
            let (above, premium) = pools.entry(pool).or_default();
            *above += parts[Part::RiskAboveReserve];
            *premium += parts[Part::UnexpiredPremium];
        }
        self.pools.iter().zip(parts).map(move |(pool, parts)| match pools.get(pool) {
            Some(&(above, premium)) if above > 0.0 => above * (parts[Part::UnexpiredPremium] / premium),
            _ => 0.0,
        })
    }

    /// A product whose total is negative is raised to zero, and its groups with negative totals share that in
    /// proportion to them.
    fn product_floor(&self, reserve: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut pools: HashMap<(u32, u32), (f64, f64)> = HashMap::new();
        for (cell, &pool) in self.pools.iter().enumerate() {
            let (total, negative) = pools.entry(pool).or_default();
            *total += reserve(cell);
            *negative += reserve(cell).min(0.0);
        }
        let added = |(cell, pool)| match pools[pool] {
            (total, negative) if total < 0.0 && reserve(cell) < 0.0 => -reserve(cell) * (total / negative),
            _ => 0.0,
        };
        self.pools.iter().enumerate().map(added).collect()
    }
}
