//! All the sheets of formulas that one product has. They read one list of portfolio columns.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::binding::{Binder, Context};
use super::bounds::Bounds;
use super::cells::{Cells, Fault};
use super::columns::{Columns, PolicyColumn, Source};
use super::formulas::Formulas;
use super::fund::FundKey;
use super::gpv_formulas::{Asked, GpvFormulas, check_fund};
use super::library::{Library, Text};
use super::names::{LaterName, Name};
use super::plan::Loan;
use super::policy::Policy;
use super::promises::Span;
use super::scope::{Author, Definition, Scope};
use super::shared::Treaty;
use super::short_term::ShortTerm;
use super::typing::place_among;
use super::written::{Mistake, TABARRU, Written};
use crate::formula::Formula;
use crate::names::name_of;

/// What the rest of a model asks of a product.
#[derive(Default)]
pub struct Wanted<'a> {
    /// For each of its sets of assumptions: without a segment, and then in each.
    pub sets: Vec<Asked>,
    /// With their places among the model's.
    pub treaties: Vec<(usize, &'a Treaty)>,
    /// The shared amounts that multiply the rates which it may meet.
    pub multipliers: Vec<usize>,
    /// One whose columns are only to be kept.
    pub kept: Option<usize>,
}

/// A sheet with one figure.
#[derive(Debug)]
pub struct Single {
    pub columns: Columns,
    pub column: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Bound {
    pub policy_columns: Vec<PolicyColumn>,
    /// Only the formulas of the row read those after so many.
    pub columns_in_sheets: usize,
    /// For each of the [`Wanted::sets`].
    pub gpv: Vec<Option<Arc<GpvFormulas>>>,
    /// By shared amount, and then by life.
    pub multipliers: HashMap<usize, Arc<Vec<Single>>>,
    /// The formulas of the row: a fund's `value`, and the terms of short-term cover.
    pub of_row: HashMap<Definition, Arc<Single>>,
    /// The entries, its own and shared, that any of its amounts use.
    pub used: HashSet<Definition>,
    pub uses_calendar_year: bool,
    /// A setting of its own that names `fund`, though it has none.
    pub lacks_a_fund: Option<Vec<String>>,
}

impl Bound {
    /// Also returns the formulas of the net premium methods, unless it is short-term cover.
    pub fn new(
        written: &Written,
        cover: Option<ShortTerm>,
        wanted: &Wanted,
        library: &Library,
    ) -> Result<(Self, Option<Formulas>), Mistake> {
        let scope = &Scope::new(written, library)?;
        check_fund(scope)?;
        let of_cover =
            cover.into_iter().flat_map(|cover| [cover.commission_of_row, cover.claims_ratio_of_row]).flatten();
        let of_fund = written.fund.iter().flat_map(|keys| keys.keys().copied().map(Definition::FundKey));
        let of_sets =
            wanted.sets.iter().flat_map(|set| set.assumed.iter().filter_map(|(_, amount)| *amount).chain(set.units));
        let of_sets = of_sets.chain(wanted.kept);
        let of_treaties = wanted.treaties.iter().flat_map(|(_, treaty)| [treaty.pays, treaty.premium]);
        let amounts = of_sets.chain(of_treaties).chain(wanted.multipliers.iter().copied()).chain(of_cover.clone());
        let others: HashSet<Definition> = amounts.map(Definition::Amount).chain(of_fund).collect();
        let mut texts = scope.amounts_of_states(|_| true);
        texts.extend(others.iter().map(|&other| scope.text(other)));
        let reached = scope.reach(texts.clone());
        let digits = &counted_in_digits(scope, &reached.definitions, &texts);
        let binder = |under_gpv| Binder::new(scope, digits, under_gpv);
        let mut bound = Self { uses_calendar_year: reached.has(LaterName::CalendarYear), ..Self::default() };

        // An entry that nothing uses is checked here too.
        let of_benefits =
            scope.reach(scope.amounts_of_states(|key| key != TABARRU || !written.has_tabarru())).definitions;
        let is_here = |entry: &Definition| of_benefits.contains(entry) || !reached.definitions.contains(entry);
        let mut net = binder(false);
        net.entries((0..written.formulas.len()).map(Definition::Own).filter(is_here))?;
        let net = cover.is_none().then(|| Formulas::new(net)).transpose()?;
        if let Some(net) = net.as_ref().filter(|_| written.changes_its_plan()) {
            bound.policy_columns.clone_from(&net.columns.of_policy);
        }

        let states = net.as_ref().map_or(&[][..], |net| &net.states);
        for (index, asked) in wanted.sets.iter().enumerate() {
            let formulas = match wanted.sets[..index].iter().position(|earlier| earlier == asked) {
                Some(earlier) => bound.gpv[earlier].clone(),
                None => match GpvFormulas::new(binder(true), states, asked, &wanted.treaties)? {
                    Some(mut own) => bound.share_columns(&mut own.columns).map(|()| Some(Arc::new(own)))?,
                    None => None,
                },
            };
            bound.gpv.push(formulas);
        }
        for &amount in &wanted.multipliers {
            check_multiplier(scope, Definition::Amount(amount))?;
            let of_life = |life| Context { life: Some(life), ..Context::default() };
            let lives = (0..3).map(|life| bound.single(binder(true), Definition::Amount(amount), of_life(life)));
            let lives = lives.collect::<Result<_, _>>()?;
            bound.multipliers.insert(amount, Arc::new(lives));
        }
        bound.columns_in_sheets = bound.policy_columns.len();
        for state in (0..states.len()).map(Some) {
            let context = Context { state, ..Context::default() };
            wanted.kept.map(|amount| bound.single(binder(true), Definition::Amount(amount), context)).transpose()?;
        }
        let value = written.fund.as_ref().map(|_| Definition::FundKey(FundKey::Value));
        for definition in of_cover.map(Definition::Amount).chain(value) {
            let is_of_a_life = |name: &&Name| cover.is_some() && matches!(name, Name::IssueAge(_) | Name::Sex(_));
            if let Some(name) = scope.reach_of(definition).names.iter().find(is_of_a_life).map(|name| name.text()) {
                let problem = format!(
                    "short-term cover has no insured life, so `{name}` has no value. Copy its column to another name under `portfolio.formulas`, and use that"
                );
                return Err(Mistake::at(&scope.keys(definition), problem));
            }
            let single = bound.single(binder(true), definition, Context::default())?;
            if single.columns.changes_with_time(single.column) {
                let problem = "this is one figure for each row, so it cannot change with time. Use the row's own columns, and `issue_age` in place of `age`";
                return Err(Mistake::at(&scope.keys(definition), problem));
            }
            bound.of_row.insert(definition, Arc::new(single));
        }
        bound.lacks_a_fund = scope.first_to_lack_a_fund();
        bound.used = reached.definitions;
        Ok((bound, net))
    }

    fn single(&mut self, mut binder: Binder, definition: Definition, context: Context) -> Result<Single, Mistake> {
        let column = binder.figure(definition, context)?;
        self.share_columns(&mut binder.columns)?;
        Ok(Single { columns: binder.columns, column })
    }

    /// Has a sheet read the product's list of portfolio columns in place of its own.
    fn share_columns(&mut self, sheet: &mut Columns) -> Result<(), Mistake> {
        let place = |own: &PolicyColumn| {
            place_among(&mut self.policy_columns, own.clone()).map_err(|problem| Mistake::at(&own.used_at, problem))
        };
        let places: Vec<usize> = sheet.of_policy.iter().map(place).collect::<Result<_, _>>()?;
        for input in sheet.all.iter_mut().flat_map(|column| &mut column.inputs) {
            if let Source::Policy(own) = &mut input.source {
                *own = places[*own];
            }
        }
        sheet.of_policy = self.policy_columns[..places.iter().max().map_or(0, |last| last + 1)].into();
        Ok(())
    }

    /// Each of its sheets but that of the net premium methods.
    pub fn sheets(&self) -> Vec<&Columns> {
        let mut singles: Vec<&Single> = self.multipliers.values().map(|lives| &lives[0]).collect();
        singles.extend(self.of_row.values().map(|single| &**single));
        singles.sort_by_key(|single| &single.columns.all[single.column].keys);
        let of_gpv = self.distinct_gpv().into_iter().map(|own| &own.columns);
        of_gpv.chain(singles.into_iter().map(|single| &single.columns)).collect()
    }

    /// Neighbouring sets of assumptions may share one.
    pub fn distinct_gpv(&self) -> Vec<&GpvFormulas> {
        let mut all: Vec<&GpvFormulas> = self.gpv.iter().flatten().map(|own| &**own).collect();
        all.dedup_by(|one, other| std::ptr::eq(*one, *other));
        all
    }

    /// A formula of the row. `span` is what `term_months` and its like stand for.
    pub fn of_row(&self, definition: Definition, bounds: Bounds, policy: &Policy, span: Span) -> Result<f64, Fault> {
        let Single { columns, column } = &*self.of_row[&definition];
        let premium = policy.annual_premium.unwrap_or(0.0);
        let cells = Cells::new(columns, Loan::default(), policy, Span { rows: 1, ..span }, premium, None);
        let figure = cells.cell(*column, 0).map_or(f64::NAN, |value| value.number());
        if bounds.allow(figure) { Ok(figure + 0.0) } else { Err(cells.why_unsound(*column, 0, bounds)) }
    }
}

/// Rates are yearly, and come before the premium and the fund.
fn check_multiplier(scope: &Scope, multiplier: Definition) -> Result<(), Mistake> {
    let reached = scope.reach_of(multiplier);
    let is_too_late =
        |name: &&Name| matches!(name, Name::Month | Name::Instalment | Name::PremiumsPaid | Name::LoanBalance);
    let is_allowed = |name: &&LaterName| matches!(name, LaterName::CalendarYear | LaterName::Life | LaterName::State);
    let name = (reached.names.iter().find(is_too_late).map(|name| name.text().into()))
        .or_else(|| reached.later_names.iter().find(|name| !is_allowed(name)).map(name_of))
        .or_else(|| reached.looks_back.then(|| "PREVIOUS".into()));
    let Some(name) = name else { return Ok(()) };
    let problem = format!(
        "a multiplier is read once for each life and policy year, so it cannot use `{name}`. Use `age`, `issue_age`, `sex`, `life`, `policy_year`, `calendar_year` and the portfolio's columns"
    );
    Err(Mistake::at(&scope.keys(multiplier), problem))
}

/// The entries that are [counted in digits](Formula::is_counted_in_digits) for some `amounts`.
fn counted_in_digits(scope: &Scope, used: &HashSet<Definition>, amounts: &[(Text, Author)]) -> HashSet<Definition> {
    let shared = (0..scope.library.shared.formulas.len()).map(Definition::Shared).filter(|entry| used.contains(entry));
    let entries: Vec<Definition> = shared.chain((0..scope.written.formulas.len()).map(Definition::Own)).collect();
    let parsed = |text: Text| if let Text::Formula(text) = text { scope.library.parse(text).ok() } else { None };
    let of_entry = |&entry: &Definition| Some((Some(entry), scope.keys(entry).pop()?, parsed(scope.text(entry).0)?));
    let of_entries: Vec<_> = entries.iter().filter_map(of_entry).collect();
    let mut all: Vec<_> = amounts.iter().filter_map(|(text, _)| Some((None, String::new(), parsed(*text)?))).collect();
    // A shared entry may be used by one above it, so the entries are gone through until nothing more is found.
    let mut counted = HashSet::default();
    loop {
        all.splice(0..0, of_entries.iter().cloned());
        let formulas: Vec<(&str, &Formula)> =
            all.iter().map(|(_, name, formula)| (name.as_str(), &**formula)).collect();
        let found = all.iter().zip(Formula::are_counted_in_digits(&formulas)).filter(|(_, is_counted)| *is_counted);
        let before = counted.len();
        counted.extend(found.filter_map(|((entry, ..), _)| *entry));
        if counted.len() == before || !matches!(entries.first(), Some(Definition::Shared(_))) {
            return counted;
        }
    }
}
