//! The cells that a step is not sure of. The tree is asked for each, but only once for the same arguments.

use std::ops::Range;
use std::sync::Arc;

use super::answers::Answers;
use super::compile::Program;
use super::operators::{FAILED, OTHER};
use super::register::Register;
use super::step::{Operation, Reach, Step};
use super::words::Words;
use crate::formula::{Failure, Value};
use crate::limits;
use crate::monthly::LaneMonth;
use crate::number::{LANES, Lanes};
use crate::product::case::Case;
use crate::product::columns::{Input, Source};

/// An argument such as an amount may differ in every policy.
const MOST_ANSWERS: usize = 1 << 17;

#[derive(Default)]
pub struct Asker {
    words: Words,
    /// By step, and how many they are in all.
    answers: Vec<Answers>,
    answered: usize,
    /// Those of the row in hand.
    arguments: Vec<Lanes>,
    /// The bytes held beside the lanes, and the longest text that any cell has had.
    pub held: usize,
    pub longest_text: usize,
}

impl Asker {
    /// Fills in some rows of a step. `None` if too much text is then held.
    #[inline(never)]
    pub fn ask_the_tree(
        &mut self,
        (program, registers): (&Program, &mut [Register]),
        case: &Case<Lanes>,
        index: usize,
        rows: Range<usize>,
    ) -> Option<()> {
        let step = &program.steps[index];
        if let Operation::Given(input) = step.operation {
            self.give(&mut registers[index], case, input);
            return (self.held <= limits::POLICY_TEXT_BYTES).then_some(());
        }
        if self.answered >= MOST_ANSWERS {
            (self.answers, self.answered) = (Vec::new(), 0);
        }
        self.answers.resize_with(program.steps.len(), Answers::default);
        let is_needed = |LaneMonth { lane, month }: LaneMonth| {
            let is_past = || !step.needs_the_past && step.pace.end(step.pace.row(month)) as f64 <= case.starts.0[lane];
            step.reach == Reach::Product || month < case.spans[lane].rows && !is_past()
        };
        let rests_on_arguments =
            matches!(step.operation, Operation::Apply(_) | Operation::Lookup(_) | Operation::Filled);
        for row in rows {
            let month = step.pace.first_month(row);
            self.arguments.clear();
            self.arguments.extend(step.arguments.iter().map(|&own| registers[own].at(month)));
            for lane in 0..LANES {
                let (cell, result) = (LaneMonth { lane, month }, &mut registers[index].rows[row].0[lane]);
                if !result.is_nan() {
                    continue;
                }
                // A question with a value that has no code is never kept, and so never found.
                let known = if is_needed(cell) { self.answers[index].get(&self.arguments, lane) } else { Some(FAILED) };
                if let Some(answer) = known {
                    *result = answer;
                    continue;
                }
                let above = row.checked_sub(1).map(|row| LaneMonth { lane, month: step.pace.first_month(row) });
                let beside = lane.checked_sub(1).map(|lane| LaneMonth { lane, month });
                let is_alike = |&other: &LaneMonth| {
                    let is_same = |&own: &usize| registers[own].is_same(cell, other, &self.words);
                    rests_on_arguments && is_needed(other) && step.arguments.iter().all(is_same)
                };
                let value = match above.into_iter().chain(beside).find(is_alike) {
                    Some(other) => registers[index].value(other, &self.words).map(Value::into_owned),
                    None => self.value(step, (program, registers), cell),
                };
                self.set(&mut registers[index], cell, value);
                let answer = registers[index].rows[row].0[lane];
                let mut figures = self.arguments.iter().map(|own| own.0[lane]).chain([answer]);
                if rests_on_arguments && figures.all(has_a_code) {
                    self.answers[index].insert(&self.arguments, lane, answer);
                    self.answered += 1;
                }
            }
            if self.held > limits::POLICY_TEXT_BYTES {
                return None;
            }
        }
        Some(())
    }

    /// What each policy brings. Like policies share their cells, whose text then needs only one code.
    fn give(&mut self, register: &mut Register, case: &Case<Lanes>, input: Input) {
        let cells = |lane: usize| case.policies[lane].extras.as_ref().map(|extras| Arc::as_ptr(&extras.cells).addr());
        let cells: Option<[_; LANES]> = matches!(input.source, Source::Policy(_)).then(|| std::array::from_fn(cells));
        for (lane, policy) in case.policies.iter().enumerate() {
            let earlier = cells.as_ref().and_then(|cells| cells[..lane].iter().position(|own| *own == cells[lane]));
            if let Some(known) = earlier.map(|other| register.rows[0].0[other]).filter(|&own| has_a_code(own)) {
                register.rows[0].0[lane] = known;
                continue;
            }
            let value = match input.source {
                Source::Name(name) => name.value(policy, case.spans[lane], case.premium.0[lane], input.read_as, 0),
                Source::Policy(column) => policy.column(column).ok(),
                Source::Entry(_) | Source::Previous(_) => None,
            };
            self.set(register, LaneMonth { lane, month: 0 }, value);
        }
    }

    #[inline]
    fn set(&mut self, register: &mut Register, cell: LaneMonth, value: Option<Value>) {
        self.longest_text = self.longest_text.max(value.as_ref().map_or(0, |value| value.text().len()));
        self.held += register.set(cell, value, &mut self.words);
    }

    /// `None` if the cell has failed.
    fn value(
        &self,
        step: &Step,
        (program, registers): (&Program, &[Register]),
        cell: LaneMonth,
    ) -> Option<Value<'static>> {
        let argument = |place: usize| registers[step.arguments[place]].value(cell, &self.words);
        let value = match &step.operation {
            Operation::Apply(node) => {
                node.value(&|place| argument(place).ok_or_else(|| Failure::Input(place).into())).ok()
            }
            Operation::Lookup(table) => {
                table.find(&(0..step.arguments.len()).map(argument).collect::<Option<Vec<_>>>()?).ok()
            }
            Operation::Previous(entry) => {
                registers[program.of_column[*entry]].value(LaneMonth { month: cell.month - 1, ..cell }, &self.words)
            }
            Operation::Filled | Operation::RunningSum => argument(0),
            Operation::Given(_) | Operation::OverTime(_) | Operation::ByYear(_) => None,
        };
        value.map(Value::into_owned)
    }
}

/// Whether a lane alone tells the cell's value.
fn has_a_code(figure: f64) -> bool {
    figure.to_bits() != OTHER.to_bits()
}
