//! Gives a column's formulas their types and their inputs.

use foldhash::HashMap;

use super::columns::{Columns, Input, PolicyColumn, Rule, Source};
use super::names::{Name, look_of_column};
use super::policy::Frequency;
use super::scope::Scope;
use super::table::LookupTable;
use crate::basis::mortality::Sex;
use crate::error::{listed, quoted};
use crate::formula::{Form, Formula, Function, Look, Node, Type, Value};
use crate::limits;

pub type Checked<T> = Result<T, String>;

/// A name in its context.
#[derive(Clone)]
pub enum Bound {
    Source(Source, Look),
    Reading(Reading, Type),
    Column,
}

/// Gives one column's formulas their types, once each of their names has its meaning.
pub struct Typing<'t> {
    pub columns: &'t mut Columns,
    pub scope: &'t Scope<'t>,
    pub keys: &'t [String],
    pub names: HashMap<String, Bound>,
    pub is_counted: bool,
    pub inputs: Vec<Input>,
}

impl Typing<'_> {
    fn retype(&mut self, name: &str, to: Type) -> Checked<()> {
        match self.names.get(name) {
            Some(&Bound::Source(Source::Entry(entry), _)) => self.columns.retype(entry, to),
            _ => Ok(()),
        }
    }

    pub fn keys_of(&mut self, table: &LookupTable) -> Checked<Vec<Node>> {
        let mut key = |(place, (name, is_numeric)): (usize, &(String, bool))| {
            let of = match is_numeric {
                _ if table.dates.contains(&place) => Type::Date,
                true => Type::Number,
                false => Type::Text,
            };
            let is_banded = table.contents.banding.iter().flat_map(|banding| &banding.keys).any(|key| key.0 == place);
            self.retype(name, of)?;
            match self.tree(&format!("\"{}\"", name.replace('"', "\"\"")), of)? {
                key if is_banded && (key.of == Type::Date) != (of == Type::Date) => Err(format!(
                    "{} is {}, but its bands in {} are not. Give both as numbers, or both as dates",
                    quoted(name),
                    key.of.in_words(),
                    table.file
                )),
                key if key.of == Type::Number && !is_numeric && !is_banded => Err(format!(
                    "{} is a number, but {} has text for it, such as a word. Give a number or a range in each, or make the key with a formula",
                    quoted(name),
                    table.file
                )),
                key => Ok(key),
            }
        };
        table.by.iter().enumerate().map(&mut key).collect()
    }

    fn look(&self, name: &str, trusts_entries: bool) -> Look {
        match self.names.get(name).unwrap_or(&Bound::Column) {
            &Bound::Source(Source::Entry(entry), _) if !trusts_entries && self.columns.renamed(entry).is_some() => {
                Look::Seems(Type::Number)
            }
            &Bound::Source(Source::Entry(entry), _) => Look::Certain(self.columns.all[entry].of),
            Bound::Source(_, look) => *look,
            Bound::Reading(_, of) => Look::Certain(*of),
            Bound::Column => look_of_column(name),
        }
    }

    pub fn tree(&mut self, text: &str, wanted: Type) -> Checked<Node> {
        let mut formula = Formula::clone(&*self.scope.library.parse(text)?);
        formula.is_counted_in_digits = self.is_counted;
        let names = formula.names();
        let typed = |this: &Self, trusts_entries: bool| {
            let find =
                |name: &str| Ok((names.binary_search(&name).unwrap_or_default(), this.look(name, trusts_entries)));
            formula.bind(Some(wanted), &find)
        };
        if typed(self, true).is_err() {
            for input in typed(self, false).iter().flat_map(|tree| &tree.inputs) {
                self.retype(names[input.column], input.read_as)?;
            }
        }
        let (mut tree, mut readings) = (typed(self, true)?, Vec::new());
        for input in &tree.inputs {
            let (name, read_as, is_lenient) = (names[input.column], input.read_as, input.is_lenient);
            let source = match self.names.get(name).cloned().unwrap_or(Bound::Column) {
                Bound::Source(Source::Name(Name::PremiumFrequency), _)
                    if !matches!(read_as, Type::Number | Type::Text) =>
                {
                    return Err("`premium_frequency` is 1, 2, 4, 12 or 'single'. Compare it with one of them".into());
                }
                Bound::Source(source, _) => source,
                Bound::Reading(reading, _) => {
                    readings.push(reading);
                    continue;
                }
                Bound::Column => {
                    let column = PolicyColumn { name: name.into(), read_as, is_lenient, used_at: self.keys.into() };
                    self.columns.policy_column(column)?
                }
            };
            readings.push(Reading::Input(Input { source, read_as, may_be_empty: false }));
        }
        check_words(&tree.root, &readings, &self.scope.library.states)?;
        number_inputs(&mut tree.root, &readings, false, &mut self.inputs);
        Ok(tree.root)
    }
}

impl Columns {
    /// An entry that only renames a column is a number, until its first use shows that it is of another type.
    pub(super) fn retype(&mut self, entry: usize, to: Type) -> Checked<()> {
        let uses = |source: Source| {
            self.all.iter().flat_map(|column| &column.inputs).filter(|input| input.source == source).count()
        };
        if self.renamed(entry).is_none() || self.all[entry].of == to || uses(Source::Entry(entry)) > 0 {
            return Ok(());
        }
        let (mut from, is_shared) = (entry, |source: Source| uses(source) > 1);
        let mut chain = vec![entry];
        while let Source::Entry(earlier) = self.all[from].inputs[0].source {
            if is_shared(Source::Entry(earlier)) {
                return Ok(());
            }
            from = earlier;
            chain.push(earlier);
        }
        let source = self.all[from].inputs[0].source;
        let Source::Policy(column) = source else { return Ok(()) };
        let retyped = PolicyColumn { read_as: to, ..self.of_policy[column].clone() };
        match is_shared(source) {
            true => self.all[from].inputs[0].source = self.policy_column(retyped)?,
            false => self.of_policy[column] = retyped,
        }
        for entry in chain {
            let column = &mut self.all[entry];
            (column.of, column.inputs[0].read_as) = (to, to);
            column.rule = Rule::Formula(Node { of: to, form: Form::Input(0) });
        }
        Ok(())
    }

    pub(super) fn policy_column(&mut self, column: PolicyColumn) -> Checked<Source> {
        place_among(&mut self.of_policy, column).map(Source::Policy)
    }
}

pub fn place_among(columns: &mut Vec<PolicyColumn>, column: PolicyColumn) -> Checked<usize> {
    let index = columns.iter().position(|known| *known == column).unwrap_or(columns.len());
    if index == limits::PRODUCT_COLUMNS {
        return Err(format!(
            "the product reads more than the limit of {index} portfolio columns. Combine some under `portfolio.formulas`"
        ));
    }
    columns.extend((index == columns.len()).then_some(column));
    Ok(index)
}

/// A name in a formula: what it reads, or the value that it has throughout a sheet.
#[derive(Clone)]
pub enum Reading {
    Input(Input),
    Fixed(Value<'static>),
    /// The name of the state whose figure is wanted.
    State(String),
}

/// Gives each use of a name its own input, which knows whether the formula allows for an empty cell there.
fn number_inputs(node: &mut Node, readings: &[Reading], may_be_empty: bool, inputs: &mut Vec<Input>) {
    if let Form::Input(index) = node.form {
        node.form = match &readings[index] {
            Reading::Input(input) => {
                inputs.push(Input { may_be_empty, ..*input });
                Form::Input(inputs.len() - 1)
            }
            Reading::Fixed(value) => Form::Literal(value.clone()),
            Reading::State(name) => Form::Literal(Value::Text(name.clone().into())),
        };
    }
    let allowing = match &node.form {
        Form::Apply(Function::Coalesce, arguments) => arguments.len() - 1,
        Form::Apply(Function::IsEmpty | Function::Same | Function::IsTrue, arguments) => arguments.len(),
        _ => 0,
    };
    for (index, child) in node.children_mut().iter_mut().enumerate() {
        number_inputs(child, readings, may_be_empty || index < allowing, inputs);
    }
}

/// A sex, a frequency or a state that is compared with another word for it would never be equal to it.
fn check_words(node: &Node, readings: &[Reading], states: &[String]) -> Checked<()> {
    let words_of = |node: &Node| match node.form {
        Form::Input(index) if node.of == Type::Text => match readings[index] {
            Reading::Input(Input { source: Source::Name(name @ Name::Sex(_)), .. }) => {
                Some((name.text(), Sex::NAMES.to_vec()))
            }
            Reading::Input(Input { source: Source::Name(name @ Name::PremiumFrequency), .. }) => {
                Some((name.text(), Frequency::NAMES.to_vec()))
            }
            Reading::State(_) => Some(("state", states.iter().map(String::as_str).collect())),
            _ => None,
        },
        _ => None,
    };
    if let Some((subject, compared)) = node.equality_test()
        && let Some((name, words)) = words_of(subject)
        && let Some(other) =
            compared.iter().find(|value| matches!(value, Value::Text(text) if !words.contains(&&**text)))
    {
        let (words, other) = (listed(words), quoted(other));
        return Err(format!(
            "`{name}` is never {other} here, whatever the spelling in the file. Compare it with one of {words}"
        ));
    }
    node.children().iter().try_for_each(|child| check_words(child, readings, states))
}
