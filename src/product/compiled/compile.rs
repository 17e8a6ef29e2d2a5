//! Turns a product's formulas into a list of steps.

use super::step::{Operation, Reach, Step};
use crate::formula::{Comparison, Form, Function, Node, Type, Value};
use crate::product::columns::{Columns, Input, Rule, Source};
use crate::product::fund::MarketName;
use crate::product::names::Name;
use crate::product::paced::Pace;
use crate::product::scope::Definition;
use crate::product::table::Miss;

/// Each step and each column holds up to 230 kB on a thread, so a larger product is valued a policy at a time.
const MOST_STEPS: usize = 2000;
const MOST_COLUMNS: usize = 400;

#[derive(Default)]
pub struct Program {
    pub steps: Vec<Step>,
    /// The step of each of the formulas's columns.
    pub of_column: Vec<usize>,
    /// The steps in order: those that need no `PREVIOUS`, those that must go a month at a time, and the rest.
    pub phases: [Vec<usize>; 3],
}

impl Program {
    pub fn of(sheet: &Columns) -> Option<Self> {
        let columns = Some(sheet.all.len()).filter(|&columns| columns <= MOST_COLUMNS)?;
        let mut compiler = Compiler { columns: sheet, steps: Vec::new(), of_column: vec![None; columns] };
        let of_column: Vec<usize> = (0..columns).map(|column| compiler.column(column)).collect::<Option<_>>()?;
        let mut steps = compiler.steps;
        // A fund starts from its value at the valuation date.
        let is_a_fund = |entry: usize| matches!(sheet.all[entry].definition, Some(Definition::FundStep(_)));
        for index in 0..steps.len() {
            match steps[index].operation {
                Operation::Previous(entry) if !is_a_fund(entry) => steps[of_column[entry]].needs_the_past = true,
                Operation::OverTime(Name::PremiumsPaid) => steps[index].needs_the_past = true,
                _ => {}
            }
        }
        for index in (0..steps.len()).rev() {
            for argument in steps[index].arguments.clone() {
                steps[argument].needs_the_past |= steps[index].needs_the_past;
            }
        }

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

type Changes = (Pace, Reach);

struct Compiler<'a> {
    columns: &'a Columns,
    steps: Vec<Step>,
    of_column: Vec<Option<usize>>,
}

impl Compiler<'_> {
    /// A step changes at least as often, and with at least as much, as its arguments.
    fn push_at(&mut self, operation: Operation, arguments: Vec<usize>, of: Type, own: Changes) -> Option<usize> {
        // Formulas repeat themselves, and so do a product's states.
        let is_same = |step: &Step| step.arguments == arguments && step.of == of && step.operation == operation;
        if let Some(known) = self.steps.iter().position(is_same) {
            return Some(known);
        }
        let earlier = arguments.iter().map(|&argument| &self.steps[argument]);
        let step = Step {
            pace: earlier.clone().map(|step| step.pace).fold(own.0, Pace::max),
            reach: earlier.clone().map(|step| step.reach).fold(own.1, Reach::max),
            follows_previous: matches!(operation, Operation::Previous(_))
                || earlier.clone().any(|step| step.follows_previous),
            can_be_empty: can_be_empty(&operation, earlier.clone().any(|step| step.can_be_empty)),
            needs_the_past: false,
            operation,
            arguments,
            of,
        };
        self.steps.push(step);
        (self.steps.len() <= MOST_STEPS).then(|| self.steps.len() - 1)
    }

    fn push(&mut self, operation: Operation, arguments: Vec<usize>, of: Type) -> Option<usize> {
        self.push_at(operation, arguments, of, Default::default())
    }

    fn apply(&mut self, function: Function, arguments: &[usize], of: Type) -> Option<usize> {
        let input = |(index, &step): (usize, &usize)| Node { of: self.steps[step].of, form: Form::Input(index) };
        let form = Form::Apply(function, arguments.iter().enumerate().map(input).collect());
        self.push(Operation::Apply(Node { of, form }), arguments.into(), of)
    }

    /// A function of any number of arguments, two at a time.
    fn fold(&mut self, function: Function, arguments: &[usize], of: Type) -> Option<usize> {
        arguments[1..].iter().try_fold(arguments[0], |all, &next| self.apply(function, &[all, next], of))
    }

    fn compare(&mut self, value: usize, test: Comparison, other: usize) -> Option<usize> {
        self.apply(Function::Compare(test), &[value, other], Type::Truth)
    }

    fn is_zero(&self, step: usize) -> bool {
        match &self.steps[step].operation {
            Operation::Apply(Node { form: Form::Literal(value), .. }) => *value == Value::Number(0.0),
            Operation::ByYear(list) => *list == [0.0],
            _ => false,
        }
    }

    fn column(&mut self, index: usize) -> Option<usize> {
        if self.of_column[index].is_none() {
            let column = &self.columns.all[index];
            self.of_column[index] = match &column.rule {
                Rule::ByYear(list) => {
                    let pace = if list.len() > 1 { Pace::Yearly } else { Pace::Once };
                    self.push_at(Operation::ByYear(list.clone()), Vec::new(), Type::Number, (pace, Reach::Product))
                }
                Rule::Formula(root) if let Some(running) = &column.running => {
                    let parts = [root, &running.goes_on, &running.term].map(|node| self.node(node, &column.inputs));
                    let parts = parts.into_iter().collect::<Option<_>>()?;
                    self.push_at(Operation::RunningSum, parts, Type::Number, (Pace::Monthly, Reach::Product))
                }
                Rule::Formula(root) => self.node(root, &column.inputs),
                Rule::Lookup(keys, table) => {
                    let keys = keys.iter().map(|key| self.node(key, &column.inputs)).collect::<Option<_>>()?;
                    // Only the rows that some policy needs are read.
                    self.push_at(Operation::Lookup(table.clone()), keys, Type::Number, (Pace::Once, Reach::Policy))
                }
            };
        }
        self.of_column[index]
    }

    fn input(&mut self, input: Input) -> Option<usize> {
        let reach = |follows_the_premium| if follows_the_premium { Reach::Premium } else { Reach::Policy };
        let mut given = |reach| self.push_at(Operation::Given(input), Vec::new(), input.read_as, (Pace::Once, reach));
        let step = match input.source {
            Source::Name(name) if name.changes_with_time() => self.name_over_time(name),
            Source::Name(name) => given(reach(name.follows_the_premium())),
            Source::Policy(_) => given(Reach::Policy),
            Source::Previous(entry) => {
                let follows_the_market =
                    self.columns.rests_on(entry, |source| matches!(source, Source::Name(Name::Market(_))));
                let reach =
                    if follows_the_market { Reach::Market } else { reach(self.columns.follows_the_premium(entry)) };
                self.push_at(Operation::Previous(entry), Vec::new(), Type::Number, (Pace::Monthly, reach))
            }
            Source::Entry(entry) => self.column(entry),
        }?;
        match self.steps[step].can_be_empty && !input.may_be_empty {
            true => self.push(Operation::Filled, vec![step], self.steps[step].of),
            false => Some(step),
        }
    }

    fn name_over_time(&mut self, name: Name) -> Option<usize> {
        let (arguments, changes) = match (name, self.columns.premium_share) {
            (Name::Month, _) => (Vec::new(), (Pace::Monthly, Reach::Product)),
            (Name::PolicyYear, _) => (Vec::new(), (Pace::Yearly, Reach::Product)),
            (Name::Age(life), _) => {
                let at_issue =
                    Input { source: Source::Name(Name::IssueAge(life)), read_as: Type::Number, may_be_empty: true };
                (vec![self.input(at_issue)?], (Pace::Yearly, Reach::Policy))
            }
            (Name::CalendarYear, _) => {
                let at_issue = Input { source: Source::Name(name), read_as: Type::Number, may_be_empty: true };
                let once = (Pace::Once, Reach::Policy);
                (
                    vec![self.push_at(Operation::Given(at_issue), Vec::new(), Type::Number, once)?],
                    (Pace::Yearly, Reach::Policy),
                )
            }
            (Name::Market(MarketName::MarketGrowth), _) => (Vec::new(), (Pace::Monthly, Reach::Market)),
            (Name::Market(_), _) => (Vec::new(), (Pace::Once, Reach::Market)),
            (Name::LoanBalance, _) => (Vec::new(), (Pace::Monthly, Reach::Policy)),
            (Name::Instalment, Some(share)) => (vec![self.column(share)?], (Pace::Monthly, Reach::Premium)),
            (Name::Instalment, None) => (Vec::new(), (Pace::Monthly, Reach::Premium)),
            (Name::PremiumsPaid, _) => (vec![self.name_over_time(Name::Instalment)?], Default::default()),
            _ => return None,
        };
        self.push_at(Operation::OverTime(name), arguments, Type::Number, changes)
    }

    fn node(&mut self, node: &Node, inputs: &[Input]) -> Option<usize> {
        if let Form::Input(index) = node.form {
            return self.input(inputs[index]);
        }
        // The product in `a * b / c` is often a long number, and its quotient an ordinary one.
        if let Form::Apply(Function::DIVIDE, parts) = &node.form
            && let [Node { form: Form::Apply(Function::MULTIPLY, factors), .. }, divisor] = &parts[..]
        {
            let parts =
                factors.iter().chain([divisor]).map(|part| self.node(part, inputs)).collect::<Option<Vec<_>>>()?;
            let [a, b, c] = [0, 1, 2].map(|place| Node { of: Type::Number, form: Form::Input(place) });
            let applied = |function, parts| Node { of: Type::Number, form: Form::Apply(function, parts) };
            let whole = applied(Function::DIVIDE, vec![applied(Function::MULTIPLY, vec![a, b]), c]);
            return self.push(Operation::Apply(whole), parts, Type::Number);
        }
        let parts = node.children().iter().map(|child| self.node(child, inputs)).collect::<Option<Vec<_>>>()?;
        match node.form {
            // A fund's month adds and takes away each key, also one that is not given.
            Form::Apply(Function::ADD | Function::SUBTRACT, _)
                if self.steps[parts[0]].of == Type::Number && self.is_zero(parts[1]) =>
            {
                Some(parts[0])
            }
            Form::Apply(function @ (Function::Least | Function::Greatest | Function::Coalesce), _) => {
                self.fold(function, &parts, node.of)
            }
            Form::Apply(function @ (Function::And | Function::Or), _) => self.fold(function, &parts, Type::Truth),
            Form::Apply(Function::Between, _) => {
                let lowest = self.compare(parts[0], Comparison::AtLeast, parts[1])?;
                let highest = self.compare(parts[0], Comparison::AtMost, parts[2])?;
                self.fold(Function::And, &[lowest, highest], Type::Truth)
            }
            Form::Apply(Function::In, _) => {
                let tests = parts[1..].iter().map(|&member| self.compare(parts[0], Comparison::Equal, member));
                let tests = tests.collect::<Option<Vec<_>>>()?;
                self.fold(Function::Or, &tests, Type::Truth)
            }
            Form::Apply(function @ (Function::Case | Function::Switch), _) => {
                let is_switch = function == Function::Switch;
                let (&otherwise, choices) = parts[usize::from(is_switch)..].split_last()?;
                choices.chunks(2).rev().try_fold(otherwise, |otherwise, choice| {
                    let holds =
                        if is_switch { self.compare(parts[0], Comparison::Equal, choice[0])? } else { choice[0] };
                    self.apply(Function::Case, &[holds, choice[1], otherwise], node.of)
                })
            }
            Form::Apply(function, _) => self.apply(function, &parts, node.of),
            _ => {
                let mut own = node.clone();
                own.children_mut().iter_mut().for_each(|child| child.form = Form::Input(0));
                self.push(Operation::Apply(own), parts, node.of)
            }
        }
    }
}

/// It errs towards true, which only costs a step.
fn can_be_empty(operation: &Operation, any_argument_can: bool) -> bool {
    match operation {
        Operation::Given(Input { source: Source::Name(name), .. }) => {
            matches!(name, Name::IssueAge(_) | Name::Sex(_) | Name::CalendarYear)
        }
        Operation::Given(_) | Operation::Previous(_) => true,
        Operation::Filled | Operation::ByYear(_) => false,
        Operation::Lookup(table) => table.miss == Miss::Empty,
        Operation::OverTime(_) | Operation::RunningSum => any_argument_can,
        Operation::Apply(node) => match &node.form {
            Form::Literal(value) => *value == Value::Empty,
            Form::Apply(Function::Number(_) | Function::Least | Function::Greatest | Function::Case, _) => {
                any_argument_can
            }
            _ => true,
        },
    }
}
