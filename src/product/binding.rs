//! Makes a sheet's [`Columns`] from what is written. Each formula comes after those that it uses, and has its type.
//!
//! Some names, such as `state`, depend on where a formula is wanted. An entry that uses one is bound once for each
//! [`Context`], with that name's value written in. Nothing after this file has to know of them.

use foldhash::{HashMap, HashSet};

use super::columns::{Column, Columns, Rule, Source};
use super::fund::FundStep;
use super::library::Text;
use super::names::{LaterName, Name};
use super::running::Running;
use super::scope::{Author, Definition, Meaning, Scope};
use super::typing::{Bound, Checked, Reading, Typing};
use super::written::{Mistake, setting};
use crate::error::{listed, quoted};
use crate::formula::{Formula, Look, Type, Value};
use crate::limits;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Context {
    pub state: Option<usize>,
    pub life: Option<usize>,
    /// In a treaty: the place of its event among the state's keys, and in its `premium` the amount that it `pays`.
    pub event: Option<usize>,
    pub pays: Option<usize>,
    /// For a floor: `fund` is the units.
    pub fund_is_units: bool,
}

const IF_A_COLUMN_IS_MEANT: &str = "If a portfolio column is meant, copy it to another name under `portfolio.formulas`";

type Instance = (Definition, Context);

pub struct Binder<'s> {
    pub scope: &'s Scope<'s>,
    pub columns: Columns,
    under_gpv: bool,
    /// The entries whose results go on to be divided by 10,000: [`Formula::is_counted_in_digits`].
    counted_in_digits: &'s HashSet<Definition>,
    bound: HashMap<Instance, usize>,
    /// Those that wait for what they use.
    open: Vec<Instance>,
    /// Until it is settled, a [`Source::Previous`] is a place in this list.
    looked_back_at: Vec<Instance>,
    settled: usize,
}

impl<'s> Binder<'s> {
    pub fn new(scope: &'s Scope<'s>, counted_in_digits: &'s HashSet<Definition>, under_gpv: bool) -> Self {
        let (columns, bound, open, looked_back_at) = Default::default();
        let mut binder = Self { scope, columns, under_gpv, counted_in_digits, bound, open, looked_back_at, settled: 0 };
        binder.columns.covers_a_loan = scope.written.plan.covers_a_loan();
        binder
    }

    /// Binds some entries in this order, whether or not anything uses them.
    pub fn entries(&mut self, definitions: impl IntoIterator<Item = Definition>) -> Result<(), Mistake> {
        definitions.into_iter().try_for_each(|definition| self.entry(definition, Context::default()).map(drop))?;
        self.settle()
    }

    /// The column of a figure that is read from the sheet.
    pub fn figure(&mut self, definition: Definition, context: Context) -> Result<usize, Mistake> {
        let column = self.entry(definition, context)?;
        self.as_figure(column)
    }

    /// The same for an amount of a state, which no formula refers to.
    pub fn amount(&mut self, keys: &[String], text: Text) -> Result<usize, Mistake> {
        let column = self.add(keys, (text, Author::Product), Context::default(), None)?;
        self.as_figure(column)
    }

    fn as_figure(&mut self, index: usize) -> Result<usize, Mistake> {
        self.settle()?;
        let column = &mut self.columns.all[index];
        column.is_a_figure = true;
        match column.of {
            Type::Number => Ok(index),
            other => {
                let problem =
                    format!("this gives {}, where a number is needed. Use IF(…, amount, 0)", other.in_words());
                Err(Mistake::at(&column.keys, problem))
            }
        }
    }

    /// Binds what `PREVIOUS` has named, which may come later than the formula that names it.
    fn settle(&mut self) -> Result<(), Mistake> {
        let mut places = Vec::new();
        while let Some(&(definition, context)) = self.looked_back_at.get(places.len()) {
            places.push(self.entry(definition, context)?);
        }
        for index in self.settled..self.columns.all.len() {
            for input in 0..self.columns.all[index].inputs.len() {
                let Source::Previous(place) = self.columns.all[index].inputs[input].source else { continue };
                // The first month's value is 0, so only a number has a month before.
                if self.columns.all[places[place]].of != Type::Number {
                    let problem = "PREVIOUS takes an entry that is a number. Make it one with IF(…, 1, 0)";
                    return Err(Mistake::at(&self.columns.all[index].keys, problem));
                }
                self.columns.all[index].inputs[input].source = Source::Previous(places[place]);
            }
        }
        self.looked_back_at.clear();
        self.settled = self.columns.all.len();
        Ok(())
    }

    /// With only as much of the context as it depends on, so that it is worked out no more often than it must be.
    fn instance(&self, definition: Definition, context: Context) -> Instance {
        if context == Context::default() {
            return (definition, context);
        }
        let reached = self.scope.reach_of(definition);
        let is_of_a_claim = reached.has(LaterName::Claim) || reached.has(LaterName::Pays);
        let differs = |&name: &Name| name.of_life(1) != name || name == Name::AnnualPremium;
        let is_of_a_life = reached.has(LaterName::Life) || reached.names.iter().any(differs);
        let context = Context {
            state: context.state.filter(|_| is_of_a_claim || reached.has(LaterName::State)),
            life: context.life.filter(|_| is_of_a_life),
            event: context.event.filter(|_| is_of_a_claim),
            pays: context.pays.filter(|_| reached.has(LaterName::Pays)),
            fund_is_units: context.fund_is_units && reached.has(LaterName::Fund),
        };
        (definition, context)
    }

    fn entry(&mut self, definition: Definition, context: Context) -> Result<usize, Mistake> {
        let instance = self.instance(definition, context);
        if let Some(&column) = self.bound.get(&instance) {
            return Ok(column);
        }
        let keys = self.scope.keys(definition);
        if let Some(first) = self.open.iter().position(|open| open.0 == definition && open.1 == instance.1) {
            let way =
                self.open[first..].iter().chain([&instance]).map(|open| quoted(setting(&self.scope.keys(open.0))));
            let way = way.collect::<Vec<_>>().join(" uses ");
            let problem =
                format!("the entries form a loop: {way}. Remove one, or use PREVIOUS(…) for its value a month earlier");
            return Err(Mistake::at(&keys, problem));
        }
        self.open.push(instance);
        let column = self.add(&keys, self.scope.text(definition), instance.1, Some(definition))?;
        self.open.pop();
        self.bound.insert(instance, column);
        Ok(column)
    }

    fn add(
        &mut self,
        keys: &[String],
        (text, author): (Text, Author),
        context: Context,
        definition: Option<Definition>,
    ) -> Result<usize, Mistake> {
        let here = |problem: String| Mistake::at(keys, problem);
        let mut names = HashMap::default();
        for name in self.scope.library.names_in(text) {
            let bound = self.name(keys, &name, (author, definition), context)?;
            names.insert(name, bound);
        }
        let is_counted = definition.is_some_and(|definition| self.counted_in_digits.contains(&definition));
        let mut formula =
            Typing { columns: &mut self.columns, scope: self.scope, keys, names, is_counted, inputs: Vec::new() };
        let numbers = |numbers: &[f64]| match numbers.iter().all(|number| number.is_finite()) && !numbers.is_empty() {
            true => Ok(Rule::ByYear(numbers.into())),
            false => Err("this is empty, or is not a number that can be used. Give a number".to_string()),
        };
        let (words, rule) = match text {
            Text::Number(number) => (number.to_string(), numbers(&[number])),
            Text::ByYear(list) => (format!("{list:?} by policy year"), numbers(list)),
            Text::Formula(text) => (text.into(), formula.tree(text, Type::Number).map(Rule::Formula)),
            Text::Table(table) => {
                let words = format!("from {}, by {}", table.file, listed(table.by.iter().map(|(name, _)| name)));
                (words, formula.keys_of(table).map(|keys| Rule::Lookup(keys, table.clone())))
            }
        };
        // A column of that name would have had another type.
        let is_later = |name: &String| matches!(self.scope.meaning(name, author), Meaning::Later(later) if later != LaterName::State);
        let with_hint = |problem: String| match self.scope.library.names_in(text).into_iter().find(is_later) {
            Some(name) => format!("{problem}. {} has a meaning of its own here. {IF_A_COLUMN_IS_MEANT}", quoted(name)),
            None => problem,
        };
        let (rule, inputs) = (rule.map_err(with_hint).map_err(here)?, formula.inputs);
        if author != Author::Product || self.under_gpv {
            self.scope.library.spend(&words).map_err(here)?;
        }
        if self.columns.all.len() >= limits::SHEET_COLUMNS
            && (author != Author::Product || context != Context::default())
        {
            return Err(here(format!(
                "the product's sheet is over the limit of {} columns, as an entry that uses `state` or `claim` has one for each state and treaty. Combine such entries",
                limits::SHEET_COLUMNS
            )));
        }
        let is_previous = |input: usize| matches!(inputs[input].source, Source::Previous(place) if Some(self.looked_back_at[place]) == definition.map(|own| (own, context)));
        let (of, running) = match &rule {
            Rule::Formula(root) if !matches!(author, Author::Rule(_)) => (root.of, Running::of(root, &is_previous)),
            Rule::Formula(root) => (root.of, None),
            _ => (Type::Number, None),
        };
        let state = context.state.map(|state| self.scope.states[state].0.into());
        let keys = keys.into();
        self.columns.all.push(Column {
            keys,
            text: words,
            of,
            rule,
            inputs,
            running,
            definition,
            state,
            is_a_figure: false,
        });
        Ok(self.columns.all.len() - 1)
    }

    fn name(
        &mut self,
        keys: &[String],
        name: &str,
        (author, user): (Author, Option<Definition>),
        context: Context,
    ) -> Result<Bound, Mistake> {
        let refuse = |problem: String| Err(Mistake::at(keys, problem));
        if let Some(inner) = Formula::previous_of(name) {
            let place = self.previous(inner, author, context).map_err(|problem| Mistake::at(keys, problem))?;
            return Ok(Bound::Source(Source::Previous(place), Look::Certain(Type::Number)));
        }
        let fixed = |value: Value<'static>, of| Ok(Bound::Reading(Reading::Fixed(value), of));
        let (has_fund, alone) = (self.scope.written.fund.is_some(), Context::default());
        let (definition, context) = match self.scope.meaning(name, author) {
            Meaning::Column => return Ok(Bound::Column),
            Meaning::Name(Name::LoanBalance) if !self.columns.covers_a_loan => {
                return refuse(
                    "`loan_balance` is for `plan: credit_life`. Use that plan, or write the balance as a formula"
                        .into(),
                );
            }
            // The rates come before any premium is worked out.
            Meaning::Name(Name::AnnualPremium) if context.life.is_some() => return Ok(Bound::Column),
            Meaning::Name(name) => {
                return Ok(Bound::Source(Source::Name(name.of_life(context.life.unwrap_or(0))), name.look()));
            }
            Meaning::Entry(Definition::Own(used)) if matches!(user, Some(Definition::Own(own)) if own <= used) => {
                return refuse(format!(
                    "{} is not above this entry, so the entries could form a loop. Move it up, or use PREVIOUS({name}) for its value a month earlier",
                    quoted(name)
                ));
            }
            Meaning::Entry(entry) => (entry, context),
            Meaning::Later(later) => match (later, context) {
                (LaterName::CalendarYear, _) => {
                    return Ok(Bound::Source(Source::Name(Name::CalendarYear), Look::Certain(Type::Number)));
                }
                (LaterName::UnderGpv, _) => return fixed(Value::Truth(self.under_gpv), Type::Truth),
                (LaterName::State, Context { state: Some(state), .. }) => {
                    return Ok(Bound::Reading(Reading::State(self.scope.states[state].0.into()), Type::Text));
                }
                (LaterName::State, _) => return Ok(Bound::Column),
                (LaterName::Life, Context { life: Some(life), .. }) => {
                    return fixed(Value::Number(life as f64 + 1.0), Type::Number);
                }
                (LaterName::Fund, _) if !has_fund => return fixed(Value::Number(0.0), Type::Number),
                (LaterName::Fund, Context { fund_is_units: true, .. }) => {
                    (Definition::FundStep(FundStep::Units), alone)
                }
                (LaterName::Fund, _) => (Definition::FundStep(FundStep::Fund), alone),
                (LaterName::FundStart, _) if has_fund => (Definition::FundStep(FundStep::FundStart), alone),
                (LaterName::MarketReturn, _) if has_fund => (Definition::FundStep(FundStep::MarketReturn), alone),
                (LaterName::Claim, Context { state: Some(state), event: Some(key), .. }) => {
                    (Definition::Benefit { state, key }, alone)
                }
                (LaterName::Pays, Context { pays: Some(pays), .. }) => {
                    (Definition::Recovery(pays), Context { pays: None, ..context })
                }
                _ => {
                    let (name, place) = (quoted(name), later.out_of_place().unwrap_or_default());
                    return refuse(format!("{name} {place}. {IF_A_COLUMN_IS_MEANT}"));
                }
            },
        };
        Ok(Bound::Source(Source::Entry(self.entry(definition, context)?), Look::Blank))
    }

    fn previous(&mut self, name: &str, author: Author, context: Context) -> Checked<usize> {
        let is_of_the_fund = |later: LaterName| {
            self.scope.written.fund.is_some()
                && [LaterName::Fund, LaterName::FundStart, LaterName::MarketReturn].contains(&later)
        };
        let of_the_fund = "PREVIOUS cannot take anything that uses `fund`, `fund_start` or `market_return`, because they have no values before the valuation date. Last month's fund is `fund_start` less what is paid in";
        match self.scope.meaning(name, author) {
            Meaning::Later(later) if is_of_the_fund(later) => Err(of_the_fund.into()),
            Meaning::Entry(entry)
                if self.scope.reach_of(entry).later_names.iter().copied().any(is_of_the_fund)
                    && !matches!(author, Author::Rule(_)) =>
            {
                Err(of_the_fund.into())
            }
            Meaning::Entry(entry) => {
                self.looked_back_at.push(self.instance(entry, context));
                Ok(self.looked_back_at.len() - 1)
            }
            _ => Err(format!(
                "PREVIOUS takes an entry of `formulas`, and {} is not one. Add an entry for it",
                quoted(name)
            )),
        }
    }
}
