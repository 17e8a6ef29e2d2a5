//! Runs a compiled product for one policy: the cells of `product/cells.rs`, a column at a time.

use std::io::Write;
use std::ops::Range;

use foldhash::HashMap;

use super::compile::Program;
use super::operators::{UNKNOWN, apply, choose, ordinary};
use super::step::{Operation, Pace, Reach, Step};
use crate::basis::by_year;
use crate::basis::mortality::YEARS;
use crate::fast::lanes::wide;
use crate::fast::plans::contract::fill_cover;
use crate::formula::digits::RunningSum;
use crate::formula::{Failure, Type, Value};
use crate::product::cells::Cells;
use crate::product::columns::{Input, Source};
use crate::product::names::Name;
use crate::product::offered::Product;
use crate::product::policy::Policy;
use crate::product::sheet::Span;
use crate::product::table::LookupTable;

/// One step's results, with room for the longest cover.
#[derive(Default)]
pub struct Register {
    pace: Pace,
    numbers: Box<[f64]>,
    /// If the step [keeps values](Step::keeps_values). `None` is unknown.
    values: Box<[Option<Value<'static>>]>,
    /// For a running sum: where it stands after the latest row.
    sum: RunningSum,
}

impl Register {
    fn new(step: &Step) -> Self {
        let rows = step.pace.row(12 * YEARS - 1) + 1;
        Self {
            pace: step.pace,
            numbers: vec![UNKNOWN; rows].into(),
            values: vec![None; if step.keeps_values() { rows } else { 0 }].into(),
            sum: RunningSum::default(),
        }
    }

    #[inline(always)]
    pub fn number(&self, month: usize) -> f64 {
        self.numbers[self.pace.row(month)]
    }

    #[inline]
    fn value(&self, of: Type, month: usize) -> Option<Value<'_>> {
        match (self.values.get(self.pace.row(month)), self.number(month)) {
            (Some(value), _) => value.as_ref().map(Value::borrowed),
            (_, unknown) if unknown.is_nan() => None,
            (_, truth) if of == Type::Truth => Some(Value::Truth(truth == 1.0)),
            (_, number) => Some(Value::Number(number)),
        }
    }

    #[inline]
    fn set(&mut self, row: usize, value: Option<Value<'static>>) {
        self.numbers[row] = match value {
            Some(Value::Number(number)) => ordinary(number),
            Some(Value::Truth(truth)) => f64::from(truth),
            _ => UNKNOWN,
        };
        self.values[row] = value;
    }

    /// Fills a column that starts at issue, and whose pace is at least this one's.
    #[inline(always)]
    pub fn repeat_into(&self, column: &mut [f64]) {
        match self.pace {
            Pace::Once => column.fill(self.numbers[0]),
            Pace::Yearly => {
                let (years, rest) = column.as_chunks_mut::<12>();
                rest.fill(self.numbers[years.len().min(YEARS - 1)]);
                years.iter_mut().zip(&self.numbers).for_each(|(months, &number)| *months = [number; 12]);
            }
            Pace::Monthly => column.copy_from_slice(&self.numbers[..column.len()]),
        }
    }
}

/// What the names stand for.
struct Case<'a> {
    product: &'a Product,
    /// Without any rows.
    cells: Cells<'a>,
    span: Span,
    premium: f64,
}

pub struct Evaluator<'a> {
    product: &'a Product,
    program: Program<'a>,
    registers: Vec<Register>,
    /// The values that look-ups have found, by the step's place and its keys.
    found: HashMap<Vec<u8>, Option<f64>>,
    key: Vec<u8>,
    loan: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    /// `None` if the product is not compiled.
    pub fn new(product: &'a Product) -> Option<Self> {
        let program = Program::of(product.design.as_ref()?)?;
        let (registers, (found, key, loan)) = (program.steps.iter().map(Register::new).collect(), Default::default());
        let mut evaluator = Self { product, program, registers, found, key, loan };
        let longest = Span { rows: 12 * YEARS, ..Span::default() };
        evaluator.run_those(&Policy::BLANK, longest, 0.0, |reach| reach == Reach::Product)?;
        Some(evaluator)
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> &Register {
        &self.registers[self.program.of_column[column]]
    }

    /// `changed` says what differs from the last run: the policy or its span, or only the premium.
    pub fn run(&mut self, policy: &Policy, span: Span, premium: f64, changed: Reach) -> Option<()> {
        self.run_those(policy, span, premium, |reach| reach >= changed)
    }

    fn run_those(&mut self, policy: &Policy, span: Span, premium: f64, is_due: impl Fn(Reach) -> bool) -> Option<()> {
        let cells = self.product.cells(policy, Span { rows: 0, ..span }, premium)?;
        let case = Case { product: self.product, cells, span, premium };
        wide(
            #[inline(always)]
            || {
                for phase in 0..3 {
                    let steps = std::mem::take(&mut self.program.phases[phase]);
                    let is_by_month = phase == 1 && steps.iter().any(|&step| is_due(self.program.steps[step].reach));
                    for month in 0..if is_by_month { span.rows } else { 1 } {
                        for &index in &steps {
                            let Step { reach, pace, .. } = self.program.steps[index];
                            if is_due(reach) {
                                self.run_step(
                                    &case,
                                    index,
                                    if is_by_month { month..month + 1 } else { 0..pace.row(span.rows - 1) + 1 },
                                );
                            }
                        }
                    }
                    self.program.phases[phase] = steps;
                }
            },
        );
        Some(())
    }

    #[inline(always)]
    fn run_step(&mut self, case: &Case, index: usize, rows: Range<usize>) {
        let Step { operation, arguments, pace, .. } = &self.program.steps[index];
        if let Operation::Previous(entry) = operation {
            for month in rows {
                let before = month.checked_sub(1).map_or(0.0, |month| self.column(*entry).number(month));
                self.registers[index].numbers[month] = before;
            }
            return;
        }
        let (earlier, later) = self.registers.split_at_mut(index);
        let (own, column) = (&mut later[0], |place: usize| &earlier[arguments[place]].numbers[rows.clone()]);
        let value = |place: usize, row: usize| {
            earlier[arguments[place]].value(self.program.steps[arguments[place]].of, pace.first_month(row))
        };
        match operation {
            Operation::Apply(function) => {
                apply(*function, column(0), (arguments.len() > 1).then(|| column(1)), &mut own.numbers[rows.clone()])
            }
            Operation::Choose => choose([column(0), column(1), column(2)], &mut own.numbers[rows.clone()]),
            Operation::Repeat => earlier[arguments[0]].repeat_into(&mut own.numbers[..rows.end]),
            Operation::OverTime(name) => {
                let argument = arguments.first().map(|&step| &earlier[step]);
                case.fill(*name, argument, &mut self.loan, &mut own.numbers[..rows.end]);
            }
            Operation::ByYear(list) => rows.for_each(|year| own.numbers[year] = ordinary(by_year(list, year))),
            Operation::Given(input) => own.set(0, case.given(*input)),
            Operation::Filled => rows.for_each(|row| {
                own.set(row, value(0, row).filter(|value| *value != Value::Empty).map(Value::into_owned))
            }),
            Operation::Plainly(node) => rows.for_each(|row| {
                let outcome = node.value(&|place| value(place, row).ok_or_else(|| Failure::Input(place).into()));
                own.set(row, outcome.ok().map(Value::into_owned));
            }),
            Operation::Lookup(table) => rows.for_each(|row| {
                let keys = (0..arguments.len()).map(|place| value(place, row));
                let found = look_up(table, index, keys, &mut self.key, &mut self.found);
                match own.values.is_empty() {
                    true => own.numbers[row] = found.flatten().map_or(UNKNOWN, ordinary),
                    false => own.set(row, found.map(|found| found.map_or(Value::Empty, Value::Number))),
                }
            }),
            Operation::RunningSum => rows.for_each(|month| {
                let [goes_on, term] = [0, 1].map(|place| earlier[arguments[place]].number(month));
                if month == 0 || goes_on == 0.0 {
                    own.sum = RunningSum::default();
                }
                let has_lost_its_way =
                    goes_on.is_nan() || goes_on == 1.0 && month > 0 && own.numbers[month - 1].is_nan();
                own.numbers[month] = if has_lost_its_way { UNKNOWN } else { ordinary(own.sum.add(term)) };
            }),
            Operation::Previous(_) => {}
        }
    }
}

/// The table's own keys are text, which is slow to write, so each is written only once. The inner `None` is an empty cell.
fn look_up<'v>(
    table: &LookupTable,
    step: usize,
    keys: impl Iterator<Item = Option<Value<'v>>> + Clone,
    key: &mut Vec<u8>,
    found: &mut HashMap<Vec<u8>, Option<f64>>,
) -> Option<Option<f64>> {
    // A banded key, such as an amount, may differ in every policy.
    const MOST_KEPT: usize = 1 << 18;
    // No text holds this byte or the one before it.
    const NUMBER: u8 = 0xFF;
    key.clear();
    key.extend(step.to_le_bytes());
    for part in keys.clone() {
        match part? {
            Value::Number(number) => key.extend([NUMBER].into_iter().chain(number.to_le_bytes())),
            other => {
                key.push(NUMBER - 1);
                write!(key, "{other}").ok()?;
            }
        }
    }
    if let Some(&value) = found.get(key) {
        return Some(value);
    }
    let value = Some(table.find(&keys.collect::<Option<Vec<_>>>()?).ok()?)
        .filter(|value| *value != Value::Empty)
        .map(|value| value.number());
    if found.len() == MOST_KEPT {
        found.clear();
    }
    found.insert(key.clone(), value);
    Some(value)
}

impl Case<'_> {
    fn given(&self, Input { source, read_as, may_be_empty }: Input) -> Option<Value<'static>> {
        let value = match source {
            Source::Name(name) => self.cells.named(name, read_as, 0).ok(),
            Source::Policy(index) => self.cells.policy.column(index).ok(),
            Source::Entry(_) | Source::Previous(_) => None,
        };
        value.filter(|value| may_be_empty || *value != Value::Empty)
    }

    /// The column of a name that changes with time.
    #[inline(always)]
    fn fill(&self, name: Name, argument: Option<&Register>, loan: &mut Vec<f64>, column: &mut [f64]) {
        let policy = self.cells.policy;
        let count_from = |first: f64, column: &mut [f64]| {
            (0..).zip(column).for_each(|(row, cell): (i32, _)| *cell = first + f64::from(row))
        };
        match (name, argument) {
            (Name::Month | Name::PolicyYear, _) => count_from(1.0, column),
            (Name::Age(life), _) => count_from(policy.lives[life].map_or(UNKNOWN, |life| life.age.into()), column),
            (Name::LoanBalance, _) if policy.term_months.is_some() => {
                fill_cover(self.product.loan, policy, loan);
                column.iter_mut().zip(loan).for_each(|(cell, share)| *cell = ordinary(policy.sum_assured * *share));
            }
            (Name::Instalment, share) => {
                let instalment = self.premium * policy.frequency.share_due(0);
                column.fill(0.0);
                for month in
                    (0..self.span.premium_months.min(column.len())).step_by(policy.frequency.interval() as usize)
                {
                    column[month] = ordinary(instalment * share.map_or(1.0, |share| share.number(month)));
                }
            }
            (Name::PremiumsPaid, Some(instalments)) => {
                let (paying, paid_up) = column.split_at_mut(self.span.premium_months.min(column.len()));
                let (mut sum, mut paid) = (RunningSum::default(), 0.0);
                let interval = policy.frequency.interval() as usize;
                for (cells, due) in paying.chunks_mut(interval).zip(instalments.numbers.iter().step_by(interval)) {
                    paid = ordinary(sum.add(*due));
                    cells.fill(paid);
                }
                paid_up.fill(paid);
            }
            _ => column.fill(UNKNOWN),
        }
    }
}
