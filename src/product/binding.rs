//! Makes a product's [`Columns`] from what is written: gives each name its meaning and each formula its type.

use super::columns::{Column, Columns, Input, PolicyColumn, Rule, Source};
use super::names::{Name, look_of_column};
use super::policy::Frequency;
use super::running::Running;
use super::table::LookupTable;
use super::written::{Amount, Entry, Mistake, Written};
use crate::basis::mortality::Sex;
use crate::error::{listed, quoted};
use crate::formula::{Form, Formula, Function, Look, Node, Type, Value};
use crate::limits;

type Checked<T> = Result<T, String>;

impl Columns {
    pub fn of_formulas(written: &Written) -> Result<Self, Mistake> {
        let mut columns = Self { are_counted_in_digits: counted_in_digits(written), ..Self::default() };
        for (index, (name, entry)) in written.formulas.iter().enumerate() {
            let keys = ["formulas".to_string(), name.clone()];
            if index == limits::FORMULAS {
                let limit = limits::FORMULAS;
                let problem = format!("a product may have up to the limit of {limit} formulas. Combine some");
                return Err(Mistake::at(&keys, problem));
            }
            if Name::of(name).is_some() || entry_named(written, name) != Some(index) {
                return Err(Mistake::at(&keys, "this name already has a meaning in formulas. Choose another"));
            }
            match entry {
                Entry::Amount(amount) => columns.add(written, &keys, amount)?,
                Entry::Table(table) => columns.add_lookup(written, &keys, table)?,
            };
        }
        Ok(columns)
    }

    /// Returns the new column's index.
    pub fn add(&mut self, written: &Written, keys: &[String], amount: &Amount) -> Result<usize, Mistake> {
        let mut inputs = Vec::new();
        let numbers = |numbers: &[f64]| match numbers.iter().all(|number| number.is_finite()) && !numbers.is_empty() {
            true => Ok(Rule::ByYear(numbers.into())),
            false => Err("this is empty, or not finite. Give a number".to_string()),
        };
        let (text, rule) = match amount {
            Amount::Number(number) => (number.to_string(), numbers(&[*number])),
            Amount::ByYear(list) => (format!("{list:?} by policy year"), numbers(list)),
            Amount::Formula(text) => {
                (text.clone(), self.bind(written, keys, text, Type::Number, &mut inputs).map(Rule::Formula))
            }
        };
        let rule = rule.map_err(|problem| Mistake::at(keys, problem))?;
        let of = if let Rule::Formula(root) = &rule { root.of } else { Type::Number };
        let is_previous = |input: usize| inputs[input].source == Source::Previous(self.all.len());
        let running = if let Rule::Formula(root) = &rule { Running::of(root, &is_previous) } else { None };
        self.all.push(Column { keys: keys.into(), text, of, rule, inputs, running });
        Ok(self.all.len() - 1)
    }

    fn add_lookup(&mut self, written: &Written, keys: &[String], table: &LookupTable) -> Result<usize, Mistake> {
        let mut inputs = Vec::new();
        let mut key = |(place, (name, is_numeric)): (usize, &(String, bool))| {
            let text = format!("\"{}\"", name.replace('"', "\"\""));
            let of = if table.dates.contains(&place) {
                Type::Date
            } else if *is_numeric {
                Type::Number
            } else {
                Type::Text
            };
            let is_banded = table.contents.banding.iter().flat_map(|banding| &banding.keys).any(|key| key.0 == place);
            if let Some(entry) = entry_named(written, name) {
                self.retype(entry, of)?;
            }
            match self.bind(written, keys, &text, of, &mut inputs)? {
                key if is_banded && (key.of == Type::Date) != (of == Type::Date) => Err(format!(
                    "{} is {}, but its bands in {} are not. Give both as numbers, or both as dates",
                    quoted(name),
                    key.of.in_words(),
                    table.file
                )),
                // A later use of a stored table does not have its bands yet.
                key if key.of == Type::Number && !is_numeric && !is_banded && table.same_as.is_none() => Err(format!(
                    "{} is a number, but {} has text for it, such as a word. Give a number or a range in each, or make the key with a formula",
                    quoted(name),
                    table.file
                )),
                key => Ok(key),
            }
        };
        let nodes: Checked<_> = table.by.iter().enumerate().map(&mut key).collect();
        let rule = Rule::Lookup(nodes.map_err(|problem| Mistake::at(keys, problem))?);
        let text = format!("from {}, by {}", table.file, listed(table.by.iter().map(|(name, _)| name)));
        self.all.push(Column { keys: keys.into(), text, of: Type::Number, rule, inputs, running: None });
        Ok(self.all.len() - 1)
    }

    /// What a name stands for in the next column; `None` if it is the portfolio's.
    fn source(&self, written: &Written, name: &str) -> Checked<Option<(Source, Look)>> {
        if let Some(inner) = Formula::previous_of(name) {
            let unknown = || {
                format!("PREVIOUS takes an entry of `formulas`, and {} is not one. Add an entry for it", quoted(inner))
            };
            let entry = entry_named(written, inner).ok_or_else(unknown)?;
            return Ok(Some((Source::Previous(entry), Look::Certain(Type::Number))));
        }
        match (Name::of(name), entry_named(written, name)) {
            (Some(Name::LoanBalance), _) if !written.plan.covers_a_loan() => {
                Err("`loan_balance` is for `plan: credit_life`. Use that plan, or write the balance as a formula"
                    .into())
            }
            (Some(name), _) => Ok(Some((Source::Name(name), name.look()))),
            (_, Some(entry)) if entry < self.all.len() => {
                Ok(Some((Source::Entry(entry), Look::Certain(self.all[entry].of))))
            }
            (_, Some(_)) => Err(format!(
                "{} is not above this entry, so the entries could form a loop. Move it up, or use PREVIOUS({name}) for its value a month earlier",
                quoted(name)
            )),
            (None, None) => Ok(None),
        }
    }

    fn bind(
        &mut self,
        written: &Written,
        keys: &[String],
        text: &str,
        wanted: Type,
        inputs: &mut Vec<Input>,
    ) -> Checked<Node> {
        let mut formula = Formula::parse_monthly(text)?;
        formula.is_counted_in_digits = self.are_counted_in_digits.get(self.all.len()) == Some(&true);
        let names = formula.names();
        let typed = |columns: &Self, trusts_entries: bool| {
            formula.bind(Some(wanted), &|name: &str| {
                let look = match columns.source(written, name)? {
                    Some((Source::Entry(entry), _)) if !trusts_entries && columns.renamed(entry).is_some() => {
                        Look::Seems(Type::Number)
                    }
                    Some((_, look)) => look,
                    None => look_of_column(name),
                };
                Ok((names.binary_search(&name).unwrap_or_default(), look))
            })
        };
        if typed(self, true).is_err() {
            for input in typed(self, false).iter().flat_map(|tree| &tree.inputs) {
                entry_named(written, names[input.column]).map_or(Ok(()), |entry| self.retype(entry, input.read_as))?;
            }
        }
        let mut tree = typed(self, true)?;
        let mut sources = Vec::new();
        for input in &tree.inputs {
            let (name, read_as, is_lenient) = (names[input.column], input.read_as, input.is_lenient);
            let source = match self.source(written, name)? {
                Some((Source::Name(Name::PremiumFrequency), _)) if !matches!(read_as, Type::Number | Type::Text) => {
                    return Err("`premium_frequency` is 1, 2, 4, 12 or 'single'. Compare it with one of them".into());
                }
                Some((source, _)) => source,
                None => {
                    self.policy_column(PolicyColumn { name: name.into(), read_as, is_lenient, used_at: keys.into() })?
                }
            };
            sources.push(Input { source, read_as, may_be_empty: false });
        }
        check_words(&tree.root, &sources)?;
        number_inputs(&mut tree.root, &sources, false, inputs);
        Ok(tree.root)
    }

    /// An entry that only renames a column is a number, until its first use shows that it is of another type.
    fn retype(&mut self, entry: usize, to: Type) -> Checked<()> {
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

    fn policy_column(&mut self, column: PolicyColumn) -> Checked<Source> {
        let index = self.of_policy.iter().position(|known| *known == column).unwrap_or(self.of_policy.len());
        if index == limits::PRODUCT_COLUMNS {
            return Err(format!(
                "the product reads more than the limit of {index} portfolio columns. Combine some under `portfolio.formulas`"
            ));
        }
        self.of_policy.extend((index == self.of_policy.len()).then_some(column));
        Ok(Source::Policy(index))
    }

    /// The first month's value is 0, so only a number has a month before.
    pub fn check_previous(&self) -> Result<(), Mistake> {
        let is_wrong =
            |input: &Input| matches!(input.source, Source::Previous(entry) if self.all[entry].of != Type::Number);
        match self.all.iter().find(|column| column.inputs.iter().any(is_wrong)) {
            Some(column) => {
                Err(Mistake::at(&column.keys, "PREVIOUS takes an entry that is a number. Make it one with IF(…, 1, 0)"))
            }
            None => Ok(()),
        }
    }
}

fn counted_in_digits(written: &Written) -> Vec<bool> {
    if written.formulas.len() > limits::FORMULAS {
        return Vec::new();
    }
    let entries = written.formulas.iter().map(|(name, entry)| match entry {
        Entry::Amount(amount) => (name.as_str(), Some(amount)),
        Entry::Table(_) => (name.as_str(), None),
    });
    let benefits = [&written.benefits].into_iter().chain(written.states.values()).flat_map(|keys| keys.values());
    let amounts = benefits.flat_map(|benefit| [&benefit.pay, &benefit.until]).map(|amount| ("", amount.as_ref()));
    let parsed: Vec<_> = entries
        .chain(amounts)
        .map(|(name, amount)| (name, if let Some(Amount::Formula(text)) = amount { text.as_str() } else { "0" }))
        .map_while(|(name, text)| Some((name, Formula::parse_monthly(text).ok()?)))
        .collect();
    Formula::are_counted_in_digits(&parsed.iter().map(|(name, formula)| (*name, formula)).collect::<Vec<_>>())
}

fn entry_named(written: &Written, name: &str) -> Option<usize> {
    written.formulas.keys().position(|entry| entry.eq_ignore_ascii_case(name))
}

/// Gives each use of a name its own input, which knows whether the formula allows for an empty cell there.
fn number_inputs(node: &mut Node, sources: &[Input], may_be_empty: bool, inputs: &mut Vec<Input>) {
    if let Form::Input(index) = &mut node.form {
        inputs.push(Input { may_be_empty, ..sources[*index] });
        *index = inputs.len() - 1;
    }
    let allowing = match &node.form {
        Form::Apply(Function::Coalesce, arguments) => arguments.len() - 1,
        Form::Apply(Function::IsEmpty | Function::Same | Function::IsTrue, arguments) => arguments.len(),
        _ => 0,
    };
    for (index, child) in node.children_mut().iter_mut().enumerate() {
        number_inputs(child, sources, may_be_empty || index < allowing, inputs);
    }
}

/// A sex or a frequency that is compared with the file's own word for it would never be equal to it.
fn check_words(node: &Node, sources: &[Input]) -> Checked<()> {
    let words_of = |node: &Node| match node.form {
        Form::Input(index) if node.of == Type::Text => match sources[index].source {
            Source::Name(name @ Name::Sex(_)) => Some((name, &Sex::NAMES[..])),
            Source::Name(name @ Name::PremiumFrequency) => Some((name, &Frequency::NAMES[..])),
            _ => None,
        },
        _ => None,
    };
    if let Some((subject, compared)) = node.equality_test()
        && let Some((name, words)) = words_of(subject)
        && let Some(other) =
            compared.iter().find(|value| matches!(value, Value::Text(text) if !words.contains(&&**text)))
    {
        let (name, words) = (name.text(), listed(words));
        let other = quoted(other);
        return Err(format!(
            "`{name}` is never {other} here, however the file spells it. Compare it with one of {words}"
        ));
    }
    node.children().iter().try_for_each(|child| check_words(child, sources))
}
