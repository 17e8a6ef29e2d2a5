//! Sorts rows into cells: one for each product within each reporting group.
//!
//! The product is always part of a cell, because `floor: product` needs its total.

use std::cmp::Ordering;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashMapExt};
use indexmap::IndexSet;

use super::columns::Columns;
use crate::error::{Error, Result, listed};
use crate::input::column::Labels;
use crate::input::portfolio::field::Field;
use crate::limits;
use crate::pipeline::reports::GroupColumn;

/// One batch's cells.
#[derive(Debug)]
pub struct BatchCells {
    pub of_row: Vec<u32>,
    /// The product's labels and then each group column's, with a code for each cell.
    keys: Vec<Labels>,
}

impl BatchCells {
    /// `keys` are the product's labels, then each group column's, with a code for each row.
    pub fn new(keys: &[&Labels]) -> Self {
        let mut of_row = vec![0; keys[0].codes.len()];
        let mut first_rows = vec![0; of_row.len().min(1)];
        for labels in keys {
            let (width, before) = (labels.names.len(), first_rows.len());
            first_rows.clear();
            let mut number = |slot: &mut u32, row: usize| {
                if *slot == u32::MAX {
                    *slot = first_rows.len() as u32;
                    first_rows.push(row);
                }
                *slot
            };
            let pairs = of_row.iter_mut().zip(&labels.codes).enumerate();
            if before * width <= 1 << 20 {
                let mut slots = vec![u32::MAX; before * width];
                pairs.for_each(|(row, (cell, &code))| {
                    *cell = number(&mut slots[*cell as usize * width + code as usize], row)
                });
            } else {
                let mut slots = HashMap::new();
                pairs.for_each(|(row, (cell, &code))| {
                    *cell = number(slots.entry((*cell, code)).or_insert(u32::MAX), row)
                });
            }
        }
        let by_cell = |labels: &&Labels| {
            Labels::from_keys(first_rows.iter().map(|&row| labels.codes[row] as usize), labels.names.len(), |code| {
                labels.names[code].clone()
            })
        };
        Self { of_row, keys: keys.iter().map(by_cell).collect() }
    }

    pub fn count(&self) -> usize {
        self.keys[0].codes.len()
    }
}

/// Every cell met so far, numbered in the order of the input.
#[derive(Debug)]
pub struct Cells {
    columns: Vec<GroupColumn>,
    names: Vec<IndexSet<String, RandomState>>,
    keys: IndexSet<Box<[u32]>, RandomState>,
}

impl Cells {
    pub fn new(columns: Vec<GroupColumn>) -> Self {
        Self { names: vec![IndexSet::default(); columns.len() + 1], columns, keys: IndexSet::default() }
    }

    pub fn count(&self) -> usize {
        self.keys.len()
    }

    /// The number of each of a batch's cells.
    pub fn admit(&mut self, batch: BatchCells) -> Result<Vec<usize>> {
        let count = batch.count();
        let renumber = |(labels, known): (Labels, &mut IndexSet<String, RandomState>)| {
            let numbers: Vec<u32> = labels.names.into_iter().map(|name| known.insert_full(name).0 as u32).collect();
            labels.codes.into_iter().map(|code| numbers[code as usize]).collect::<Vec<u32>>()
        };
        let columns: Vec<Vec<u32>> = batch.keys.into_iter().zip(&mut self.names).map(renumber).collect();
        let mut key = Vec::new();
        let number = |cell: usize| {
            key.clear();
            key.extend(columns.iter().map(|codes| codes[cell]));
            self.keys.get_index_of(&key[..]).unwrap_or_else(|| self.keys.insert_full(key[..].into()).0)
        };
        let numbers = (0..count).map(number).collect();
        if self.keys.len() > limits::GROUPS {
            let names = listed(self.columns.iter().map(|column| &column.name));
            return Err(Error::input(format!(
                "grouping by {names} passes the limit of {} groups. Choose coarser columns in `reports.group_by`",
                limits::GROUPS
            )));
        }
        Ok(numbers)
    }

    /// The groups in the order of their names.
    pub fn into_groups(self) -> Groups {
        let names: Vec<Vec<String>> = self.names.into_iter().map(Vec::from_iter).collect();
        let ranks: Vec<Vec<u32>> = names.iter().map(|names| ranks(names)).collect();
        let rank_key =
            |cell: usize| self.keys[cell].iter().zip(&ranks).skip(1).map(|(&code, ranks)| ranks[code as usize]);
        let mut cells: Vec<usize> = (0..self.keys.len()).collect();
        cells.sort_by(|&a, &b| rank_key(a).cmp(rank_key(b)));
        let members: Vec<Vec<usize>> =
            cells.chunk_by(|&a, &b| self.keys[a][1..] == self.keys[b][1..]).map(<[usize]>::to_vec).collect();

        let currency = self.columns.iter().position(|column| column.name == Field::Currency.name());
        let pools = self.keys.iter().map(|key| (key[0], currency.map_or(0, |column| key[column + 1]))).collect();
        let labels = |(column, names)| Labels {
            codes: members.iter().map(|cells| self.keys[cells[0]][column]).collect(),
            names,
        };
        Groups {
            labels: names.into_iter().enumerate().skip(1).map(labels).collect(),
            columns: self.columns,
            members,
            pools,
        }
    }
}

/// Each name's place in order: numbers by size, then text.
fn ranks(names: &[String]) -> Vec<u32> {
    let numbers: Vec<Option<f64>> =
        names.iter().map(|name| name.parse().ok().filter(|number: &f64| number.is_finite())).collect();
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by(|&a, &b| {
        let by_size = match (numbers[a], numbers[b]) {
            (Some(a), Some(b)) => a.total_cmp(&b),
            (None, None) => Ordering::Equal,
            (a, _) => {
                if a.is_some() {
                    Ordering::Less
                } else {
                    Ordering::Greater
                }
            }
        };
        by_size.then_with(|| names[a].cmp(&names[b]))
    });
    let mut ranks = vec![0; names.len()];
    order.into_iter().enumerate().for_each(|(rank, name)| ranks[name] = rank as u32);
    ranks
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
}

impl Groups {
    /// Adds the group columns to a table whose rows belong to these groups.
    pub fn add_columns(&self, table: &mut Columns, groups: &[u32]) {
        for (column, labels) in self.columns.iter().zip(&self.labels) {
            table.labels(
                &column.name,
                column.kind,
                groups.iter().map(|&group| labels.codes[group as usize]),
                &labels.names,
            );
        }
    }

    /// What `floor: product` adds to each cell. A product whose total is negative is raised to zero, and its groups
    /// with negative totals share that in proportion to them.
    pub fn product_floor(&self, reserve: impl Fn(usize) -> f64) -> Vec<f64> {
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
