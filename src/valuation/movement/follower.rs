//! Follows each policy from the opening run to the closing one, and enters its steps in a ledger.

use super::comparison::Comparison;
use super::ledger::{Fate, Ledger, Member};
use super::steps::{Step, enter, enter_roll};
use super::stored::Policies;
use super::translate::on_opening_model;
use crate::actuarial::figures::Rolled;
use crate::error::Result;
use crate::input::exits::Reason;
use crate::product::policy::Policy;
use crate::valuation::engine::Engine;
use crate::valuation::engine::periods::{Answers, Asked};

/// One thread's engines for the two bases.
pub struct Follower<'a> {
    comparison: &'a Comparison<'a>,
    opening: Engine<'a>,
    /// `None` if both runs have the same model.
    closing: Option<Engine<'a>>,
}

/// A policy of the opening run, rolled to the closing date under each method.
#[derive(Clone, Copy)]
struct Opened<'l, 'r> {
    member: Member<'l>,
    rolls: &'r [Rolled],
    has_ended: bool,
}

/// The places of what is asked about a policy that is in both runs, at the closing date on the opening basis.
#[derive(Clone, Copy, Default)]
struct Between {
    /// Its opening data in its closing state, if that differs. A fund is rolled there from its opening value.
    in_new_state: Option<usize>,
    has_fund: bool,
    /// For a fund: the same in whichever state it closes, with its closing value.
    with_new_fund: Option<usize>,
    /// Its closing data, unless the roll already has them or the opening basis cannot value them.
    with_new_data: Option<usize>,
    is_unchanged: bool,
}

/// A policy's exact reserve under each method.
type Reserves = Vec<f64>;

impl<'a> Follower<'a> {
    pub fn new(comparison: &'a Comparison<'a>) -> Self {
        let [opening, closing] = comparison.scenarios.each_ref().map(Engine::new);
        Self { comparison, opening, closing: (!comparison.has_one_model).then_some(closing) }
    }

    /// Policies of the opening run that the closing run does not have.
    pub fn exits<'l>(&mut self, members: impl Iterator<Item = Member<'l>>) -> Result<Ledger<'l>> {
        let (members, mut ledger) = (members.collect::<Vec<_>>(), Ledger::default());
        let rolls = self.roll(members.iter())?;
        for (place, &member) in members.iter().enumerate() {
            let (opened, id) = (self.opened(member, &rolls, place)?, member.0.ids.value(member.1));
            let (fate, step) = match self.comparison.exits.get(id) {
                Some(Reason::Death) => (Fate::Died, Step::Deaths),
                None if self.comparison.rejected[1].contains(id) => (Fate::RejectedAtClosing, Step::DataChanges),
                None | Some(Reason::Maturity) if opened.has_ended => (Fate::Matured, Step::Maturities),
                None => (Fate::Unlisted, Step::OtherExits),
                _ => (Fate::OtherExit, Step::OtherExits),
            };
            self.open(&mut ledger, opened);
            self.release(&mut ledger, opened, fate, step)?;
        }
        Ok(ledger)
    }

    /// A batch of the closing run, and for each of its rows the opening run's policy with that id.
    pub fn arrivals<'l>(&mut self, batch: &'l Policies, earlier: &[Option<Member<'l>>]) -> Result<Ledger<'l>> {
        let Comparison { period, methods, runs, .. } = self.comparison;
        let rolls = self.roll(earlier.iter().flatten())?;
        let (mut on_old_basis, mut at_closing, mut rows) = (Asked::default(), Asked::default(), Vec::new());
        let (mut places, mut funds_in_new_states) = (0.., Asked::default());
        for (row, (policy, earlier)) in batch.policies.iter().zip(earlier).enumerate() {
            let (from, to) = period.positions(policy).ok_or_else(|| runs[1].changed(batch.ids.value(row)))?;
            at_closing.reserves(policy.clone(), to, to);
            let opened =
                earlier.iter().zip(&mut places).next().map(|(&member, place)| self.opened(member, &rolls, place));
            let (opened, mut between) = (opened.transpose()?, Between::default());
            if let Some(Opened { member, has_ended, .. }) = opened
                && let before = &member.0.policies[member.1]
                && let Some(now) = on_opening_model(self.comparison, policy, before)
            {
                let aged = period.aged(before);
                let has_fund = runs[0].model().product(before).has_fund();
                let keeps_fund = has_fund && runs[1].model().product(policy).has_fund();
                between.has_fund = has_fund;
                if let Some((from, to)) = period.positions(&aged).filter(|_| now.product == before.product) {
                    let moved = || Policy { state: now.state, ..aged.clone() };
                    between.in_new_state = (now.state != before.state).then(|| match has_fund {
                        true => funds_in_new_states.rolls(moved(), from, to),
                        false => on_old_basis.reserves(moved(), to, from),
                    });
                    if keeps_fund {
                        let mut moved = moved();
                        moved.extras_mut().fund_value = now.fund_value();
                        between.with_new_fund = Some(on_old_basis.reserves(moved, to, from));
                    }
                }
                between.is_unchanged = !has_ended && !keeps_fund && now == aged;
                between.with_new_data = (!between.is_unchanged).then(|| on_old_basis.reserves(now, to, from));
            }
            rows.push((opened, between, from.months >= 0));
        }
        let on_old_basis = [on_old_basis, funds_in_new_states].map(|asked| self.opening.follow(&asked, methods));
        let at_closing = self.closing.as_mut().unwrap_or(&mut self.opening).follow(&at_closing, methods);

        let mut ledger = Ledger::default();
        for (row, (opened, between, was_issued_earlier)) in rows.into_iter().enumerate() {
            let (closing, id) = ((batch, row), batch.ids.value(row));
            let (closed, _) = at_closing.of(row).ok_or_else(|| runs[1].changed(id))?;
            let (mut step, mut reserves) = (Step::DataChanges, Default::default());
            match opened {
                Some(opened) => reserves = self.go_on(&mut ledger, opened, closing, between, &on_old_basis)?,
                None if self.comparison.rejected[0].contains(id) => {
                    ledger.start_leg(self.comparison, closing, Fate::RejectedAtOpening)
                }
                None => {
                    ledger.start_leg(self.comparison, closing, Fate::New);
                    ledger.last().0.was_issued_earlier = was_issued_earlier;
                    step = Step::NewBusiness;
                }
            }
            self.close(&mut ledger, &batch.policies[row], step, reserves, closed)?;
        }
        Ok(ledger)
    }

    fn roll<'m>(&mut self, members: impl Iterator<Item = &'m Member<'m>>) -> Result<Answers> {
        let (Comparison { period, methods, runs, .. }, mut asked) = (self.comparison, Asked::default());
        for &(batch, row) in members {
            let policy = &batch.policies[row];
            let (from, to) =
                period.positions(&period.aged(policy)).ok_or_else(|| runs[0].changed(batch.ids.value(row)))?;
            asked.rolls(policy.clone(), from, to);
        }
        Ok(self.opening.follow(&asked, methods))
    }

    fn opened<'l, 'r>(&self, member: Member<'l>, rolls: &'r Answers, place: usize) -> Result<Opened<'l, 'r>> {
        let (rolls, has_ended) =
            rolls.of(place).ok_or_else(|| self.comparison.runs[0].changed(member.0.ids.value(member.1)))?;
        Ok(Opened { member, rolls, has_ended })
    }

    /// Starts a leg with the opening reserve and its roll.
    fn open<'l>(&self, ledger: &mut Ledger<'l>, Opened { member, rolls, .. }: Opened<'l, '_>) {
        ledger.start_leg(self.comparison, member, Fate::Continuing);
        ledger.note_parts(0, rolls);
        let (leg, amounts) = ledger.last();
        leg.counts[Step::Opening as usize] = member.0.policies[member.1].count;
        for (amounts, rolled) in amounts.iter_mut().zip(rolls) {
            enter(amounts, Step::Opening, rolled.opening, self.comparison.runs[0].model());
            enter_roll(amounts, &rolled.roll);
        }
    }

    /// Ends the last leg by releasing the reserve that was rolled forward.
    fn release(&self, ledger: &mut Ledger, opened: Opened, fate: Fate, step: Step) -> Result<()> {
        let (leg, amounts) = ledger.last();
        leg.fate = fate;
        leg.counts[step as usize] = -leg.counts[Step::Opening as usize];
        for (amounts, rolled) in amounts.iter_mut().zip(opened.rolls) {
            amounts[step as usize] = 0.0 - rolled.reserve;
        }
        ledger.check(self.comparison, 0.0)
    }

    /// Takes a policy that is in both runs as far as its closing state and fund. Returns the reserves that its leg has reached,
    /// and those of its closing data on the opening basis.
    fn go_on<'l>(
        &self,
        ledger: &mut Ledger<'l>,
        opened: Opened<'l, '_>,
        closing: Member<'l>,
        between: Between,
        [on_old_basis, funds_in_new_states]: &[Answers; 2],
    ) -> Result<(Reserves, Option<Reserves>)> {
        let exact =
            |place: usize| Some(on_old_basis.of(place)?.0.iter().map(|own| own.opening.exact).collect::<Reserves>());
        let rolled = || opened.rolls.iter().map(|rolled| rolled.reserve).collect::<Reserves>();
        let in_new_state = between.in_new_state.and_then(|place| match between.has_fund {
            true => Some(funds_in_new_states.of(place)?.0.iter().map(|own| own.reserve).collect()),
            false => exact(place),
        });
        let ((batch, row), mut reached) = (opened.member, rolled());
        let before_new_fund = between.with_new_fund.map(|_| in_new_state.as_ref().unwrap_or(&reached).clone());
        self.open(ledger, opened);
        let mut labels = batch.labels.iter().zip(&closing.0.labels);
        if !labels.all(|(old, new)| old.name(row).bytes().eq(new.name(closing.1).bytes())) {
            let step = if in_new_state.is_some() { Step::StateChanges } else { Step::DataChanges };
            self.release(ledger, opened, Fate::LeftGroup, step)?;
            ledger.start_leg(self.comparison, closing, Fate::JoinedGroup);
            reached.clear();
        }
        if let Some(reserves) = in_new_state {
            let (leg, amounts) = ledger.last();
            leg.counts[Step::StateChanges as usize] = batch.policies[row].count - leg.counts[Step::Opening as usize];
            for (method, amounts) in amounts.iter_mut().enumerate() {
                amounts[Step::StateChanges as usize] = reserves[method] - reached.get(method).unwrap_or(&0.0);
            }
            reached = reserves;
        }
        if let Some((before, after)) = before_new_fund.zip(between.with_new_fund.and_then(exact)) {
            let changes: Reserves = after.iter().zip(before).map(|(after, before)| after - before).collect();
            ledger
                .last()
                .1
                .iter_mut()
                .zip(&changes)
                .for_each(|(amounts, &change)| amounts[Step::FundChange as usize] = change);
            // A leg in a new group has nothing else yet.
            reached = if reached.is_empty() { changes } else { after };
        }
        Ok((reached, if between.is_unchanged { Some(rolled()) } else { between.with_new_data.and_then(exact) }))
    }

    /// Ends the last leg: `step` takes it to the closing data, and `basis_change` to the closing reserve.
    fn close(
        &self,
        ledger: &mut Ledger,
        policy: &Policy,
        step: Step,
        (reached, on_old_basis): (Reserves, Option<Reserves>),
        closed: &[Rolled],
    ) -> Result<()> {
        ledger.note_parts(1, closed);
        let (leg, amounts) = ledger.last();
        leg.counts[step as usize] =
            policy.count - leg.counts[Step::Opening as usize] - leg.counts[Step::StateChanges as usize];
        leg.counts[Step::Closing as usize] = policy.count;
        for (method, (amounts, &Rolled { opening: reserve, .. })) in amounts.iter_mut().zip(closed).enumerate() {
            // Data that the opening basis cannot value, such as a new product, goes straight to the closing one.
            let before_basis_change = on_old_basis.as_ref().map_or(reserve.exact, |reserves| reserves[method]);
            amounts[step as usize] = before_basis_change - reached.get(method).unwrap_or(&0.0);
            amounts[Step::BasisChange as usize] = reserve.exact - before_basis_change;
            enter(amounts, Step::Closing, reserve, self.comparison.runs[1].model());
        }
        ledger.check(self.comparison, policy.total_sum_assured())
    }
}
