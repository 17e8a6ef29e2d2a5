//! Streams a run's policies through every core, and gathers each group's expected flows.

use std::collections::BTreeMap;

use arrow_array::RecordBatch;
use foldhash::HashMap;

use super::batch::{self, Shared, Sorted, UsedCurves, admit, admit_curves};
use super::models::{curves_of_gpv, projected};
use super::register::{self, Contract, Register};
use super::request::Request;
use super::sums::Totals;
use crate::actuarial::model::Model;
use crate::basis::curve::Curve;
use crate::error::{Error, Result, listed, quoted};
use crate::figures::counted;
use crate::ifrs17::flows::{Expected, Kind};
use crate::ifrs17::group::{Group, GroupModel, Groups, of_treaty};
use crate::input::portfolio::definition::Definition;
use crate::input::portfolio::field::Field;
use crate::parallel::in_order;
use crate::pipeline::ifrs17::{FORMULA_KEYS, column_of};
use crate::results::carried::{Curves, User};
use crate::results::record::EXCEPTIONS;
use crate::valuation::engine::expecting::OnCurve;
use crate::valuation::engine::{Engine, Scenarios};
use crate::valuation::movement::stored::StoredRun;
use crate::valuation::stream::Progress;
use crate::valuation::totals::exact_sum::ExactSum;

/// Enough like policies to fill the lanes. It is fixed, so that `contracts` has the same bytes however it is made.
const BATCH_ROWS: usize = 1 << 14;

/// For each of [`Sorted::doubtful`].
const DOUBTS: [[&str; 2]; 2] = [
    [
        "no earlier close had these contracts, so all their flows since issue are expected in this period",
        "Check that their ids have not changed, and that the actuals have their earlier premiums",
    ],
    [
        "`ifrs17.keep` now leaves out these contracts of the opening, so they count as having ended",
        "Check that formula",
    ],
];

#[derive(Default, serde::Serialize)]
pub struct Counted {
    pub in_force: usize,
    pub new: usize,
    pub left_out: usize,
    pub no_longer_in_force: usize,
}

#[derive(Default)]
pub struct Projected {
    pub groups: Groups,
    pub expected: BTreeMap<String, Expected>,
    /// By currency: at the close, and at any opening.
    pub curves: BTreeMap<String, [Option<Curve>; 2]>,
    pub curves_of_gpv: Vec<(Curve, Vec<User>)>,
    pub groups_of_ids: HashMap<String, String>,
    pub counted: Counted,
    pub warnings: Vec<String>,
}

/// The rows of `contracts` go through `encode`, on any thread, and then to `append` in order.
pub fn project<Encoded: Send>(
    request: Request,
    progress: Progress,
    encode: impl Fn(&RecordBatch) -> Result<Encoded> + Sync,
    mut append: impl FnMut(Encoded) -> Result<()> + Send,
) -> Result<Projected> {
    let (mut run, mut all) = (StoredRun::open(request.run)?, Projected::default());
    all.curves_of_gpv = if request.curves.general.is_none() { curves_of_gpv(run.model()) } else { Vec::new() };
    let curves = &Curves { of_gpv: all.curves_of_gpv.clone(), ..request.curves.clone() };
    let request = &Request { curves, ..request };
    let [closing, at_issue] = projected(run.model(), request)?;
    let labels = read_labels(&mut run, closing, request, &mut all.warnings);
    let again = |error: Error| {
        error.reworded(|text| {
            format!("{text}. A run keeps the columns that `ifrs17` read when it was made: run that date again")
        })
    };
    let inforce = &run.inforce(&run).map_err(again)?;
    if inforce.has(Field::CededShare) {
        all.warnings.push(
            "reinsurance by `ceded_share` is not measured under IFRS 17. Write it as a treaty, under `reinsurance`"
                .into(),
        );
    }
    let register = request.opening.map(|own| Register::of(own.0)).transpose()?;
    let shared = &Shared { request, run: &run, register: register.as_ref(), labels };
    let scenarios = [run.model(), &at_issue].map(|model| Scenarios::new(model, [], request.settings.is_plain));

    let (mut groups, mut used, mut totals) = (batch::Groups::default(), UsedCurves::new(), Totals::default());
    let mut unexpired = BTreeMap::<String, [ExactSum; 3]>::new();
    let mut doubtful = [Vec::new(), Vec::new()];
    let worker = || {
        let (mut engines, encode) = (scenarios.each_ref().map(Engine::new), &encode);
        move |piece| {
            let sorted = batch::sort(shared, &shared.run.policies(inforce, piece)?, &mut engines)?;
            Ok((encode(&sorted.contracts)?, sorted))
        }
    };
    in_order(request.settings.threads, inforce.pieces(BATCH_ROWS)?, worker, |(encoded, batch): (Encoded, Sorted)| {
        for (name, (group, id)) in batch.groups {
            admit(&mut groups, &name, (group, &id), request)?;
        }
        batch
            .curves
            .iter()
            .try_for_each(|(currency, (own, id))| admit_curves(&mut used, currency, (*own, id), request))?;
        totals.merge(batch.totals)?;
        for (name, more) in batch.unexpired {
            unexpired.entry(name).or_default().iter_mut().zip(more).for_each(|(sum, more)| sum.merge(more));
        }
        all.groups_of_ids.extend(batch.groups_of_ids);
        doubtful.iter_mut().zip(batch.doubtful).for_each(|(ids, more)| ids.extend(more));
        let counted = &mut all.counted;
        (counted.in_force, counted.new) = (counted.in_force + batch.contracts.num_rows(), counted.new + batch.new);
        counted.left_out += batch.left_out;
        progress((counted.in_force + counted.left_out) as u64, Some(run.rows));
        if batch.contracts.num_rows() > 0 { append(encoded) } else { Ok(()) }
    })?;
    if all.counted.in_force == 0 && register.is_none() {
        return Err(request.settings.place.at("keep").error("this leaves out every policy. Correct it"));
    }

    let (rejected, mut gone) = (run.rejected_ids()?, register.iter().flat_map(Register::unclaimed).peekable());
    while gone.peek().is_some() {
        let mut contracts: Vec<Contract> = gone.by_ref().take(BATCH_ROWS).collect();
        for contract in &mut contracts {
            if std::mem::take(&mut contract.is_in_force) && rejected.contains(contract.id) {
                let problem = format!(
                    "policy {} was in force at the opening and is now rejected, so it would seem to have left. Correct its row, and run that date again",
                    quoted(contract.id)
                );
                return Err(Error::in_file(&run.home.join(EXCEPTIONS), problem));
            }
            all.groups_of_ids.extend(request.ids.get(contract.id).map(|&id| (id.into(), contract.group.into())));
        }
        all.counted.no_longer_in_force += contracts.len();
        append(encode(&register::table(&contracts))?)?;
    }
    all.warnings.extend((!rejected.is_empty()).then(|| {
        let rows = counted(rejected.len() as u64, "rejected row", "rejected rows");
        format!("the groups leave out {rows} of the run. Correct the extract, and close this date again")
    }));
    let doubts = doubtful.iter().zip(DOUBTS).filter(|(ids, _)| !ids.is_empty());
    all.warnings.extend(doubts.map(|(ids, [what, remedy])| format!("{what}: {}. {remedy}", listed(ids))));
    all.curves = used.into_iter().map(|(currency, (own, _))| (currency, own.map(|curve| curve.cloned()))).collect();
    all.expected = groups.keys().map(|name| (name.clone(), Expected::default())).collect();
    all.groups = groups.into_iter().map(|(name, (group, _))| (name, group)).collect();
    unexpired
        .into_iter()
        .for_each(|(name, sums)| all.expected.entry(name).or_default().unexpired = sums.map(ExactSum::value));
    all.take_flows(totals, run.model(), request)?;
    Ok(all)
}

/// Has the run read for a `model`, with the labels that groups need. Returns their places, as [`Shared`] has them.
fn read_labels(run: &mut StoredRun, model: Model, request: &Request, warnings: &mut Vec<String>) -> [Option<usize>; 4] {
    let (mut names, mut formulas) = (Vec::new(), Vec::new());
    // The product's labels come first.
    let mut place = |name: String| {
        names.push(name);
        names.len()
    };
    let currency = run.columns.iter().find(|own| own.name == Field::Currency.name()).map(|own| place(own.name.clone()));
    let [portfolio, group, keep] = [0, 1, 2].map(|index| {
        let (key, formula) = (FORMULA_KEYS[index], request.settings.formulas[index].as_ref()?);
        if request.run.manifest["pipeline"]["ifrs17"][key] == formula.value.text.as_str() {
            return Some(place(column_of(key)));
        }
        warnings.push(request.settings.place.at(key).warning(
            "the run was made without this formula, so it reads the run's inforce.parquet and not the extract. To read the extract, run that date again",
        ));
        formulas.push(Definition { name: format!("{}_now", column_of(key)), ..formula.clone() });
        Some(place(format!("{}_now", column_of(key))))
    });
    run.read_for(model, &names, formulas);
    [currency, portfolio, group, keep]
}

impl Projected {
    fn take_flows(&mut self, totals: Totals, model: &Model, request: &Request) -> Result<()> {
        let at_opening = request.opening.map_or(0.0, |own| own.2);
        for (key, flows) in totals.into_lists().filter(|(_, flows)| flows.months() > 0) {
            if flows.rows().any(|(.., amounts)| !amounts.iter().all(|amount| amount.is_finite())) {
                let problem = format!(
                    "the flows of {} have no finite value. Check the curve and `coverage_units`",
                    quoted(&key.group)
                );
                return Err(request.settings.place.error(problem));
            }
            let name = match key.treaty {
                Some(treaty) => self.add_treaty(&key.group, &model.shared.treaties[treaty].name, request)?,
                None => key.group,
            };
            let expected = self.expected.entry(name).or_default();
            // (63, 67) A change in the reinsurer's standing is no change of estimate, so only the closing view has it.
            let cut = |share: f64| {
                let mut own = flows.clone();
                own.scale(Kind::Claims, if key.treaty.is_some() { 1.0 - share } else { 1.0 });
                own
            };
            if key.is_new {
                expected.new.insert(key.first, cut(at_opening));
                continue;
            }
            if key.curve != OnCurve::Second {
                expected.closing.merge(&cut(request.settings.section.non_performance));
            }
            if key.curve != OnCurve::First && request.is_after_transition() {
                expected.on_opening_curve.get_or_insert_default().merge(&cut(at_opening));
            }
        }
        Ok(())
    }

    /// Returns the name of a treaty's group.
    fn add_treaty(&mut self, covered: &str, treaty: &str, request: &Request) -> Result<String> {
        let (name, Group { currency, portfolio, .. }) = (of_treaty(covered, treaty), self.groups[covered].clone());
        let (portfolio, covers) = (of_treaty(&portfolio, treaty), Some(covered.into()));
        let group = Group { model: GroupModel::Reinsurance, currency, portfolio, covers, has_fund: false };
        match *self.groups.entry(name.clone()).or_insert(group.clone()) == group {
            true => Ok(name),
            false => Err(request
                .settings
                .place
                .at("group")
                .error(format!("{} is also the name of a treaty's group. Choose another", quoted(name)))),
        }
    }
}
