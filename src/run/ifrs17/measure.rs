//! Gathers what the measurement needs, has every group closed, and checks what comes back.

use std::collections::BTreeMap;

use chrono::Datelike;
use indexmap::{IndexMap, IndexSet};

use super::actuals::{by_group, check_columns, no_such_group};
use super::prepared::{Prepared, Task};
use crate::basis::calendar::month_number;
use crate::basis::curve::Curve;
use crate::error::{Error, Result, listed, quoted};
use crate::ifrs17::balances::{Balances, Closed};
use crate::ifrs17::close::Book;
use crate::ifrs17::discount::{DatedCurve, Factors};
use crate::ifrs17::flows::{Expected, Flows, Kind, Month};
use crate::ifrs17::group::GroupModel;
use crate::ifrs17::results::GroupResult;
use crate::input::ifrs17::balances::Given;
use crate::names::name_of;
use crate::results::carried::Measured;
use crate::valuation::contracts::projection::Projected;

/// What a [`Book`] borrows beside the flows.
pub struct Measurement<'a> {
    prepared: &'a Prepared<'a>,
    projected: &'a Projected,
    months: [Month; 2],
    opening: BTreeMap<String, Balances>,
    opening_views: BTreeMap<String, Flows>,
    /// Those that the opening had locked in come first.
    curves: Vec<DatedCurve>,
    factors: Vec<Factors>,
    curves_of: BTreeMap<String, [usize; 2]>,
    nothing: (Balances, Expected),
}

impl<'a> Measurement<'a> {
    /// `projected` has every group so far.
    pub fn new(prepared: &'a Prepared, projected: &'a Projected) -> Result<Self> {
        let (settings, opening) = (prepared.settings, prepared.measured_opening());
        let stored = prepared.opening.as_ref().filter(|_| opening.is_some());
        let mut own = Self {
            prepared,
            projected,
            months: [opening.map_or(settings.date, |own| own.0), settings.date].map(month_number),
            opening: opening.map(|own| own.1.balances.clone()).unwrap_or_default(),
            opening_views: stored.map(|own| own.close.views()).transpose()?.unwrap_or_default(),
            curves: opening.map(|own| own.1.curves.clone()).unwrap_or_default(),
            factors: Vec::new(),
            curves_of: BTreeMap::new(),
            nothing: Default::default(),
        };
        for (name, group) in &projected.groups {
            let (currency, used) = (&group.currency, projected.curves.get(&group.currency));
            let closing = used.and_then(|own| own[0].as_ref()).or(prepared.curves.of_currency(currency));
            let earlier = used.and_then(|own| own[1].as_ref()).or_else(|| stored?.carried.curves.of_currency(currency));
            let expected = projected.expected.get(name).filter(|_| group.model != GroupModel::PremiumAllocation);
            if closing.is_none() && expected.is_some_and(|own| own.closing.months() > 0) {
                return Err(settings.lacks_a_curve(currency, settings.date));
            }
            if let Some((date, _)) =
                opening.filter(|_| earlier.is_none() && expected.is_some_and(|own| !own.is_empty()))
            {
                return Err(settings.lacks_a_curve(currency, date));
            }
            // A curve that is lacking has no flow to discount.
            let curves =
                [earlier.filter(|_| opening.is_some()), closing].map(|own| own.cloned().unwrap_or(Curve::flat(0.0)));
            let [from, to] = own.months;
            let [earlier, closing] = curves;
            let places = [own.place_of(from, earlier), own.place_of(to, closing)];
            own.curves_of.insert(currency.clone(), places);
        }
        Ok(own)
    }

    fn place_of(&mut self, origin: Month, curve: Curve) -> usize {
        let dated = DatedCurve { origin, curve };
        self.curves.iter().position(|known| *known == dated).unwrap_or_else(|| {
            self.curves.push(dated);
            self.curves.len() - 1
        })
    }

    fn lay_out_the_curves(&mut self) {
        let of_group = |own: &'a Expected| own.new.values().chain([&own.closing]).chain(&own.on_opening_curve);
        let all = self.projected.expected.values().flat_map(of_group).chain(self.opening_views.values());
        let last = all.filter_map(|flows| Some(flows.by_month().last()?.0)).fold(self.months[1], Month::max);
        self.factors = self.curves.iter().map(|curve| Factors::of(curve, self.months[0]..=last)).collect();
    }

    pub fn book(&self) -> Book<'_> {
        Book {
            groups: &self.projected.groups,
            choices: self.prepared.settings.choices,
            from: self.months[0],
            to: self.months[1],
            opening: &self.opening,
            opening_views: &self.opening_views,
            expected: &self.projected.expected,
            curves: &self.factors,
            curves_of: &self.curves_of,
            nothing: &self.nothing,
        }
    }

    /// In the order of the groups' names.
    pub fn results(&mut self, warnings: &mut Vec<String>) -> Result<Vec<GroupResult>> {
        let Prepared { settings, booking, task, .. } = self.prepared;
        let closed = match task {
            Task::OnlyFlows => BTreeMap::new(),
            Task::Transition(given) => self.at_transition(given)?,
            Task::Period(rows) => {
                self.lay_out_the_curves();
                let reported = by_group(rows, &self.projected.groups, &self.projected.groups_of_ids)?;
                warnings.extend(check_columns(&reported, &self.book(), settings)?);
                self.book().close(&reported)
            }
        };
        let (opening, mut results) = (self.prepared.measured_opening(), Vec::new());
        for (name, closed) in closed {
            let group = self.projected.groups[&name].clone();
            let rate = if booking.currency.is_some() { booking.rate(&group.currency, settings.date)? } else { 1.0 };
            let earlier = opening.and_then(|own| own.1.exchange_rates.get(&group.currency)).copied();
            let in_year = opening
                .filter(|own| own.0.year() == settings.date.year())
                .and_then(|own| own.1.year_to_date.get(&name));
            let result = GroupResult {
                opening: opening.map(|_| self.opening.get(&name).cloned().unwrap_or_default()),
                exchange_rates: [earlier.unwrap_or(rate), rate],
                earlier_in_year: in_year.copied().unwrap_or_default(),
                name,
                group,
                closed,
            };
            check(&result)?;
            results.push(result);
        }
        warnings.extend(self.doubts(&results));
        Ok(results)
    }

    fn at_transition(&mut self, given: &IndexMap<String, Given>) -> Result<BTreeMap<String, Closed>> {
        let (Projected { groups, expected, .. }, mut starts) = (self.projected, BTreeMap::new());
        for (name, own) in given {
            let group = groups.get(name).ok_or_else(|| own.name.error(no_such_group(name, groups)))?;
            let (balances, rate) = own.balances(group)?;
            starts.insert(name, (balances, rate.map(|rate| self.place_of(self.months[1], Curve::flat(rate)))));
        }
        let needs_a_row =
            |name: &&String| groups[*name].model != GroupModel::PremiumAllocation && !given.contains_key(*name);
        let lacking: Vec<&String> = expected.keys().filter(needs_a_row).collect();
        if !lacking.is_empty() {
            let settings = self.prepared.settings;
            let file = settings.balances.as_ref().map_or("this table".into(), |own| own.path.display().to_string());
            return Err(settings.place.at("transition").at("balances").error(format!(
                "{file} needs a row for each group, and has none for {}. Add them; an empty amount is 0. A close without `transition` lists every group in expected.parquet",
                listed(lacking)
            )));
        }
        expected.keys().for_each(|name| _ = starts.entry(name).or_default());
        self.lay_out_the_curves();
        let (book, all) = (self.book(), starts.into_iter());
        Ok(all.map(|(name, (balances, curve))| (name.clone(), book.at_transition(name, balances, curve))).collect())
    }

    fn doubts(&self, results: &[GroupResult]) -> Vec<String> {
        let is_unannounced = |own: &GroupResult| {
            let is_known = own.opening.is_none() || self.opening.contains_key(&own.name) || own.has_new_contracts();
            !is_known && own.group.model != GroupModel::PremiumAllocation && own.closed.balances.present_value != 0.0
        };
        let has_run_out_of_units = |own: &GroupResult| {
            let view = self.projected.expected.get(&own.name).map(|expected| &expected.closing);
            own.closed.changes.csm_release != 0.0
                && view.is_some_and(|view| view.has(&[Kind::Claims]) && !view.has(&[Kind::Units]))
        };
        let warning = |is_doubtful: &dyn Fn(&GroupResult) -> bool, words: &str| {
            let doubtful = results.iter().filter(|own| is_doubtful(own));
            let names: Vec<_> = doubtful.map(|own| &own.name).collect();
            (!names.is_empty()).then(|| format!("{words} {}", listed(names)))
        };
        let doubts = [
            warning(
                &|own| {
                    !own.group.is_held()
                        && own.closed.balances.risk_adjustment < -1e-12 * own.closed.balances.present_value.abs()
                },
                "the risk adjustment is negative, so the margins lower the liability. Check the sign of each margin for",
            ),
            warning(
                &|own| own.closed.working.loss_share > 1.0,
                "the loss component is more than all the claims, expenses and risk that are left. Check the balances and the actuals of",
            ),
            warning(
                &has_run_out_of_units,
                "claims are still expected but no coverage units, so all the margin has been released. Check the units of",
            ),
            warning(
                &is_unannounced,
                "these groups have no opening balance and no new contracts, so all their flows are a change of estimate:",
            ),
        ];
        doubts.into_iter().flatten().collect()
    }

    /// What the next close starts from.
    pub fn carried(&self, results: &[GroupResult]) -> Option<Measured> {
        let (Prepared { settings, booking, .. }, mut used) = (self.prepared, IndexSet::new());
        let mut with_kept_curves = |mut balances: Balances| {
            balances.locked_in.shares.iter_mut().for_each(|(curve, _)| *curve = used.insert_full(*curve).0);
            balances
        };
        Some(Measured {
            transition: settings.transition?,
            discounts_risk: settings.choices.discounts_risk,
            has_oci: settings.choices.has_oci,
            actuals: self.prepared.closed_actuals(),
            reporting_currency: booking.currency.clone(),
            exchange_rates: results.iter().map(|own| (own.group.currency.clone(), own.exchange_rates[1])).collect(),
            balances: results
                .iter()
                .map(|own| (own.name.clone(), with_kept_curves(own.closed.balances.clone())))
                .collect(),
            year_to_date: results.iter().map(|own| (own.name.clone(), own.year_to_date())).collect(),
            curves: used.into_iter().map(|place| self.curves[place].clone()).collect(),
        })
    }
}

fn check(result: &GroupResult) -> Result<()> {
    let name = quoted(&result.name);
    if !result.figures().into_iter().chain(result.run_off()).all(f64::is_finite) {
        return Err(Error::input(format!(
            "the group {name} has no finite value, so no result was written. Check its flows, its curves and its locked-in rate"
        )));
    }
    let gap = result.reconciliation().and_then(|own| own.first_gap(result.group.model, result.closed.working.size));
    gap.map_or(Ok(()), |component| {
        Err(Error::system(format!(
            "the lines of `{}` do not add up for the group {name}, so no result was written. Please report this fault",
            name_of(component)
        )))
    })
}
