//! The models between the opening basis and the closing one: each takes one more kind of assumption from the closing.

use chrono::NaiveDate;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use strum::VariantArray;

use super::differences::{Compared, Differences, User, content};
use crate::actuarial::assumptions::Assumptions;
use crate::actuarial::model::{Basis, Model};
use crate::basis::mortality::Mortality;
use crate::product::assumed::Assumed;
use crate::product::definition::Product;
use crate::product::fund::FundKey;
use crate::product::short_term::ShortTerm;
use crate::product::written::{Entry, Written};

/// In the order in which they are changed. The last is whatever the others leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Discount,
    Mortality,
    Incidence,
    Lapse,
    Commission,
    Expenses,
    Margins,
    Products,
}

pub struct Stage {
    pub cause: Cause,
    /// `None` if these assumptions do not fit the opening products. Their effect then shows under a later cause.
    pub model: Option<Model>,
    /// Whether its curve starts at the closing date.
    pub is_rolled: bool,
}

pub struct Causes {
    /// The opening basis, with the closing run's floor and interim.
    pub start: Option<Model>,
    pub stages: Vec<Stage>,
    /// What changed, in words.
    pub changes: Vec<(Cause, String)>,
    /// Whether the last stage values long-term cover as the closing model does.
    pub ends_on_the_closing_basis: bool,
}

/// The opening model, laid out so that each of its parts can take the closing one's place.
struct Mixture<'m> {
    model: Model,
    closing: &'m Model,
    /// For each of its sets of assumptions: the closing one that corresponds, and the products that use it.
    targets: Vec<(Option<&'m Assumptions>, Vec<User<'m>>)>,
    /// For each of those: whether it [`drifts`] in the opening model.
    drifted: Vec<bool>,
    /// The closing model's amounts come after this many.
    offset: usize,
    differences: Differences,
}

/// `opening_date` is `None` if both runs have one date.
pub fn causes([opening, closing]: [&Model; 2], opening_date: Option<NaiveDate>) -> Causes {
    let mut mixture = Mixture::new(opening, closing);
    let bound = |model: &Model| {
        let mut model = model.clone();
        (model.is_consistent() && model.bind().is_ok()).then_some(model)
    };
    let (start, mut stages, mut changes, mut is_rolled) = (bound(&mixture.model), Vec::new(), Vec::new(), false);
    for &cause in Cause::VARIANTS {
        mixture.take(cause, opening_date);
        let changed = mixture.differences.take();
        if !changed.is_empty() && cause != Cause::Products {
            is_rolled |= cause == Cause::Discount;
            if let Some(date) = opening_date.filter(|_| cause == Cause::Discount) {
                // Moving the curve's origin must leave the prices of expenses where they were.
                let drifting = mixture.model.gpv.iter_mut().zip(&mixture.drifted).filter(|(_, drifted)| **drifted);
                drifting.for_each(|(set, _)| set.expenses.as_of = Some(date));
            }
            stages.push(Stage { cause, model: bound(&mixture.model), is_rolled });
        }
        if cause == Cause::Expenses && !changed.is_empty() && !is_rolled {
            // With no stage for the curve it is flat, so only expenses feel the origin.
            is_rolled = true;
            stages.last_mut().into_iter().for_each(|stage| stage.is_rolled = true);
        }
        changes.extend(changed.into_iter().map(|words| (cause, words)));
    }
    let ends_on_the_closing_basis = changes.iter().all(|(cause, _)| *cause != Cause::Products)
        && stages.iter().all(|stage| stage.model.is_some())
        && stages.last().is_some_and(|stage| stage.is_rolled || opening_date.is_none())
        && read_names_alike(opening, closing);
    Causes { start, stages, changes, ends_on_the_closing_basis }
}

/// No stage takes over these: the order of the events, in which they act, and which names are the portfolio's columns.
fn read_names_alike(opening: &Model, closing: &Model) -> bool {
    let have_the_same_events = |old: &Basis| {
        let tables = closing.bases.iter().filter(|new| new.name == old.name).flat_map(Basis::event_tables);
        tables.zip(old.event_tables()).all(|(new, old)| new.keys().eq(old.keys()))
    };
    let have_the_same_columns = |old: &Product| {
        let mut new = closing.products.iter().filter(|new| new.name == old.name);
        new.all(|new| new.written.iter().map(|own| &own.later_names).eq(old.written.iter().map(|own| &own.later_names)))
    };
    opening.bases.iter().all(have_the_same_events) && opening.products.iter().all(have_the_same_columns)
}

/// Whether its expenses are in the prices of whichever date it is valued at.
fn drifts(set: &Assumptions) -> bool {
    let costs = &set.expenses;
    costs.as_of.is_none() && costs.inflation != 0.0 && !(costs.per_policy.is_nothing() && costs.per_claim.is_nothing())
}

fn set_of(model: &Model, product: &Product, segment: Option<&String>) -> usize {
    let place = segment.and_then(|name| model.segments.iter().position(|own| own == name));
    place.map_or(product.gpv, |place| product.gpv_by_segment[place])
}

impl<'m> Mixture<'m> {
    fn new(opening: &'m Model, closing: &'m Model) -> Self {
        let mut model = Model { floor: closing.floor, interim: closing.interim, ..opening.clone() };
        // A treaty changes no reserve.
        model.shared.treaties.clear();
        model.shared.amounts.extend(closing.shared.amounts.iter().cloned());
        let mut pairs = IndexMap::<(usize, Option<usize>), Vec<User>>::new();
        if opening.has_gpv() {
            let segments: IndexSet<&String> = opening.segments.iter().chain(&closing.segments).collect();
            model.segments = segments.iter().map(|&name| name.clone()).collect();
            for (product, old) in model.products.iter_mut().zip(&opening.products) {
                let new = closing.products.iter().find(|own| own.name == old.name).filter(|_| closing.has_gpv());
                let mut place = |segment: Option<&'m String>| {
                    let entry =
                        pairs.entry((set_of(opening, old, segment), new.map(|new| set_of(closing, new, segment))));
                    let index = entry.index();
                    entry
                        .or_default()
                        .extend(old.short_term.is_none().then_some((old.name.as_str(), segment.map(String::as_str))));
                    index
                };
                (product.gpv, product.gpv_by_segment) =
                    (place(None), segments.iter().map(|&name| place(Some(name))).collect());
            }
            model.gpv = pairs.keys().map(|&(old, _)| opening.gpv[old].clone()).collect();
        }
        let target = |((_, new), products): ((usize, Option<usize>), Vec<User<'m>>)| {
            (new.filter(|_| !products.is_empty()).map(|new| &closing.gpv[new]), products)
        };
        let long_term = opening.products.iter().filter(|product| product.short_term.is_none()).count();
        let differences = Differences::new(&model.shared.amounts, [long_term, model.segments.len() + 1]);
        Self {
            targets: pairs.into_iter().map(target).collect(),
            drifted: model.gpv.iter().map(drifts).collect(),
            offset: opening.shared.amounts.len(),
            model,
            closing,
            differences,
        }
    }

    /// Puts in the closing model's assumptions of one kind, and notes how they differ.
    fn take(&mut self, cause: Cause, opening_date: Option<NaiveDate>) {
        self.take_of_bases(cause);
        self.take_of_gpv(cause, opening_date);
        self.take_of_products(cause);
        self.take_entries(cause);
    }

    fn take_of_bases(&mut self, cause: Cause) {
        let Self { model, closing, offset, differences, .. } = self;
        for basis in &mut model.bases {
            let Some(new) = closing.bases.iter().find(|own| own.name == basis.name) else { continue };
            let mut at = differences.at(format!("bases.{}", basis.name), &[]);
            match cause {
                Cause::Discount => at.swap("interest", &mut basis.interest, new.interest.clone()),
                Cause::Mortality => at.swap("mortality", &mut basis.mortality, moved(&new.mortality, *offset)),
                Cause::Incidence => {
                    let own = [&mut basis.causes, &mut basis.incidence, &mut basis.frequencies];
                    for ((key, own), new) in EVENT_KEYS.into_iter().zip(own).zip(new.event_tables()) {
                        // The opening products may need a table that the closing basis no longer has.
                        for (name, (own, new)) in
                            own.iter_mut().filter_map(|(name, own)| Some((name, (own, new.get(name)?))))
                        {
                            at.swap(&format!("{key}.{name}"), own, moved(new, *offset));
                        }
                    }
                }
                _ => {}
            }
        }
    }

    fn take_of_gpv(&mut self, cause: Cause, opening_date: Option<NaiveDate>) {
        let Self { model, targets, drifted, offset, differences, .. } = self;
        let assumed =
            |own: &Assumed| own.amount().map_or(own.clone(), |amount| Assumed::Worked { amount: amount + *offset });
        for ((set, (new, products)), &drifted) in model.gpv.iter_mut().zip(&*targets).zip(&*drifted) {
            let (Some(new), mut at) = (new, differences.at("gpv".into(), products)) else {
                continue;
            };
            let (costs, new_costs) = (&mut set.expenses, &new.expenses);
            match cause {
                Cause::Discount => {
                    let is_flat = set.discount.points.windows(2).all(|pair| pair[0].1 == pair[1].1);
                    if opening_date.is_some() && !is_flat && set.discount == new.discount {
                        at.note(
                            "discount",
                            "is the same curve, where the opening reserve expected its forward rates".into(),
                        );
                    }
                    at.swap("discount", &mut set.discount, new.discount.clone());
                }
                Cause::Mortality => {
                    at.swap("mortality", &mut set.mortality, new.mortality.as_ref().map(|own| moved(own, *offset)));
                    at.swap("deaths", &mut set.deaths, new.deaths);
                }
                Cause::Incidence => {
                    let own = [&mut set.causes, &mut set.incidence, &mut set.frequencies];
                    for ((key, own), new) in EVENT_KEYS.into_iter().zip(own).zip(new.event_tables()) {
                        at.swap(key, own, new.iter().map(|(name, own)| (name.clone(), moved(own, *offset))).collect());
                    }
                }
                Cause::Lapse => {
                    at.swap("lapse", &mut set.lapse, assumed(&new.lapse));
                    at.swap("extra_lapse", &mut set.extra_lapse, assumed(&new.extra_lapse));
                    at.swap("lapses", &mut set.lapses, new.lapses);
                }
                Cause::Commission => at.swap("commission", &mut set.commission, assumed(&new.commission)),
                Cause::Expenses => {
                    at.swap("expenses.initial", &mut costs.initial, assumed(&new_costs.initial));
                    at.swap("expenses.per_policy", &mut costs.per_policy, assumed(&new_costs.per_policy));
                    at.swap("expenses.of_premium", &mut costs.of_premium, assumed(&new_costs.of_premium));
                    at.swap("expenses.per_claim", &mut costs.per_claim, assumed(&new_costs.per_claim));
                    at.swap("expenses.inflation", &mut costs.inflation, new_costs.inflation);
                    if drifted && opening_date.is_some() {
                        // Prices that were pinned to the opening date are those that it had.
                        costs.as_of = new_costs.as_of.filter(|&date| Some(date) == opening_date);
                        if drifts(new) {
                            at.note("expenses", "has no `as_of`, so it is now in the closing date's prices".into());
                        }
                    }
                    at.swap("expenses.as_of", &mut costs.as_of, new_costs.as_of);
                }
                Cause::Margins => at.swap("margins", &mut set.margins, new.margins),
                Cause::Products => {
                    let share = |own: &Assumptions, of: &dyn Fn(&Assumed) -> Assumed| {
                        own.surrender_value.as_ref().map(|own| of(&own.share))
                    };
                    at.swap("surrender_value.share", &mut share(set, &Assumed::clone), share(new, &assumed));
                    let method = |own: &Assumptions| own.surrender_value.as_ref().map(|own| own.method);
                    at.swap("surrender_value.method", &mut method(set), method(new));
                    at.swap("due_on_valuation_date", &mut set.due_on_valuation_date, new.due_on_valuation_date);
                    at.swap("death_benefit_paid", &mut set.death_benefit_paid, new.death_benefit_paid);
                }
            }
        }
    }

    fn take_of_products(&mut self, cause: Cause) {
        let Self { model, closing, offset, differences, .. } = self;
        for product in &mut model.products {
            let Some(new) = closing.products.iter().find(|own| own.name == product.name) else { continue };
            let mut at = differences.at(format!("products.{}", product.name), &[]);
            match (cause, product.short_term.as_mut().zip(new.short_term)) {
                (Cause::Commission, Some((own, new))) => {
                    let assumed = |number, amount: Option<usize>, offset: usize| {
                        amount.map_or(Assumed::Number(number), |amount| Assumed::Worked { amount: amount + offset })
                    };
                    at.swap(
                        "commission",
                        &mut assumed(own.commission, own.commission_of_row, 0),
                        assumed(new.commission, new.commission_of_row, *offset),
                    );
                    (own.commission, own.commission_of_row) =
                        (new.commission, new.commission_of_row.map(|amount| amount + *offset));
                }
                (Cause::Expenses, None) => {
                    at.swap("expenses", &mut product.expenses, new.expenses);
                    at.swap("zillmer", &mut product.zillmer, new.zillmer);
                }
                (Cause::Products, Some((own, new))) => {
                    let ratio = |cover: ShortTerm, offset: usize| {
                        let of_row =
                            cover.claims_ratio_of_row.map(|amount| Assumed::Worked { amount: amount + offset });
                        of_row.or(cover.claims_ratio.map(Assumed::Number))
                    };
                    at.swap("claims_ratio", &mut ratio(*own, 0), ratio(new, *offset));
                }
                (Cause::Products, _) => at.swap("", &mut Terms::of(product), Terms::of(new)),
                _ => {}
            }
        }
    }

    /// An entry of `formulas` changes with the first kind of assumption that uses it.
    fn take_entries(&mut self, cause: Cause) {
        let Self { model, closing, differences, .. } = self;
        let of_products = model.products.iter().chain(&closing.products).filter_map(|product| product.written.as_ref());
        let entries = of_products
            .flat_map(|written| &written.formulas)
            .chain(&model.shared.formulas)
            .chain(&closing.shared.formulas);
        let used = differences.names_in_use(entries.collect());
        let is_due = |name: &&String| cause == Cause::Products || used.contains(&name.to_lowercase());
        let mut take = |owner: String, own: &mut IndexMap<String, Entry>, new: &IndexMap<String, Entry>| {
            let names: IndexSet<String> = own.keys().chain(new.keys()).filter(is_due).cloned().collect();
            for name in names {
                let mut entry = own.get(&name).cloned();
                differences.at(owner.clone(), &[]).swap(&name, &mut entry, new.get(&name).cloned());
                match entry {
                    // A product's entries are worked out in order, so a new one goes before those that follow it.
                    Some(entry) if !own.contains_key(&name) => {
                        let later =
                            new.keys().skip_while(|other| **other != name).find_map(|other| own.get_index_of(other));
                        own.insert_before(later.unwrap_or(own.len()), name, entry);
                    }
                    Some(entry) => own[&name] = entry,
                    None => _ = own.shift_remove(&name),
                }
            }
        };
        take("formulas".into(), &mut model.shared.formulas, &closing.shared.formulas);
        for product in &mut model.products {
            let Some(new) = closing.products.iter().find(|own| own.name == product.name) else { continue };
            let new = new.written.as_ref().map(|written| written.formulas.clone()).unwrap_or_default();
            if product.written.is_some() || new.keys().any(|name| is_due(&name)) {
                let own = product.written.get_or_insert_with(|| Written::of_plan(product.plan).into());
                take(format!("products.{}.formulas", product.name), &mut own.formulas, &new);
            }
        }
    }
}

const EVENT_KEYS: [&str; 3] = ["causes", "incidence", "frequencies"];

fn moved(table: &Mortality, offset: usize) -> Mortality {
    Mortality { varying: table.varying.map(|amount| amount + offset), ..table.clone() }
}

/// What a product promises, apart from its entries.
#[derive(Clone, PartialEq)]
struct Terms(serde_json::Value);

impl Terms {
    fn of(product: &Product) -> Self {
        let written = product.written.as_ref().filter(|written| written.changes_its_plan());
        let fund = written.and_then(|own| own.fund.as_ref()).map(|fund| {
            let terms = fund.iter().filter(|(key, _)| **key != FundKey::Value);
            terms.map(|(key, entry)| (*key, content(entry))).collect::<Vec<_>>()
        });
        let written = written.map(|own| (own.lifelong, &own.benefits, &own.states));
        let renews = product.short_term.map(|own| own.renews);
        Self(serde_json::json!([product.plan, product.death_benefit_paid, product.loan, written, fund, renews]))
    }
}

impl Compared for Terms {
    fn described(&self, _: &mut Differences) -> serde_json::Value {
        self.0.clone()
    }

    fn change_to(&self, _: &Self, _: [&serde_json::Value; 2]) -> String {
        "has other terms".into()
    }
}
