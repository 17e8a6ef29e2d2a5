//! The slip of a rate in per cent where a fraction is meant, as far as it is written out in a number, a list or a table.

use foldhash::HashSet;

use super::bounds::Bounds;
use super::columns::{Columns, Rule, Source};
use super::definition::Product;
use super::fund::FundKey;
use super::scope::Definition;
use super::short_term::{CLAIMS_RATIO, COMMISSION};
use super::table::Miss;
use super::written::{Mistake, setting};
use crate::formula::{Form, Function, Node, Value, is_result};

/// The size from which a kind of figure is unusual, and how it is written.
#[derive(Clone, Copy, PartialEq)]
pub struct Usual {
    pub below: f64,
    pub example: &'static str,
}

pub const RATE: Usual = Usual { below: 0.3, example: "For 5.5%, write 0.055" };
pub const MULTIPLIER: Usual = Usual { below: 25.0, example: "For 110%, write 1.1" };
const FEE: Usual = Usual { below: 0.1, example: "For 0.5%, write 0.005" };

/// What a figure is expected to be.
#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Usual(Usual),
    Within(Bounds),
}

/// A number that may become a figure's value.
#[derive(Clone, Copy)]
struct Written {
    number: f64,
    column: usize,
    /// Its place among the values of a table.
    cell: Option<usize>,
}

impl Expected {
    fn allows(self, number: f64) -> bool {
        match self {
            Self::Usual(usual) => number.abs() < usual.below,
            Self::Within(bounds) => bounds.allow(number),
        }
    }
}

impl Product {
    pub fn slips_in_size(&self) -> Vec<Mistake> {
        let mut figures: Vec<(&Columns, usize, Expected)> = Vec::new();
        let mut multipliers: Vec<_> = self.bound.multipliers.iter().collect();
        multipliers.sort_by_key(|(amount, _)| **amount);
        for first in multipliers.into_iter().map(|(_, lives)| &lives[0]) {
            figures.push((&first.columns, first.column, Expected::Usual(MULTIPLIER)));
        }
        for formulas in self.own_formulas.iter() {
            let factors = formulas.states.iter().filter_map(|state| state.mortality_factor);
            figures.extend(factors.map(|column| (&formulas.columns, column, Expected::Usual(MULTIPLIER))));
        }
        let of_cover = self.short_term.iter();
        for (amount, bounds) in
            of_cover.flat_map(|own| [(own.commission_of_row, COMMISSION), (own.claims_ratio_of_row, CLAIMS_RATIO)])
        {
            let single = amount.and_then(|amount| self.bound.of_row.get(&Definition::Amount(amount)));
            figures.extend(single.map(|single| (&single.columns, single.column, Expected::Within(bounds))));
        }
        for sheet in self.bound.distinct_gpv() {
            for &(key, column) in sheet.fund.iter().flat_map(|fund| &fund.keys) {
                let usual = match key {
                    FundKey::Fee => FEE,
                    FundKey::Growth | FundKey::Credited => RATE,
                    _ => continue,
                };
                figures.push((&sheet.columns, column, Expected::Usual(usual)));
            }
            for (assumption, column) in sheet.by_state.iter().flat_map(|state| state.assumed.iter()) {
                let share = column.filter(|_| matches!(assumption.bounds(), Bounds::Share(_)));
                figures.extend(share.map(|column| (&sheet.columns, column, Expected::Within(assumption.bounds()))));
            }
        }
        let mut seen = HashSet::default();
        figures.retain(|(sheet, column, _)| seen.insert((std::ptr::from_ref(*sheet), *column)));
        figures.into_iter().filter_map(|(sheet, column, expected)| sheet.out_of_scale(column, expected)).collect()
    }
}

impl Columns {
    /// It is placed where the number is written.
    fn out_of_scale(&self, figure: usize, expected: Expected) -> Option<Mistake> {
        let follows_factors = expected == Expected::Usual(MULTIPLIER);
        let all = Search { columns: self, follows_factors, seen: vec![false; self.all.len()] }.in_column(figure);
        let Written { number, column, cell } = *all.iter().find(|written| !expected.allows(written.number))?;
        let user = if column == figure { String::new() } else { format!(" for `{}`", setting(&self.all[figure].keys)) };
        let (what, example) = match expected {
            Expected::Usual(usual) => (format!("is unusual{user}"), usual.example),
            Expected::Within(bounds) => {
                let most = bounds.range().1;
                (
                    format!("is not a share from 0 to {most}{user}, so a policy that uses it is rejected"),
                    "For 5%, write 0.05",
                )
            }
        };
        let file = if let Rule::Lookup(_, table) = &self.all[column].rule { table.read_from.as_ref() } else { None };
        let problem = match file.zip(cell) {
            Some((file, cell)) => {
                let mut of_table = all.iter().filter(|other| other.column == column && other.cell.is_some());
                let remedy = match !file.has_unit && of_table.all(|other| expected.allows(other.number / 100.0)) {
                    true => "If the table is in per cent, give it `unit: per_cent`; if not, correct the cell",
                    false => "Correct the cell, or check the table's `unit`",
                };
                format!("{number}, on line {} of {}, {what}. {remedy}", file.line_of(cell), file.name)
            }
            None if file.is_some() => format!("the `default` of {number} {what}. No `unit` applies to it. {example}"),
            None => format!("{number} {what}. {example}"),
        };
        Some(Mistake::at(&self.all[column].keys, problem))
    }
}

/// Follows the parts of a formula that reach its result unscaled.
struct Search<'c> {
    columns: &'c Columns,
    /// Multipliers are multiplied together, and each is one itself.
    follows_factors: bool,
    seen: Vec<bool>,
}

impl Search<'_> {
    fn in_column(&mut self, column: usize) -> Vec<Written> {
        let written = |number: f64, cell| Written { number, column, cell };
        match &self.columns.all[column].rule {
            _ if std::mem::replace(&mut self.seen[column], true) => Vec::new(),
            Rule::ByYear(list) => list.iter().map(|&number| written(number, None)).collect(),
            Rule::Formula(root) => self.in_part(column, root),
            Rule::Lookup(_, table) => {
                let extremes = table.read_from.iter().flat_map(|file| &file.extremes);
                let cells = extremes.map(|&cell| written(table.contents.values[cell], Some(cell)));
                let default = if let Miss::Gives(number) = table.miss { Some(written(number, None)) } else { None };
                cells.chain(default).collect()
            }
        }
    }

    fn in_part(&mut self, column: usize, node: &Node) -> Vec<Written> {
        match &node.form {
            &Form::Literal(Value::Number(number)) => vec![Written { number, column, cell: None }],
            Form::Input(_) => match self.columns.all[column].source_of(node) {
                Some(Source::Entry(entry)) if !self.columns.all[entry].is_our_own_rule() => self.in_column(entry),
                _ => Vec::new(),
            },
            // One is a cap on the other, and either may be far too large.
            Form::Apply(Function::Least | Function::NullIf, _) => Vec::new(),
            Form::Apply(Function::MULTIPLY, factors) if self.follows_factors => self.in_factors(column, node, factors),
            Form::Apply(function, parts) => {
                let results = (0..parts.len()).filter(|&index| is_result(*function, index, parts.len()));
                let all = results.flat_map(|index| self.in_part(column, &parts[index]));
                all.filter(|written| written.number > 0.0 || *function != Function::Greatest).collect()
            }
            _ => Vec::new(),
        }
    }

    /// A small factor or a division may be what turns a percentage into a fraction.
    fn in_factors(&mut self, column: usize, product: &Node, factors: &[Node]) -> Vec<Written> {
        let is_a_number = |node: &Node| matches!(node.form, Form::Literal(_));
        let divides = product.count(&|node| matches!(node.form, Form::Apply(Function::DIVIDE, _))) > 0;
        let all: Vec<Written> = factors.iter().flat_map(|factor| self.in_part(column, factor)).collect();
        match all.iter().any(|written| written.number > 0.0 && written.number < 0.1) {
            true => all.into_iter().filter(|written| written.number < 0.1).collect(),
            false if divides || factors.iter().any(is_a_number) => Vec::new(),
            false => all,
        }
    }
}
