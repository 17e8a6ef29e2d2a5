//! Runs a compiled product for some policies: each step in lanes, and then by the tree wherever that is not sure.

use std::borrow::Cow;
use std::ops::Range;

use super::asking::Asker;
use super::compile::Program;
use super::operators::{self, EMPTY, FAILED, OTHER, surely};
use super::register::Register;
use super::step::{Operation, Reach, Step};
use crate::basis::by_year;
use crate::formula::digits::RunningSum;
use crate::formula::{Form, Function, Node, Type};
use crate::limits;
use crate::monthly::Monthly;
use crate::number::{LANES, Lanes, Number, keep_the_loop, wide};
use crate::product::case::{Case, Worked};
use crate::product::columns::Columns;
use crate::product::names::Name;
use crate::product::paced::Pace;
use crate::product::promises::Span;
use crate::product::running::Running;

#[derive(Default)]
pub struct Evaluator {
    program: Program,
    registers: Vec<Register>,
    /// By step, for a running sum: where each lane stands after the latest row.
    sums: Vec<Vec<Option<RunningSum>>>,
    /// The months for which the steps that depend on the product alone are ready.
    months_ready: usize,
    /// Those of the latest run, if the same policies are still in hand.
    spans: Vec<Span>,
    starts: Lanes,
    premium: Lanes,
    asker: Asker,
    /// The entries that hold text.
    text_entries: usize,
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
        Some(Self { sums: vec![Vec::new(); program.steps.len()], program, registers, text_entries, ..Self::default() })
    }

    /// To be called whenever other policies are taken in hand.
    pub fn forget_the_policies(&mut self) {
        self.spans.clear();
    }

    /// `None` if the formulas may hold too much text. The tree then decides, a policy at a time.
    pub fn work_out(&mut self, case: &Case<Lanes>) -> Option<&Self> {
        if self.asker.held > limits::POLICY_TEXT_BYTES / 2 {
            self.registers.iter_mut().for_each(|own| *own = Register::new(own.of, own.pace));
            (self.asker.held, self.months_ready) = (0, 0);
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
        let is_within_the_limit = self.asker.longest_text * self.text_entries * months <= limits::POLICY_TEXT_BYTES;
        is_within_the_limit.then_some(self)
    }

    fn run(&mut self, case: &Case<Lanes>, wanted: Range<usize>, is_due: impl Fn(Reach) -> bool) -> Option<()> {
        let phases = self.program.phases.each_ref().map(|steps| {
            let due =
                steps.iter().map(|&index| (index, &self.program.steps[index])).filter(|(_, step)| is_due(step.reach));
            due.map(|(index, step)| (index, if step.needs_the_past { 0 } else { wanted.start })).collect::<Vec<_>>()
        });
        for &(step, _) in phases.iter().flatten() {
            let own = &mut self.registers[step];
            own.rows.resize(own.rows.len().max(own.pace.row(wanted.end - 1) + 1), Lanes::ZERO);
        }
        let at_a_time = [wanted.end, 1, wanted.end];
        phases
            .iter()
            .zip(at_a_time)
            .try_for_each(|(steps, at_a_time)| self.run_steps(case, steps, wanted.end, at_a_time))
    }

    /// Runs each step from its own first month until the `end`, so many months at a time.
    fn run_steps(&mut self, case: &Case<Lanes>, steps: &[(usize, usize)], end: usize, at_a_time: usize) -> Option<()> {
        let earliest = steps.iter().map(|&(_, first)| first).min().unwrap_or(end);
        for start in (earliest..end).step_by(at_a_time) {
            let last = end.min(start + at_a_time) - 1;
            for &(index, first) in steps.iter().filter(|&&(_, first)| first <= last) {
                let own = &mut self.registers[index];
                let (rows, mut results) =
                    (own.pace.row(first.max(start))..own.pace.row(last) + 1, std::mem::take(&mut own.rows));
                let Self { program, registers, sums, asker, .. } = self;
                let is_sure = in_lanes(
                    (program, registers),
                    case,
                    index,
                    rows.start,
                    &mut results[rows.clone()],
                    &mut sums[index],
                );
                registers[index].rows = results;
                if !is_sure {
                    asker.ask_the_tree((program, registers), case, index, rows)?;
                }
            }
        }
        Some(())
    }
}

/// Each use is its own loop, so that the compiler sees the function and can use vector instructions for it. Together in one
/// function, the loops would take it a minute. Returns whether no cell is left for the tree.
#[inline(never)]
fn fill_rows(results: &mut [Lanes], first: usize, pace: Pace, mut of_month: impl FnMut(usize) -> Lanes) -> bool {
    wide!(Lanes, {
        let mut unsure = Lanes::ZERO;
        for (row, result) in (first..).zip(results) {
            *result = of_month(pace.first_month(row));
            unsure += (!result.is(*result)).then(Lanes::ONE);
            keep_the_loop();
        }
        unsure.is(Lanes::ZERO).holds_in_all()
    })
}

/// Fills the rows from `first` on. Returns whether none of their cells is left for the tree.
#[inline(always)]
fn in_lanes(
    (program, registers): (&Program, &[Register]),
    case: &Case<Lanes>,
    index: usize,
    first: usize,
    results: &mut [Lanes],
    sums: &mut Vec<Option<RunningSum>>,
) -> bool {
    let Step { operation, arguments, pace, .. } = &program.steps[index];
    let [x, y, z] = [0, 1, 2].map(|place| &registers[*arguments.get(place).unwrap_or(&index)]);
    macro_rules! fill {
        (|$month:pat_param| $result:expr) => {
            fill_rows(
                results,
                first,
                *pace,
                #[inline(always)]
                |$month| $result,
            )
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
            let entry = &registers[program.of_column[*entry]];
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
            let mut sum = RunningSum::default();
            fill!(|month| {
                let paid = sum.add(x.at(month));
                paid.size().is_below(Lanes::all(EMPTY)).pick(paid, Lanes::all(FAILED))
            })
        }
        _ => fill!(|_| Lanes::all(OTHER)),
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
