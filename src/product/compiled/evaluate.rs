//! Runs a compiled product for some policies: each step in lanes, and then by the tree wherever that is not sure.

use std::borrow::Cow;
use std::io::Write;
use std::ops::Range;

use foldhash::HashMap;

use super::compile::Program;
use super::operators::{self, EMPTY, FAILED, OTHER, surely};
use super::register::Register;
use super::step::{Operation, Reach, Step};
use crate::basis::by_year;
use crate::formula::digits::RunningSum;
use crate::formula::{Failure, Form, Function, Node, Type, Value};
use crate::limits;
use crate::monthly::{LaneMonth, Monthly};
use crate::number::{LANES, Lanes, Number, keep_the_loop, wide};
use crate::product::case::{Case, Worked};
use crate::product::columns::{Columns, Source};
use crate::product::names::Name;
use crate::product::paced::Pace;
use crate::product::promises::Span;
use crate::product::running::Running;
use crate::product::table::LookupTable;

#[derive(Default)]
pub struct Evaluator {
    program: Program,
    registers: Vec<Register>,
    /// The months for which the steps that depend on the product alone are ready.
    months_ready: usize,
    /// Those of the latest run, if the same policies are still in hand.
    spans: Vec<Span>,
    starts: Lanes,
    premium: Lanes,
    /// The bytes held beside the lanes since they were last freed.
    held: usize,
    /// The longest text that any cell has had, and the entries that hold text.
    longest_text: usize,
    text_entries: usize,
    /// What look-ups have found, by the step's place and its keys.
    found: HashMap<Vec<u8>, Option<Value<'static>>>,
}

impl Worked<Lanes> for Evaluator {
    fn results(&self, column: usize) -> (Pace, Cow<'_, [Lanes]>) {
        self.registers[self.program.of_column[column]].results()
    }
}

impl Evaluator {
    /// `None` if the product is too large.
    pub fn new(columns: &Columns) -> Option<Self> {
        let program = Program::of(columns)?;
        let registers = program.steps.iter().map(|step| Register::new(step.of, step.pace)).collect();
        let text_entries = columns.all.iter().filter(|column| column.of == Type::Text).count();
        Some(Self { program, registers, text_entries, ..Self::default() })
    }

    /// To be called whenever other policies are taken in hand.
    pub fn forget_the_policies(&mut self) {
        self.spans.clear();
    }

    /// `None` if the formulas may hold too much text. The tree then decides, a policy at a time.
    pub fn work_out(&mut self, case: &Case<Lanes>) -> Option<&Self> {
        if self.held > limits::POLICY_TEXT_BYTES / 2 {
            self.registers.iter_mut().for_each(|own| *own = Register::new(own.of, own.pace));
            (self.held, self.months_ready) = (0, 0);
        }
        let months = case.each_span(|span| span.rows).latest();
        if self.months_ready < months {
            self.spans.clear();
            self.run(case, 0..months.next_multiple_of(240), |reach| reach == Reach::Product)?;
            self.months_ready = months.next_multiple_of(240);
        }
        let changed = match () {
            _ if self.spans != case.spans || self.starts != case.starts => Reach::Policy,
            _ if self.premium != case.premium => Reach::Premium,
            _ => Reach::Market,
        };
        self.spans.clear();
        self.run(case, case.first_month().min(months - 1)..months, |reach| reach >= changed)?;
        (self.spans, self.starts, self.premium) = (case.spans.into(), case.starts, case.premium);
        let is_within_the_limit = self.longest_text * self.text_entries * months <= limits::POLICY_TEXT_BYTES;
        is_within_the_limit.then_some(self)
    }

    fn run(&mut self, case: &Case<Lanes>, wanted: Range<usize>, is_due: impl Fn(Reach) -> bool) -> Option<()> {
        let months = wanted.end;
        let first = |this: &Self, step: usize| if this.program.steps[step].needs_the_past { 0 } else { wanted.start };
        let phases = self.program.phases.each_ref().map(|steps| {
            steps.iter().copied().filter(|&step| is_due(self.program.steps[step].reach)).collect::<Vec<_>>()
        });
        for &step in phases.iter().flatten() {
            let own = &mut self.registers[step];
            own.rows.resize(own.rows.len().max(own.pace.row(months - 1) + 1), Lanes::ZERO);
        }
        let [before, month_by_month, after] = &phases;
        let whole = |this: &mut Self, step: usize| {
            let pace = this.registers[step].pace;
            this.run_step(case, step, pace.row(first(this, step))..pace.row(months - 1) + 1)
        };
        before.iter().try_for_each(|&step| whole(self, step))?;
        for month in month_by_month.iter().map(|&step| first(self, step)).min().unwrap_or(months)..months {
            for &step in month_by_month {
                if month >= first(self, step) {
                    self.run_step(case, step, month..month + 1)?;
                }
            }
        }
        after.iter().try_for_each(|&step| whole(self, step))
    }

    fn run_step(&mut self, case: &Case<Lanes>, index: usize, rows: Range<usize>) -> Option<()> {
        let own = &mut self.registers[index];
        let (mut results, mut sums) = (std::mem::take(&mut own.rows), std::mem::take(&mut own.sums));
        let is_sure = wide!(Lanes, self.in_lanes(case, index, rows.start, &mut results[rows.clone()], &mut sums));
        (self.registers[index].rows, self.registers[index].sums) = (results, sums);
        if is_sure { Some(()) } else { self.ask_the_tree(case, index, rows) }
    }

    /// Fills the rows from `first` on. Returns whether none of their cells is left for the tree.
    #[inline(always)]
    fn in_lanes(
        &self,
        case: &Case<Lanes>,
        index: usize,
        first: usize,
        results: &mut [Lanes],
        sums: &mut Vec<Option<RunningSum>>,
    ) -> bool {
        let Step { operation, arguments, pace, .. } = &self.program.steps[index];
        let [x, y, z] = [0, 1, 2].map(|place| &self.registers[*arguments.get(place).unwrap_or(&index)]);
        let mut unsure = Lanes::ZERO;
        // Each use is its own loop, so that the compiler sees the function and can use vector instructions for it.
        macro_rules! fill {
            (|$month:pat_param| $result:expr) => {
                for (row, result) in (first..).zip(&mut *results) {
                    let $month = pace.first_month(row);
                    *result = $result;
                    unsure += (!result.is(*result)).then(Lanes::ONE);
                    keep_the_loop();
                }
            };
            (|$x:ident, $y:ident| $result:expr) => {
                fill!(|month| {
                    let ($x, $y) = (x.at(month), y.at(month));
                    $result
                })
            };
        }
        match operation {
            Operation::Apply(Node { form: Form::Apply(function, _), .. }) => match *function {
                Function::Compare(_) | Function::Least | Function::Greatest
                    if x.has_long_numbers() || y.has_long_numbers() =>
                {
                    fill!(|month| operators::order_long(*function, x.with_nearest(month), y.with_nearest(month)))
                }
                Function::DIVIDE if arguments.len() == 3 => {
                    fill!(|month| operators::proportion(x.at(month), y.at(month), z.at(month)))
                }
                Function::ADD => fill!(|x, y| operators::add(x, y)),
                Function::SUBTRACT => fill!(|x, y| operators::subtract(x, y)),
                Function::MULTIPLY => fill!(|x, y| surely(x, y, x * y)),
                Function::DIVIDE => fill!(|x, y| surely(x, y, x / y)),
                Function::Number(other) => fill!(|month| {
                    operators::calculate(other, x.at(month), if arguments.len() > 1 { Some(y.at(month)) } else { None })
                }),
                Function::Compare(test) => fill!(|x, y| operators::compare(test, x, y)),
                Function::Least => fill!(|x, y| surely(x, y, y.at_most(x))),
                Function::Greatest => fill!(|x, y| surely(x, y, x.at_least(y))),
                Function::And => fill!(|x, y| operators::settle(0.0, x, y)),
                Function::Or => fill!(|x, y| operators::settle(1.0, x, y)),
                Function::Coalesce => fill!(|x, y| operators::if_empty(x, y)),
                Function::Not => fill!(|month| surely(x.at(month), Lanes::ZERO, Lanes::ONE - x.at(month))),
                Function::IsEmpty => fill!(|month| operators::is_just(x.at(month), EMPTY)),
                Function::IsTrue => fill!(|month| operators::is_just(x.at(month), 1.0)),
                Function::Case => fill!(|month| operators::choose(x.at(month), y.at(month), z.at(month))),
                _ => fill!(|_| Lanes::all(OTHER)),
            },
            Operation::Filled => fill!(|month| operators::if_empty(x.at(month), Lanes::all(FAILED))),
            Operation::ByYear(list) => fill!(|month| Lanes::all(by_year(list, month / 12))),
            Operation::Previous(entry) => {
                let entry = &self.registers[self.program.of_column[*entry]];
                fill!(|month| if month == 0 { Lanes::ZERO } else { entry.at(month - 1) })
            }
            Operation::RunningSum => {
                sums.resize(LANES, None);
                fill!(|month| running_sums(sums, month, x.at(month), y.at(month), z.at(month)))
            }
            Operation::OverTime(Name::Month) => fill!(|month| Lanes::month(month + 1)),
            Operation::OverTime(Name::PolicyYear) => fill!(|month| Lanes::month(month / 12 + 1)),
            Operation::OverTime(Name::Age(_) | Name::CalendarYear) => {
                fill!(|month| x.at(month) + Lanes::month(month / 12))
            }
            Operation::OverTime(Name::Market(name)) => {
                fill!(|month| case.market.map_or(Lanes::ZERO, |market| market.at(*name, month)))
            }
            Operation::OverTime(Name::LoanBalance) => {
                let covered = loan_cover(case, first..first + results.len());
                let sums_assured = Lanes::each(|lane| case.policies[lane].sum_assured);
                fill!(|month| sums_assured * covered.at(month))
            }
            Operation::OverTime(Name::Instalment) => {
                let (due, until) = (case.shares_due(), case.each_span(|span| span.premium_months));
                fill!(|month| {
                    let (due, share) = (due[month % 12], if arguments.is_empty() { Lanes::ONE } else { x.at(month) });
                    let is_due = Lanes::month(month).is_below(until) & Lanes::ZERO.is_below(due);
                    is_due.then(share.is(share).pick(case.premium * due * share, Lanes::all(FAILED)))
                })
            }
            Operation::OverTime(Name::PremiumsPaid) => {
                let (mut sums, mut paid) = ([RunningSum::default(); LANES], Lanes::ZERO);
                fill!(|month| {
                    let due = x.at(month);
                    if !due.is(Lanes::ZERO).holds_in_all() {
                        for lane in (0..LANES).filter(|&lane| due.0[lane] != 0.0) {
                            paid.0[lane] =
                                Some(sums[lane].add(due.0[lane])).filter(|sum| sum.is_finite()).unwrap_or(FAILED);
                        }
                    }
                    paid
                })
            }
            _ => fill!(|_| Lanes::all(OTHER)),
        }
        unsure.is(Lanes::ZERO).holds_in_all()
    }

    #[inline(never)]
    fn ask_the_tree(&mut self, case: &Case<Lanes>, index: usize, rows: Range<usize>) -> Option<()> {
        let Step { pace, reach, needs_the_past, .. } = self.program.steps[index];
        let is_needed = |LaneMonth { lane, month }: LaneMonth| {
            let is_past = || !needs_the_past && pace.end(pace.row(month)) as f64 <= case.starts.0[lane];
            reach == Reach::Product || month < case.spans[lane].rows && !is_past()
        };
        for row in rows {
            for lane in 0..LANES {
                if !self.registers[index].rows[row].0[lane].is_nan() {
                    continue;
                }
                let cell = LaneMonth { lane, month: pace.first_month(row) };
                let above = row.checked_sub(1).map(|row| LaneMonth { lane, month: pace.first_month(row) });
                let beside = lane.checked_sub(1).map(|lane| LaneMonth { lane, ..cell });
                let mut neighbours = above.into_iter().chain(beside).filter(|&other| is_needed(other));
                let value = match neighbours.find(|&other| self.is_alike(index, cell, other)) {
                    _ if !is_needed(cell) => None,
                    Some(other) => self.registers[index].value(other).map(Value::into_owned),
                    None => self.value(case, index, cell),
                };
                self.longest_text = self.longest_text.max(value.as_ref().map_or(0, |value| value.text().len()));
                self.held += self.registers[index].set(cell, value);
            }
            if self.held > limits::POLICY_TEXT_BYTES {
                return None;
            }
        }
        Some(())
    }

    /// Whether a step gives the same in two cells, because its arguments do.
    fn is_alike(&self, index: usize, one: LaneMonth, other: LaneMonth) -> bool {
        let Step { operation, arguments, .. } = &self.program.steps[index];
        matches!(operation, Operation::Apply(_) | Operation::Lookup(_))
            && arguments.iter().all(|&step| self.registers[step].is_same(one, other))
    }

    /// `None` if the cell has failed.
    fn value(&mut self, case: &Case<Lanes>, index: usize, cell: LaneMonth) -> Option<Value<'static>> {
        let (Step { operation, arguments, .. }, lane) = (&self.program.steps[index], cell.lane);
        let argument = |place: usize| self.registers[arguments[place]].value(cell);
        match operation {
            Operation::Given(input) => match input.source {
                Source::Name(name) => {
                    name.value(case.policies[lane], case.spans[lane], case.premium.0[lane], input.read_as, 0)
                }
                Source::Policy(column) => case.policies[lane].column(column).ok(),
                Source::Entry(_) | Source::Previous(_) => None,
            },
            Operation::Apply(node) => node
                .value(&|place| argument(place).ok_or_else(|| Failure::Input(place).into()))
                .ok()
                .map(Value::into_owned),
            Operation::Lookup(table) => {
                look_up(table, index, &(0..arguments.len()).map(argument).collect::<Option<Vec<_>>>()?, &mut self.found)
            }
            Operation::Previous(entry) => {
                let before = LaneMonth { lane, month: cell.month - 1 };
                self.registers[self.program.of_column[*entry]].value(before).map(Value::into_owned)
            }
            Operation::Filled | Operation::RunningSum => argument(0).map(Value::into_owned),
            Operation::OverTime(_) | Operation::ByYear(_) => None,
        }
    }
}

#[inline(always)]
fn running_sums(sums: &mut [Option<RunningSum>], month: usize, own: Lanes, goes_on: Lanes, term: Lanes) -> Lanes {
    Lanes::each(|lane| {
        let [own, goes_on, term] = [own.0[lane], goes_on.0[lane], term.0[lane]];
        let are_numbers = own.is_finite() && goes_on.is_finite() && term.is_finite();
        Running::add(&mut sums[lane], month, are_numbers.then_some((goes_on == 1.0, term))).unwrap_or(own)
    })
}

fn loan_cover(case: &Case<Lanes>, months: Range<usize>) -> Monthly<Lanes> {
    let mut covers: [Vec<f64>; LANES] = Default::default();
    covers.iter_mut().zip(case.policies).for_each(|(cover, policy)| case.loan.fill_cover(policy, cover));
    Monthly::of_lanes(months, &covers.each_ref().map(|cover| (0, &cover[..])))
}

/// The table's own keys are text, which is slow to write, so each is written only once.
fn look_up(
    table: &LookupTable,
    step: usize,
    keys: &[Value],
    found: &mut HashMap<Vec<u8>, Option<Value<'static>>>,
) -> Option<Value<'static>> {
    // A banded key, such as an amount, may differ in every policy.
    const MOST_KEPT: usize = 1 << 18;
    const LONGEST_KEPT: usize = 200;
    // No text holds this byte or the one before it.
    const NUMBER: u8 = 0xFF;
    let mut key = Vec::with_capacity(64);
    key.extend(step.to_le_bytes());
    for part in keys {
        match part {
            Value::Number(number) => key.extend([NUMBER].into_iter().chain(number.to_le_bytes())),
            other => {
                key.push(NUMBER - 1);
                write!(key, "{other}").ok()?;
            }
        }
    }
    if key.len() > LONGEST_KEPT {
        return table.find(keys).ok();
    }
    if found.len() == MOST_KEPT {
        found.clear();
    }
    found.entry(key).or_insert_with(|| table.find(keys).ok()).clone()
}
