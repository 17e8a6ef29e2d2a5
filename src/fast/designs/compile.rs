//! Turns a product's formulas into a list of steps.

use super::step::{Operation, Pace, Reach, Step};
use crate::formula::{Comparison, Form, Function, Node, Type};
use crate::product::columns::{Input, Rule, Source};
use crate::product::design::Design;
use crate::product::names::Name;
use crate::product::sheet::ACTIVE;
use crate::product::written::Entry;

/// Each step holds a column on every thread, so a larger product is left to the plain code.
const MOST_STEPS: usize = 2000;

pub struct Program<'a> {
    pub steps: Vec<Step<'a>>,
    /// The step of each of the design's columns.
    pub of_column: Vec<usize>,
    /// The steps in order: those that need no `PREVIOUS`, those that must go a month at a time, and the rest.
    pub phases: [Vec<usize>; 3],
}

impl<'a> Program<'a> {
    pub fn of(design: &'a Design) -> Option<Self> {
        let mut compiler =
            Compiler { design, steps: Vec::new(), of_column: vec![None; design.columns.all.len()], names: Vec::new() };
        let of_column: Vec<usize> =
            (0..design.columns.all.len()).map(|column| compiler.column(column)).collect::<Option<_>>()?;
        let steps = compiler.steps;

        let mut is_looked_back_at = vec![false; steps.len()];
        for step in &steps {
            if let Operation::Previous(entry) = step.operation {
                is_looked_back_at[of_column[entry]] = true;
            }
        }
        let mut phases: [Vec<usize>; 3] = Default::default();
        for (index, step) in steps.iter().enumerate().rev() {
            if is_looked_back_at[index] {
                step.arguments.iter().for_each(|&argument| is_looked_back_at[argument] = true);
            }
            phases[if step.follows_previous { 2 - usize::from(is_looked_back_at[index]) } else { 0 }].push(index);
        }
        phases.iter_mut().for_each(|phase| phase.reverse());
        Some(Self { steps, of_column, phases })
    }
}

struct Compiler<'a> {
    design: &'a Design,
    steps: Vec<Step<'a>>,
    of_column: Vec<Option<usize>>,
    /// The steps of the names that change with time.
    names: Vec<(Name, usize)>,
}

fn is_numeric(of: Type) -> bool {
    matches!(of, Type::Number | Type::Truth)
}

impl<'a> Compiler<'a> {
    /// A step changes at least as often, and with at least as much, as its arguments.
    fn push_at(
        &mut self,
        operation: Operation<'a>,
        arguments: Vec<usize>,
        of: Type,
        (pace, reach): (Pace, Reach),
    ) -> Option<usize> {
        let earlier = arguments.iter().map(|&argument| &self.steps[argument]);
        let step = Step {
            pace: earlier.clone().map(|step| step.pace).fold(pace, Pace::max),
            reach: earlier.clone().map(|step| step.reach).fold(reach, Reach::max),
            follows_previous: matches!(operation, Operation::Previous(_))
                || earlier.clone().any(|step| step.follows_previous),
            operation,
            arguments,
            of,
        };
        self.steps.push(step);
        (self.steps.len() <= MOST_STEPS).then(|| self.steps.len() - 1)
    }

    fn push(&mut self, operation: Operation<'a>, arguments: Vec<usize>, of: Type) -> Option<usize> {
        self.push_at(operation, arguments, of, Default::default())
    }

    fn pace_of(&self, steps: &[usize]) -> Pace {
        steps.iter().map(|&step| self.steps[step].pace).max().unwrap_or_default()
    }

    /// An operation on columns, which must all have the same pace.
    fn on_columns(&mut self, operation: Operation<'a>, arguments: &[usize], of: Type) -> Option<usize> {
        let pace = self.pace_of(arguments);
        let at_pace = |&step: &usize| match self.steps[step].pace == pace {
            true => Some(step),
            false => self.push_at(Operation::Repeat, vec![step], self.steps[step].of, (pace, Reach::Product)),
        };
        let arguments = arguments.iter().map(at_pace).collect::<Option<_>>()?;
        self.push(operation, arguments, of)
    }

    fn column(&mut self, index: usize) -> Option<usize> {
        if self.of_column[index].is_none() {
            let (design, column) = (self.design, &self.design.columns.all[index]);
            self.of_column[index] = match (&column.rule, design.written.formulas.get_index(index)) {
                (Rule::ByYear(list), _) => {
                    let pace = if list.len() > 1 { Pace::Yearly } else { Pace::Once };
                    self.push_at(Operation::ByYear(list), Vec::new(), Type::Number, (pace, Reach::Product))
                }
                _ if let Some(running) = &column.running => {
                    let parts = [&running.goes_on, &running.term].map(|node| self.node(node, &column.inputs));
                    let parts = parts.into_iter().collect::<Option<_>>()?;
                    self.push_at(Operation::RunningSum, parts, Type::Number, (Pace::Monthly, Reach::Product))
                }
                (Rule::Formula(root), _) => self.node(root, &column.inputs),
                (Rule::Lookup(keys), Some((_, Entry::Table(table)))) => {
                    let keys = keys.iter().map(|key| self.node(key, &column.inputs)).collect::<Option<_>>()?;
                    self.push(Operation::Lookup(table), keys, Type::Number)
                }
                (Rule::Lookup(_), _) => None,
            };
        }
        self.of_column[index]
    }

    fn input(&mut self, input: Input) -> Option<usize> {
        let reach = |follows_the_premium| if follows_the_premium { Reach::Premium } else { Reach::Policy };
        match input.source {
            Source::Name(name) if name.changes_with_time() => self.name_over_time(name),
            Source::Name(name) => self.push_at(
                Operation::Given(input),
                Vec::new(),
                input.read_as,
                (Pace::Once, reach(name.follows_the_premium())),
            ),
            Source::Policy(_) => {
                self.push_at(Operation::Given(input), Vec::new(), input.read_as, (Pace::Once, Reach::Policy))
            }
            Source::Previous(entry) => {
                let reach = reach(self.design.columns.follows_the_premium(entry));
                self.push_at(Operation::Previous(entry), Vec::new(), Type::Number, (Pace::Monthly, reach))
            }
            Source::Entry(entry) => match self.column(entry)? {
                step if input.may_be_empty || !self.steps[step].keeps_values() => Some(step),
                step => self.push(Operation::Filled, vec![step], self.steps[step].of),
            },
        }
    }

    fn name_over_time(&mut self, name: Name) -> Option<usize> {
        if let Some(&(_, step)) = self.names.iter().find(|(known, _)| *known == name) {
            return Some(step);
        }
        let (arguments, changes) = match (name, self.design.states[ACTIVE].premium_share) {
            (Name::Month, _) => (Vec::new(), (Pace::Monthly, Reach::Product)),
            (Name::PolicyYear, _) => (Vec::new(), (Pace::Yearly, Reach::Product)),
            (Name::Age(_), _) => (Vec::new(), (Pace::Yearly, Reach::Policy)),
            (Name::LoanBalance, _) => (Vec::new(), (Pace::Monthly, Reach::Policy)),
            (Name::Instalment, Some(share)) => (vec![self.column(share)?], (Pace::Monthly, Reach::Premium)),
            (Name::Instalment, None) => (Vec::new(), (Pace::Monthly, Reach::Premium)),
            (Name::PremiumsPaid, _) => (vec![self.name_over_time(Name::Instalment)?], Default::default()),
            _ => return None,
        };
        let step = self.push_at(Operation::OverTime(name), arguments, Type::Number, changes)?;
        self.names.push((name, step));
        Some(step)
    }

    fn node(&mut self, node: &Node, inputs: &[Input]) -> Option<usize> {
        if let Form::Input(index) = node.form {
            return self.input(inputs[index]);
        }
        let parts = node.children().iter().map(|child| self.node(child, inputs)).collect::<Option<Vec<_>>>()?;
        let has_columns =
            self.pace_of(&parts) > Pace::Once && node.children().iter().chain([node]).all(|node| is_numeric(node.of));
        match node.form {
            Form::Apply(function @ (Function::Number(_) | Function::Compare(_) | Function::Not), _) if has_columns => {
                self.on_columns(Operation::Apply(function), &parts, node.of)
            }
            Form::Apply(function @ (Function::Least | Function::Greatest | Function::And | Function::Or), _)
                if has_columns =>
            {
                parts[1..]
                    .iter()
                    .try_fold(parts[0], |all, &next| self.on_columns(Operation::Apply(function), &[all, next], node.of))
            }
            Form::Apply(Function::Between, _) if has_columns => {
                let mut bound = |test, part| {
                    self.on_columns(Operation::Apply(Function::Compare(test)), &[parts[0], part], Type::Truth)
                };
                let bounds = [bound(Comparison::AtLeast, parts[1])?, bound(Comparison::AtMost, parts[2])?];
                self.on_columns(Operation::Apply(Function::And), &bounds, Type::Truth)
            }
            Form::Apply(Function::Case, _) if has_columns => {
                let (&otherwise, choices) = parts.split_last()?;
                choices.chunks(2).rev().try_fold(otherwise, |otherwise, choice| {
                    self.on_columns(Operation::Choose, &[choice[0], choice[1], otherwise], node.of)
                })
            }
            _ => {
                let mut own = node.clone();
                own.children_mut().iter_mut().enumerate().for_each(|(index, child)| child.form = Form::Input(index));
                self.push(Operation::Plainly(own), parts, node.of)
            }
        }
    }
}
