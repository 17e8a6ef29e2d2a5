//! The cells that a step is not sure of. The tree is asked for each, but only once for the same arguments.

use std::ops::Range;

use foldhash::HashMap;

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
use crate::product::columns::Source;

/// An argument such as an amount may differ in every policy.
const MOST_ANSWERS: usize = 1 << 17;

#[derive(Default)]
pub struct Asker {
    words: Words,
    /// By the step's place and the bits of its arguments.
    answers: HashMap<Box<[u64]>, f64>,
    question: Vec<u64>,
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
        let is_needed = |LaneMonth { lane, month }: LaneMonth| {
            let is_past = || !step.needs_the_past && step.pace.end(step.pace.row(month)) as f64 <= case.starts.0[lane];
            step.reach == Reach::Product || month < case.spans[lane].rows && !is_past()
        };
        let rests_on_arguments =
            matches!(step.operation, Operation::Apply(_) | Operation::Lookup(_) | Operation::Filled);
        for row in rows {
            let month = step.pace.first_month(row);
            for lane in 0..LANES {
                let cell = LaneMonth { lane, month };
                if !registers[index].rows[row].0[lane].is_nan() {
                    continue;
                }
                if !is_needed(cell) {
                    registers[index].rows[row].0[lane] = FAILED;
                    continue;
                }
                if let Operation::Given(input) = step.operation {
                    let policy = case.policies[lane];
                    let value = match input.source {
                        Source::Name(name) => {
                            name.value(policy, case.spans[lane], case.premium.0[lane], input.read_as, 0)
                        }
                        Source::Policy(column) => policy.column(column).ok(),
                        Source::Entry(_) | Source::Previous(_) => None,
                    };
                    self.set(&mut registers[index], cell, value);
                    continue;
                }
                self.question.clear();
                self.question.push(index as u64);
                self.question.extend(step.arguments.iter().map(|&own| registers[own].at(month).0[lane].to_bits()));
                let is_told_by_codes = rests_on_arguments && !self.question.contains(&OTHER.to_bits());
                if let Some(&answer) = self.answers.get(&self.question[..]).filter(|_| is_told_by_codes) {
                    registers[index].rows[row].0[lane] = answer;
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
                if is_told_by_codes && answer.to_bits() != OTHER.to_bits() {
                    if self.answers.len() == MOST_ANSWERS {
                        self.answers.clear();
                    }
                    self.answers.insert(self.question[..].into(), answer);
                }
            }
            if self.held > limits::POLICY_TEXT_BYTES {
                return None;
            }
        }
        Some(())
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
