//! Follows each policy from the opening run to the closing one, and enters its steps under its group.

use arrow::array::{DictionaryArray, Int32Array, RecordBatch, StringArray};

use super::comparison::Comparison;
use super::steps::{Amounts, STEPS, Step, adds_up, enter, enter_roll};
use super::stored::Policies;
use super::translate::on_opening_model;
use crate::actuarial::engine::{Rolled, Standing};
use crate::basis::calendar::Position;
use crate::error::{Error, Result, quoted};
use crate::input::cell::Cell;
use crate::input::exits::Reason;
use crate::input::labels::Labels;
use crate::names::name_of;
use crate::product::policy::Policy;
use crate::valuation::engines::Engines;
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::exact_sum::ExactSum;
use crate::valuation::totals::groups::BatchCells;

/// What became of a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Fate {
    Continuing,
    New,
    Matured,
    Died,
    OtherExit,
    /// It left, and is not in the list of exits.
    #[serde(rename = "unlisted_exit")]
    Unlisted,
    /// A policy that changes group has one row in the group it left and one in the group it joined.
    LeftGroup,
    JoinedGroup,
    RejectedAtOpening,
    RejectedAtClosing,
}

use Fate::*;

impl Fate {
    pub const ALL: [Self; 10] = [
        Continuing,
        New,
        Matured,
        Died,
        OtherExit,
        Unlisted,
        LeftGroup,
        JoinedGroup,
        RejectedAtOpening,
        RejectedAtClosing,
    ];
}

/// A policy in a run: its batch and row.
pub type Member<'a> = (&'a Policies, usize);

/// A policy's reserve under each method.
type Reserves = Vec<f64>;

/// A policy's time in one group.
struct Leg<'a> {
    /// Gives the id and the group.
    source: Member<'a>,
    fate: Fate,
    was_issued_earlier: bool,
    counts: Amounts,
    /// At the opening and at the closing. It is added to totals, so it is not in the movement by policy.
    risk_added: [f64; 2],
}

/// One batch's legs, with the amounts of each leg and method.
#[derive(Default)]
pub struct Ledger<'a> {
    legs: Vec<Leg<'a>>,
    amounts: Vec<Amounts>,
}

/// One thread's two bases and working space.
pub struct Follower<'a> {
    comparison: &'a Comparison<'a>,
    opening: Engines<'a>,
    /// `None` if both runs have the same model.
    closing: Option<Engines<'a>>,
    standings: Vec<Standing>,
    rolls: Vec<Rolled>,
}

impl<'a> Follower<'a> {
    pub fn new(comparison: &'a Comparison<'a>) -> Self {
        let [opening, closing] = comparison.scenarios.each_ref().map(Engines::new);
        let closing = (!comparison.has_one_model).then_some(closing);
        Self { comparison, opening, closing, standings: Vec::new(), rolls: Vec::new() }
    }

    fn start_leg<'l>(&self, ledger: &mut Ledger<'l>, source: Member<'l>, fate: Fate) {
        ledger.legs.push(Leg { source, fate, was_issued_earlier: false, counts: [0.0; STEPS], risk_added: [0.0; 2] });
        ledger.amounts.resize(ledger.legs.len() * self.comparison.methods.len(), [0.0; STEPS]);
    }

    /// Starts a leg with the opening reserve and its roll. Returns whether the cover ends within the period.
    fn open<'l>(&mut self, ledger: &mut Ledger<'l>, (batch, row): Member<'l>) -> Result<bool> {
        let (run, period, policy) = (self.comparison.runs[0], &self.comparison.period, &batch.policies[row]);
        let has_ended = period.positions(&period.aged(policy)).and_then(|(from, to)| {
            self.opening.of(policy).rolls(policy, &self.comparison.methods, from, to, &mut self.rolls)
        });
        let has_ended = has_ended.ok_or_else(|| run.changed(batch.ids.value(row)))?;
        self.start_leg(ledger, (batch, row), Continuing);
        let (leg, amounts) = ledger.last();
        leg.counts[Step::Opening as usize] = policy.count;
        leg.risk_added[0] = self.rolls[0].opening.risk_added;
        for (amounts, rolled) in amounts.iter_mut().zip(&self.rolls) {
            enter(amounts, Step::Opening, rolled.opening, run.model());
            enter_roll(amounts, &rolled.roll);
        }
        Ok(has_ended)
    }

    /// Ends the last leg by releasing the reserve that was rolled forward.
    fn release(&self, ledger: &mut Ledger, fate: Fate, step: Step) -> Result<()> {
        let (leg, amounts) = ledger.last();
        leg.fate = fate;
        leg.counts[step as usize] = -leg.counts[Step::Opening as usize];
        amounts.iter_mut().zip(&self.rolls).for_each(|(amounts, rolled)| amounts[step as usize] = 0.0 - rolled.reserve);
        ledger.check(self.comparison, 0.0)
    }

    /// A policy of the opening run that the closing run does not have.
    pub fn exit<'l>(&mut self, ledger: &mut Ledger<'l>, opening: Member<'l>) -> Result<()> {
        let (has_ended, id) = (self.open(ledger, opening)?, opening.0.ids.value(opening.1));
        let reason = self.comparison.exits.get(id);
        let (fate, step) = match reason {
            Some(Reason::Death) => (Died, Step::Deaths),
            None if self.comparison.rejected[1].contains(id) => (RejectedAtClosing, Step::DataChanges),
            None | Some(Reason::Maturity) if has_ended => (Matured, Step::Maturities),
            None => (Unlisted, Step::OtherExits),
            _ => (OtherExit, Step::OtherExits),
        };
        self.release(ledger, fate, step)
    }

    /// A policy of the closing run, and the opening run's policy with its id if there is one.
    pub fn arrive<'l>(
        &mut self,
        ledger: &mut Ledger<'l>,
        closing: Member<'l>,
        opening: Option<Member<'l>>,
    ) -> Result<()> {
        let (run, policy, id) =
            (self.comparison.runs[1], &closing.0.policies[closing.1], closing.0.ids.value(closing.1));
        let (from, to) = self.comparison.period.positions(policy).ok_or_else(|| run.changed(id))?;
        // The reserve that the leg has reached, and that of the closing data on the opening basis.
        let (mut reached, mut on_old_basis) = (Reserves::default(), None);
        let mut step = Step::DataChanges;
        match opening {
            None if self.comparison.rejected[0].contains(id) => self.start_leg(ledger, closing, RejectedAtOpening),
            None => {
                self.start_leg(ledger, closing, New);
                ledger.last().0.was_issued_earlier = from.months >= 0;
                step = Step::NewBusiness;
            }
            Some(opening) => {
                let (has_ended, before) = (self.open(ledger, opening)?, &opening.0.policies[opening.1]);
                let (aged, now) =
                    (self.comparison.period.aged(before), on_opening_model(self.comparison, policy, before));
                let rolled: Reserves = self.rolls.iter().map(|rolled| rolled.reserve).collect();
                let in_new_state = now
                    .as_ref()
                    .filter(|now| now.product == before.product && now.state != before.state)
                    .and_then(|now| {
                        self.on_opening_basis(
                            &Policy { state: now.state, ..aged.clone() },
                            self.comparison.period.positions(&aged)?,
                        )
                    });
                if opening
                    .0
                    .labels
                    .iter()
                    .zip(&closing.0.labels)
                    .all(|(old, new)| old.name(opening.1).bytes().eq(new.name(closing.1).bytes()))
                {
                    reached.clone_from(&rolled);
                } else {
                    self.release(
                        ledger,
                        LeftGroup,
                        if in_new_state.is_some() { Step::StateChanges } else { Step::DataChanges },
                    )?;
                    self.start_leg(ledger, closing, JoinedGroup);
                }
                if let Some(reserves) = in_new_state {
                    let (leg, amounts) = ledger.last();
                    leg.counts[Step::StateChanges as usize] = before.count - leg.counts[Step::Opening as usize];
                    for (method, amounts) in amounts.iter_mut().enumerate() {
                        amounts[Step::StateChanges as usize] = reserves[method] - reached.get(method).unwrap_or(&0.0);
                    }
                    reached = reserves;
                }
                on_old_basis = now.and_then(|now| {
                    if !has_ended && now == aged { Some(rolled) } else { self.on_opening_basis(&now, (from, to)) }
                });
            }
        }
        let closed = self.closing.as_mut().unwrap_or(&mut self.opening).of(policy).standings(
            policy,
            &self.comparison.methods,
            to,
            to,
            &mut self.standings,
        );
        closed.ok_or_else(|| run.changed(id))?;
        let (leg, amounts) = ledger.last();
        leg.counts[step as usize] =
            policy.count - leg.counts[Step::Opening as usize] - leg.counts[Step::StateChanges as usize];
        leg.counts[Step::Closing as usize] = policy.count;
        leg.risk_added[1] = self.standings[0].risk_added;
        for (method, (amounts, standing)) in amounts.iter_mut().zip(&self.standings).enumerate() {
            // Data that the opening basis cannot value, such as a new product, goes straight to the closing one.
            let before_basis_change = on_old_basis.as_ref().map_or(standing.exact, |reserves| reserves[method]);
            amounts[step as usize] = before_basis_change - reached.get(method).unwrap_or(&0.0);
            amounts[Step::BasisChange as usize] = standing.exact - before_basis_change;
            enter(amounts, Step::Closing, *standing, run.model());
        }
        ledger.check(self.comparison, policy.total_sum_assured())
    }

    /// The exact reserves at the closing date, on the opening basis.
    fn on_opening_basis(&mut self, policy: &Policy, (from, to): (Position, Position)) -> Option<Reserves> {
        self.opening.of(policy).standings(policy, &self.comparison.methods, to, from, &mut self.standings)?;
        Some(self.standings.iter().map(|standing| standing.exact).collect())
    }
}

impl<'l> Ledger<'l> {
    fn last(&mut self) -> (&mut Leg<'l>, &mut [Amounts]) {
        let (last, methods) = (self.legs.len() - 1, self.amounts.len() / self.legs.len());
        (&mut self.legs[last], &mut self.amounts[last * methods..])
    }

    fn check(&mut self, comparison: &Comparison, closing_sum_assured: f64) -> Result<()> {
        let (leg, amounts) = self.last();
        let (batch, row) = leg.source;
        let sum_assured = closing_sum_assured.max(batch.policies[row].total_sum_assured());
        match amounts.iter().position(|amounts| !adds_up(amounts, sum_assured)) {
            None => Ok(()),
            Some(method) => Err(Error::system(format!(
                "the steps of policy {} do not add up under `{}`, so no movement was written. Please report this fault",
                quoted(batch.ids.value(row)),
                name_of(comparison.methods[method])
            ))),
        }
    }

    /// Each leg's id and fate, and whether a new policy was issued by the opening date.
    pub fn fates(&self) -> impl Iterator<Item = (&str, Fate, bool)> {
        self.legs.iter().map(|leg| (leg.source.0.ids.value(leg.source.1), leg.fate, leg.was_issued_earlier))
    }

    /// The batch's cells; for each, its counts and then each method's amounts; and the per-policy table.
    pub fn close(&self, comparison: &Comparison) -> (BatchCells, Vec<ExactSum>, RecordBatch) {
        let labels_of = |column: usize| {
            Labels::from_cells(self.legs.iter().map(|leg| Cell::Text(leg.source.0.labels[column].name(leg.source.1))))
        };
        let labels: Vec<Labels> = (0..=comparison.group_by.len()).map(labels_of).collect();
        let (cells, methods) = (BatchCells::new(&labels.iter().collect::<Vec<_>>()), comparison.methods.len());
        let width = STEPS * (methods + 1);
        let mut sums = vec![ExactSum::default(); cells.count() * width];
        for ((leg, amounts), &cell) in self.legs.iter().zip(self.amounts.chunks(methods)).zip(&cells.of_row) {
            let of_cell = sums[cell as usize * width..].as_chunks_mut::<STEPS>().0;
            for (sums, figures) in of_cell.iter_mut().zip([&leg.counts].into_iter().chain(amounts)) {
                // Most steps are nothing for most policies.
                sums.iter_mut()
                    .zip(figures)
                    .filter(|(_, figure)| **figure != 0.0)
                    .for_each(|(sum, &figure)| sum.add(figure));
            }
            let [opening, closing] = leg.risk_added;
            for method in
                sums[cell as usize * width..][STEPS..width].chunks_mut(STEPS).filter(|_| leg.risk_added != [0.0; 2])
            {
                method[Step::Opening as usize].add(opening);
                method[Step::UnexpiredRiskAdded as usize].add(closing - opening);
                method[Step::Closing as usize].add(closing);
            }
        }

        let legs = (0..self.amounts.len()).map(|row| row / methods);
        let ids = StringArray::from_iter_values(self.legs.iter().map(|leg| leg.source.0.ids.value(leg.source.1)));
        let mut table = TableBuilder::default();
        table.required(
            "policy_id",
            DictionaryArray::new(
                Int32Array::from_iter_values(legs.clone().map(|leg| leg as i32)),
                std::sync::Arc::new(ids),
            ),
        );
        for (column, labels) in comparison.group_by.iter().zip(&labels[1..]) {
            table.labels(&column.name, column.kind, legs.clone().map(|leg| labels.codes[leg]), &labels.names);
        }
        table.coded(
            "method",
            (0..self.amounts.len()).map(|row| (row % methods) as i32).collect(),
            &comparison.method_names(),
        );
        table.coded("policy_status", legs.map(|leg| self.legs[leg].fate as i32).collect(), &Fate::ALL.map(name_of));
        for step in Step::ALL
            .into_iter()
            .filter(|&step| step != Step::UnexpiredRiskAdded)
            .filter(|&step| comparison.methods.iter().any(|&method| comparison.has_step(step, method)))
        {
            table.doubles(&name_of(step), self.amounts.iter().map(|amounts| amounts[step as usize]).collect());
        }
        (cells, sums, table.finish())
    }
}
