//! The slips in a pipeline that show only once its policies are seen.

use std::sync::atomic::{AtomicBool, Ordering};

use super::rows::decoded::Rows;
use super::rows::doubts::Doubt;
use crate::actuarial::block::Block;
use crate::actuarial::model::Model;
use crate::error::quoted;
use crate::formula::Value;
use crate::formula::slips::Spellings;
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::number::Number;
use crate::pipeline::Settings;
use crate::pipeline::columns::policy_columns;
use crate::pipeline::yaml::Place;
use crate::product::columns::Columns;
use crate::product::definition::Product;
use crate::product::policy::Policy;
use crate::product::promises::Promises;

/// Systems write an age from this one on for cover that lasts for life.
const AGE_FOR_LIFE: u32 = 99;

/// What to look for in one product's policies. Every thread shares it; what it finds in the end depends on no order.
struct Watched {
    is_lifelong: bool,
    minds_blank_segments: bool,
    spellings: Vec<(usize, Spellings)>,
    /// The columns that are payments, and whether each has been above 0 yet.
    payments: Vec<(usize, AtomicBool)>,
    has_policies: AtomicBool,
}

/// By product. `None` where there is nothing to look for.
pub struct Watch(Vec<Option<Watched>>);

pub fn place_of(settings: &Settings, product: &Product) -> Place {
    settings.root.at("products").at(&product.name)
}

/// The keys of `gpv` that every segment has, and that a policy of this product without a segment does not get.
pub fn only_in_segments(settings: &Settings, product: &Product) -> Vec<&'static str> {
    let (gpv, segments) = (settings.root.at("gpv"), &settings.model.segments);
    let is_only_there = |key: &&str| {
        let is_elsewhere = gpv.at(key).is_given() || gpv.at("products").at(&product.name).at(key).is_given();
        !is_elsewhere
            && !segments.is_empty()
            && product.short_term.is_none()
            && segments.iter().all(|name| gpv.at("segments").at(name).at(key).is_given())
    };
    ["lapse", "extra_lapse", "commission", "expenses", "surrender_value", "margins"]
        .into_iter()
        .filter(is_only_there)
        .collect()
}

impl Watch {
    pub fn new(settings: &Settings, extracts: &[Extract]) -> Self {
        let has_terms = extracts.iter().any(|extract| {
            [Field::TermYears].iter().chain(Field::TermYears.stand_ins()).any(|&field| extract.has(field))
        });
        let watched = |product: &Product| {
            let is_open = |place: Place| place.is_given() && !settings.sources.meant.has(&place.name());
            let has_gpv_benefits = product.bound.gpv.iter().flatten().any(|own| own.states.is_some());
            let payments = product.own_formulas.iter().flat_map(|formulas| {
                let is_watched = |&column: &usize| {
                    // Only the promises of the net premium methods are looked at.
                    let may_be_paid_under_gpv = has_gpv_benefits && formulas.columns.asks_if_under_gpv(column);
                    let column = &formulas.columns.all[column];
                    !may_be_paid_under_gpv
                        && !column.says_nothing_is_paid()
                        && is_open(place_of(settings, product).below(&column.keys))
                };
                let columns = formulas.payments::<f64>(None, &[]).into_iter().map(|(column, _)| column);
                columns.filter(is_watched).collect::<Vec<_>>()
            });
            let mut spellings: Vec<(usize, Spellings)> =
                product.sheets().into_iter().flat_map(Columns::spellings).collect();
            spellings.sort_by_key(|(column, _)| *column);
            let watched = Watched {
                is_lifelong: has_terms && product.is_lifelong(),
                minds_blank_segments: !only_in_segments(settings, product).is_empty(),
                spellings,
                payments: payments.map(|column| (column, AtomicBool::new(false))).collect(),
                has_policies: AtomicBool::new(false),
            };
            let is_idle = !watched.is_lifelong
                && !watched.minds_blank_segments
                && watched.spellings.is_empty()
                && watched.payments.is_empty();
            (!is_idle).then_some(watched)
        };
        Self(settings.model.products.iter().map(watched).collect())
    }

    #[inline]
    pub(super) fn minds(&self, policy: &Policy) -> bool {
        self.0[policy.product as usize].is_some()
    }

    /// Looks at a policy that has been valued.
    pub(super) fn look_at(
        &self,
        policy: &Policy,
        (rows, row): (&Rows, usize),
        model: &Model,
        mut note: impl FnMut(Doubt),
    ) {
        let (Some(watched), product) = (&self.0[policy.product as usize], model.product(policy)) else {
            return;
        };
        if watched.is_lifelong
            && let Some((field, months)) = rows.ignored_term(row, policy)
            && ends_early(model, policy, months)
        {
            note(Doubt::IgnoredTerm { product: policy.product, column: field.name() });
        }
        if watched.minds_blank_segments && policy.segment.is_none() {
            note(Doubt::BlankSegment { product: policy.product });
        }
        for (column, spellings) in &watched.spellings {
            if let Some(Ok(Value::Text(cell))) = policy.extras.as_ref().and_then(|extras| extras.cells.get(*column))
                && let Some((keys, problem)) = spellings.missed_by(&product.policy_columns()[*column].name, cell)
            {
                let setting = [&["products".into(), product.name.clone()], keys].concat();
                note(Doubt::OtherCase { setting, problem });
            }
        }
    }

    /// Looks at what is promised in the `lanes` that have been valued.
    pub(super) fn look_at_promises<N: Number>(&self, block: &Block<N>, promises: &Promises<N>, lanes: &[usize]) {
        let watched = self.0[block.policies[0].product as usize].as_ref();
        let Some(watched) = watched.filter(|watched| watched.unpaid().next().is_some() && !lanes.is_empty()) else {
            return;
        };
        watched.has_policies.store(true, Ordering::Relaxed);
        let payments = block.product().formulas().payments(Some(promises), lanes);
        for (_, is_paid) in watched.unpaid().filter(|(column, _)| payments.contains(&(*column, true))) {
            is_paid.store(true, Ordering::Relaxed);
        }
    }

    /// The payments that no policy has, once all have been seen.
    pub fn never_paid(&self, settings: &Settings) -> Vec<String> {
        let mut warnings = Vec::new();
        for (watched, product) in self.0.iter().zip(&settings.model.products) {
            let watched = watched.as_ref().filter(|watched| watched.has_policies.load(Ordering::Relaxed));
            let (Some(watched), Some(formulas)) = (watched, &product.own_formulas) else { continue };
            for (column, _) in watched.unpaid() {
                let problem = "this is 0 for every policy, in every month. Check its condition: `age` is the age at the start of the policy year, and `month` counts from issue";
                let place = place_of(settings, product).below(&formulas.columns.all[*column].keys);
                warnings.extend(settings.sources.meant.warning(&place, problem));
            }
        }
        warnings
    }
}

impl Watched {
    fn unpaid(&self) -> impl Iterator<Item = &(usize, AtomicBool)> {
        self.payments.iter().filter(|(_, is_paid)| !is_paid.load(Ordering::Relaxed))
    }
}

fn ends_early(model: &Model, policy: &Policy, months: u32) -> bool {
    let ends_before_the_table = (months as usize).div_ceil(12) + 1 < model.basis(policy).mortality.years(&policy.lives);
    ends_before_the_table && policy.lives().all(|life| u32::from(life.age) + months.div_ceil(12) < AGE_FOR_LIFE)
}

/// A product knows a column for a date only by its name, and would add to any other's digits as to a number.
pub fn sums_of_digit_dates(settings: &Settings, extract: &Extract) -> Vec<String> {
    let mut warnings = Vec::new();
    let all = policy_columns(&settings.model);
    for product in &settings.model.products {
        for (index, column) in product.policy_columns().iter().enumerate() {
            let holds_dates = || {
                all.iter().position(|(known, _)| *known == column).is_some_and(|place| extract.holds_digit_dates(place))
            };
            if let Some(keys) =
                product.sheets().into_iter().find_map(|sheet| sheet.adding_to(index)).filter(|_| holds_dates())
            {
                let problem = format!(
                    "{} seems to hold dates such as 20200115, and is added to as a number. Write CAST({} AS DATE)",
                    quoted(&column.name),
                    column.name
                );
                warnings.extend(settings.sources.meant.warning(&place_of(settings, product).below(keys), problem));
            }
        }
    }
    warnings
}
