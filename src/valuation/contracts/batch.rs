//! One batch of a run's policies: the group that each is in, and what it expects.

use std::collections::BTreeMap;

use arrow_array::RecordBatch;
use chrono::{Datelike, NaiveDate};
use foldhash::HashMap;
use indexmap::IndexMap;

use super::models::{in_currency, model_of};
use super::register::{self, Contract, Register};
use super::request::Request;
use super::sums::{Lane, Sums, Totals};
use crate::actuarial::figures::Refused;
use crate::actuarial::model::Model;
use crate::actuarial::unearned::Unexpired;
use crate::basis::calendar::{Issue, Position, add_months, month_number};
use crate::basis::curve::Curve;
use crate::error::{Error, Result, quoted};
use crate::formula::digits::alike;
use crate::ifrs17::discount::{DatedCurve, Factors};
use crate::ifrs17::group::Group;
use crate::input::words;
use crate::limits;
use crate::number::Number;
use crate::product::policy::Policy;
use crate::valuation::engine::Engine;
use crate::valuation::engine::expecting::{Expectation, Flow, Viewed};
use crate::valuation::movement::stored::{Policies, StoredRun};
use crate::valuation::rows::draft::Refusal;
use crate::valuation::rows::unvalued::refusal;
use crate::valuation::totals::exact_sum::ExactSum;

/// What every batch shares.
pub struct Shared<'a> {
    pub request: &'a Request<'a>,
    pub run: &'a StoredRun,
    pub register: Option<&'a Register>,
    /// The places among a batch's labels of the currency, and of `portfolio`, `group` and `keep`.
    pub labels: [Option<usize>; 4],
}

/// A group, or a currency's curves at the close and at the opening, each with the first policy that has it.
pub type Groups = IndexMap<String, (Group, String), foldhash::fast::RandomState>;
pub type UsedCurves<'a> = BTreeMap<String, ([Option<&'a Curve>; 2], String)>;

pub struct Sorted<'a> {
    pub groups: Groups,
    pub curves: UsedCurves<'a>,
    pub totals: Totals,
    /// By group, for short-term cover.
    pub unexpired: Vec<(String, [ExactSum; 3])>,
    pub contracts: RecordBatch,
    pub groups_of_ids: Vec<(String, String)>,
    pub new: usize,
    pub left_out: usize,
    /// The ids of new contracts that were issued before the opening's month, and of the opening's that `keep` now leaves out.
    pub doubtful: [Vec<String>; 2],
}

/// A policy that is kept.
struct Row<'r> {
    place: usize,
    policy: &'r Policy,
    now: Position,
    /// Its `group` is empty if that is still to be named.
    contract: Contract<'r>,
    is_new: bool,
    group: usize,
}

struct Batch<'b> {
    shared: &'b Shared<'b>,
    policies: &'b Policies,
    rows: Vec<Row<'b>>,
    groups: Groups,
    sums: Sums,
}

pub fn sort<'a>(shared: &Shared<'a>, policies: &Policies, [closing, at_issue]: &mut [Engine; 2]) -> Result<Sorted<'a>> {
    let (request, model) = (shared.request, shared.run.model());
    let mut batch = Batch { shared, policies, rows: Vec::new(), groups: Groups::default(), sums: Sums::default() };
    for place in 0..policies.policies.len() {
        batch.rows.extend(batch.row(place)?);
    }
    let is_long_term = |row: &Row| model.product(row.policy).short_term.is_none();
    let long_term: Vec<usize> = (0..batch.rows.len()).filter(|&row| is_long_term(&batch.rows[row])).collect();
    let new: Vec<usize> = long_term.iter().copied().filter(|&row| batch.rows[row].is_new).collect();
    let mut unexpired = BTreeMap::<usize, [ExactSum; 3]>::new();
    for row in 0..batch.rows.len() {
        let Row { policy, now, is_new, .. } = batch.rows[row];
        if let Some(own) = Unexpired::at(model, policy, now) {
            let shares = [1.0, own.cover.commission, own.cover.claims_ratio.unwrap_or(0.0)];
            let group = batch.join(row, is_new && shares[1] + shares[2] > 1.0 && !alike(shares[1] + shares[2], 1.0))?;
            unexpired
                .entry(group)
                .or_default()
                .iter_mut()
                .zip(shares)
                .for_each(|(sum, share)| sum.add(own.premium() * share));
        } else if !is_new {
            batch.join(row, false)?;
        }
    }

    let curves = batch.curves(shared.request, &long_term)?;
    let (to, from) = (month_number(request.settings.date), request.opening.map(|own| month_number(own.0.date)));
    let factors = |curve: Option<&Curve>, origin: Option<i32>| {
        let dated = DatedCurve { origin: origin?, curve: curve?.clone() };
        Some(Factors::of(&dated, to - limits::FLOW_MONTHS..=to + limits::FLOW_MONTHS))
    };
    let factors: HashMap<&str, _> = curves
        .iter()
        .map(|(name, (own, _))| (name.as_str(), [factors(own[0], Some(to)), factors(own[1], from)]))
        .collect();
    let on = |batch: &Batch, rows: &[usize], curve: usize| -> Vec<&Factors> {
        rows.iter().filter_map(|&row| factors.get(batch.label(0, batch.rows[row].place))?[curve].as_ref()).collect()
    };

    let from_issue = |&row: &usize| {
        let mut policy = Policy { state: 0, ..batch.rows[row].policy.clone() };
        if policy.fund_value() != 0.0 {
            policy.extras_mut().fund_value = 0.0;
        }
        policy
    };
    let (policies, positions) = (new.iter().map(from_issue).collect(), vec![Position::at(0); new.len()]);
    let viewed = Viewed { policies, positions, curves: [on(&batch, &new, 1), Vec::new()], are_at_issue: true };
    batch.project(at_issue, &viewed, &new)?;
    let viewed = Viewed {
        policies: long_term.iter().map(|&row| batch.rows[row].policy.clone()).collect(),
        positions: long_term.iter().map(|&row| batch.rows[row].now).collect(),
        curves: [
            on(&batch, &long_term, 0),
            on(&batch, if request.is_after_transition() { &long_term } else { &[] }, 1),
        ],
        are_at_issue: false,
    };
    batch.project(closing, &viewed, &long_term)?;

    let Batch { policies, rows, groups, sums, .. } = batch;
    let names: Vec<&str> = groups.keys().map(String::as_str).collect();
    let name = |group: usize| names[group];
    let contracts: Vec<Contract> = rows.iter().map(|row| Contract { group: name(row.group), ..row.contract }).collect();
    let wanted = contracts.iter().filter(|own| request.ids.contains(own.id));
    let is_late = |row: &&Row| row.is_new && from.is_some_and(|from| month_number(row.contract.issue_date) < from);
    let left_out =
        (0..policies.policies.len()).filter(|place| rows.binary_search_by_key(place, |row| row.place).is_err());
    let was_kept = |id: &&str| shared.register.is_some_and(|all| all.had_in_force(id));
    Ok(Sorted {
        doubtful: [
            rows.iter().filter(is_late).map(|row| row.contract.id.into()).collect(),
            left_out.map(|place| policies.ids.value(place)).filter(was_kept).map(String::from).collect(),
        ],
        totals: sums.finish(|group| name(group).into())?,
        unexpired: unexpired.into_iter().map(|(group, sums)| (name(group).into(), sums)).collect(),
        groups_of_ids: wanted.map(|own| (own.id.into(), own.group.into())).collect(),
        contracts: register::table(&contracts),
        new: rows.iter().filter(|row| row.is_new).count(),
        left_out: policies.policies.len() - rows.len(),
        groups,
        curves,
    })
}

/// Adds a group that one policy is in, which must fit what is known of it.
pub fn admit(groups: &mut Groups, name: &str, (group, id): (Group, &str), request: &Request) -> Result<usize> {
    let Some((place, _, (known, first))) = groups.get_full_mut(name) else {
        if groups.len() >= limits::CONTRACT_GROUPS || name.len() > limits::LABEL_BYTES {
            return Err(request.settings.place.error(format!(
                "the group {} is over the limit of {} groups, with names of {} bytes. Use a `portfolio` or `group` with fewer different values",
                quoted(name),
                limits::CONTRACT_GROUPS,
                limits::LABEL_BYTES
            )));
        }
        return Ok(groups.insert_full(name.into(), (group, id.into())).0);
    };
    if (known.model, &known.currency) != (group.model, &group.currency)
        && let Some((fact, [one, other])) = known.conflict(&group)
    {
        let [name, first, id, one, other] = [name, first, id, &one, &other].map(quoted);
        return Err(request.settings.place.error(format!(
            "a group has one {fact}, but in {name} policy {first} has {one} and policy {id} has {other}. Separate them with `portfolio` or `group`. A contract keeps the group that its first close gave it"
        )));
    }
    known.has_fund |= group.has_fund;
    Ok(place)
}

/// Adds a currency's curves as one policy has them, which must be those of the others.
pub fn admit_curves<'a>(
    used: &mut UsedCurves<'a>,
    currency: &str,
    (curves, id): ([Option<&'a Curve>; 2], &str),
    request: &Request,
) -> Result<()> {
    let (known, first) = used.entry(currency.into()).or_insert_with(|| (curves, id.into()));
    if *known == curves {
        return Ok(());
    }
    Err(request.settings.place.at("discount").error(format!(
        "{} need one curve, but `gpv` discounts policy {} and policy {} differently. Give this key, or one under `currencies`",
        in_currency(currency),
        quoted(first),
        quoted(id)
    )))
}

impl<'b> Batch<'b> {
    /// Empty if there is no such column.
    fn label(&self, which: usize, place: usize) -> &'b str {
        self.shared.labels[which].map_or("", |column| self.policies.labels[column].name(place))
    }

    fn model(&self) -> &'b Model {
        self.shared.run.model()
    }

    fn error(&self, place: usize, problem: impl std::fmt::Display) -> Error {
        Error::in_file(&self.shared.run.home, format!("policy {} {problem}", quoted(self.policies.ids.value(place))))
    }

    /// `None` if `keep` leaves it out.
    fn row(&self, place: usize) -> Result<Option<Row<'b>>> {
        let Shared { request, run, register, labels } = *self.shared;
        let (policy, id, date) =
            (&self.policies.policies[place], self.policies.ids.value(place), request.settings.date);
        match (labels[3], self.label(3, place)) {
            (None, _) | (_, "true") => {}
            (_, "" | "false") => return Ok(None),
            (_, other) => {
                let problem = || {
                    self.error(
                        place,
                        format!("has {} for `ifrs17.keep`. Write a condition, which is true or false", quoted(other)),
                    )
                };
                if !words::truth(other).ok_or_else(problem)? {
                    return Ok(None);
                }
            }
        }
        let product = self.model().product(policy);
        if product.has_tabarru() {
            let name = product.name.replace('\'', "''");
            return Err(self.error(place, format!("has `tabarru`, which IFRS 17 does not measure here. Leave it out under `ifrs17`, as in `keep: \"product <> '{name}'\"`")));
        }
        let (Issue::On(issued), Some(now)) = (policy.issue, run.clock.position(policy.issue)) else {
            return Err(self.error(place, "has no `issue_date`, which its group and its flows need. Give that in place of its duration, and run that date again"));
        };
        let term = policy.term_months.filter(|_| product.short_term.is_some_and(|cover| cover.renews));
        let issue_date = add_months(issued, term.map_or(0, |term| now.months - now.months % term as i32));
        let is_same_term = |earlier: &Contract| product.short_term.is_none() || issue_date <= earlier.issue_date;
        let (earlier, named) = (register.and_then(|all| all.claim(id)).filter(is_same_term), self.label(2, place));
        // (24) A contract never changes group, but the groups at the transition may be audited ones.
        let is_regrouped = request.settings.transition == Some(date) && !named.is_empty();
        let group = earlier.filter(|_| !is_regrouped).map_or(named, |own| own.group);
        let contract = Contract {
            id,
            group,
            issue_date,
            first_close: earlier.map_or(date, |own| own.first_close),
            is_in_force: true,
        };
        Ok(Some(Row { place, policy, now, contract, is_new: register.is_some() && earlier.is_none(), group: 0 }))
    }

    /// Puts a row into its group, and returns that group's place (16, 22).
    fn join(&mut self, row: usize, is_onerous: bool) -> Result<usize> {
        let Row { place, policy, contract, .. } = self.rows[row];
        let (product, currency, request) = (self.model().product(policy), self.label(0, place), self.shared.request);
        let portfolio = self.shared.labels[1].map_or(product.name.as_str(), |_| self.label(1, place));
        let mut name = std::borrow::Cow::from(contract.group);
        if name.is_empty() {
            if portfolio.is_empty() {
                return Err(self.error(
                    place,
                    "has an empty `ifrs17.portfolio`. Fill in the columns that it reads, or use COALESCE(…, product)",
                ));
            }
            let (class, slash) =
                (if is_onerous { "onerous" } else { "other" }, if currency.is_empty() { "" } else { "/" });
            name = format!("{portfolio}/{}/{class}{slash}{currency}", contract.issue_date.year()).into();
        }
        let (model, has_fund) = (model_of(product, request.settings), product.has_fund());
        let portfolio = if portfolio.is_empty() { &name } else { portfolio }.into();
        let group = Group { model, currency: currency.into(), portfolio, covers: None, has_fund };
        self.rows[row].group = admit(&mut self.groups, &name, (group, contract.id), request)?;
        Ok(self.rows[row].group)
    }

    /// The curves of some rows' currencies, at this close and at any opening.
    fn curves<'a>(&self, request: &Request<'a>, rows: &[usize]) -> Result<UsedCurves<'a>> {
        let (mut used, mut seen, model) = (UsedCurves::new(), foldhash::HashSet::default(), self.model());
        for Row { place, policy, contract, .. } in rows.iter().map(|&row| &self.rows[row]) {
            let currency = self.label(0, *place);
            if !seen.insert((currency, policy.product, policy.segment)) {
                continue;
            }
            let user = (
                model.product(policy).name.clone(),
                policy.segment.map(|own| model.segments[usize::from(own)].clone()),
            );
            let earlier = request.opening.and_then(|own| own.1.of_contract(currency, &user));
            let curves = [request.curves.of_contract(currency, &user), earlier];
            if let Some((opening, ..)) = request.opening.filter(|_| earlier.is_none()) {
                return Err(request.settings.lacks_a_curve(currency, opening.date));
            }
            curves[0].ok_or_else(|| request.settings.lacks_a_curve(currency, request.settings.date))?;
            admit_curves(&mut used, currency, (curves, contract.id), request)?;
        }
        Ok(used)
    }

    /// `rows` has the row of each policy that is viewed.
    fn project(&mut self, engine: &mut Engine, viewed: &Viewed, rows: &[usize]) -> Result<()> {
        let mut adding = Adding { batch: self, viewed, rows, error: None };
        let refused: Vec<Refused> = engine.expect(viewed, &mut adding);
        let Some((place, why)) = refused.into_iter().next() else { return adding.error.map_or(Ok(()), Err) };
        let why = match *refusal(&viewed.policies[place], why) {
            Refusal::Row { field, reason, .. } => format!("its `{}` {reason}", field.name()),
            Refusal::Formula { column, value, reason } => format!("`{column}`: {} {reason}", quoted(value)),
            Refusal::NoAgeBasis { .. } => "its basis has no `age_basis`".into(),
        };
        let from = if viewed.are_at_issue { " from its issue" } else { "" };
        Err(self.error(self.rows[rows[place]].place, format!("cannot be projected{from} for IFRS 17: {why}")))
    }
}

struct Adding<'a, 'b> {
    batch: &'a mut Batch<'b>,
    viewed: &'a Viewed<'a>,
    rows: &'a [usize],
    error: Option<Error>,
}

impl Expectation for Adding<'_, '_> {
    fn take<N: Number>(&mut self, places: &[usize], flows: &[Flow<N>]) {
        let (request, is_new) = (self.batch.shared.request, self.viewed.are_at_issue);
        let after = |date: NaiveDate| month_number(date) + 1;
        let mut lanes = Vec::new();
        for (lane, &place) in places.iter().enumerate() {
            let Row { contract, group, .. } = self.batch.rows[self.rows[place]];
            let issued = month_number(contract.issue_date);
            let mut own = Lane { group, issued, first: after(request.settings.date), is_new };
            if let Some((opening, ..)) = request.opening.filter(|_| is_new) {
                own.first = issued.max(after(opening.date));
                // (47) A contract is onerous if it is a net outflow when it is recognised.
                let value = || {
                    request.settings.choices.value(
                        &own.flows(lane, flows),
                        ..,
                        self.viewed.curves[0][place],
                        own.first - 1,
                    )
                };
                let is_onerous = contract.group.is_empty() && value().net() > 0.0;
                match self.batch.join(self.rows[place], is_onerous) {
                    Ok(group) => own.group = group,
                    Err(error) => {
                        self.error.get_or_insert(error);
                        return;
                    }
                }
            }
            lanes.push(own);
        }
        self.batch.sums.add(&lanes, flows);
    }
}
