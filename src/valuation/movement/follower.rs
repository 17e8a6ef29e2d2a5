//! Follows each policy from the opening run to the closing one, and enters its steps in a ledger.

use super::comparison::Comparison;
use super::experience::Lived;
use super::ledger::{Fate, Ledger, Member};
use super::revaluing::{Closed, OnOldBasis, Staying, Way};
use super::steps::{Step, enter, enter_roll};
use super::stored::Policies;
use super::translate::on_opening_model;
use crate::actuarial::exposure::Exposed;
use crate::actuarial::figures::Rolled;
use crate::actuarial::unearned::Unearned;
use crate::basis::calendar::Position;
use crate::error::Result;
use crate::input::exits::{Exit, Reason};
use crate::product::policy::Policy;
use crate::valuation::engine::Engine;
use crate::valuation::engine::periods::{Answers, Asked};

/// One thread's engines for the two bases.
pub struct Follower<'a> {
    comparison: &'a Comparison<'a>,
    opening: Engine<'a>,
    /// `None` if both runs have the same model.
    closing: Option<Engine<'a>>,
    /// If the basis may have changed: the way between the two, and an engine for each of its points.
    way: Option<(&'a Way<'a>, Vec<Option<Engine<'a>>>)>,
}

/// A policy of the opening run, rolled to the closing date under each method.
#[derive(Clone, Copy)]
struct Opened<'l, 'r> {
    member: Member<'l>,
    rolls: &'r [Rolled],
    has_ended: bool,
    exposure: &'r [Exposed],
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
    is_renewed: bool,
}

/// A policy's exact reserve under each method.
type Reserves = Vec<f64>;

impl<'a> Follower<'a> {
    pub fn new(comparison: &'a Comparison<'a>, way: Option<&'a Way<'a>>) -> Self {
        let [opening, closing] = comparison.scenarios.each_ref().map(Engine::new);
        Self {
            comparison,
            opening,
            closing: (!comparison.has_one_model).then_some(closing),
            way: way.map(|way| (way, way.engines())),
        }
    }

    /// Policies of the opening run that the closing run does not have.
    pub fn exits<'l>(&mut self, members: impl Iterator<Item = Member<'l>>) -> Result<Ledger<'l>> {
        let (members, mut ledger) = (members.collect::<Vec<_>>(), Ledger::default());
        let rolls = self.roll(members.iter())?;
        for (place, &member) in members.iter().enumerate() {
            let (opened, id) = (self.opened(member, &rolls, place)?, member.0.ids.value(member.1));
            let exit = self.comparison.exit_of(id, opened.has_ended);
            let (fate, step) = match exit.map(|exit| exit.reason) {
                Some(Reason::Death) => (Fate::Died, Step::Deaths),
                None if self.comparison.rejected[1].contains(id) => (Fate::RejectedAtClosing, Step::DataChanges),
                None | Some(Reason::Maturity) if opened.has_ended => (Fate::Matured, Step::Maturities),
                None => (Fate::Unlisted, Step::OtherExits),
                _ => (Fate::OtherExit, Step::OtherExits),
            };
            self.open(&mut ledger, opened);
            self.release(&mut ledger, opened, fate, step)?;
            if let Some(last) = opened.exposure.last().filter(|_| matches!(step, Step::Deaths | Step::OtherExits)) {
                let (exit, period) = (exit.unwrap_or(Exit::only_for(Reason::Unknown)), &self.comparison.period);
                let (leg, policy) = (ledger.legs.len() - 1, &member.0.policies[member.1]);
                ledger.lived.extend(Lived::actual(leg, policy, exit, last, [period.opening, period.closing]));
                ledger.last().0.lacks_a_reason = exit.reason == Reason::Unknown;
            }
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
            let (opened, mut between, mut on_opening) = (opened.transpose()?, Between::default(), None);
            between.is_renewed =
                opened.is_some_and(|Opened { member, .. }| self.is_renewal(&member.0.policies[member.1], policy));
            if let Some(Opened { member, has_ended, .. }) = opened.filter(|_| !between.is_renewed)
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
                        let is_all_that_changed = runs[0].model().product(before).values_alike([&moved, &now]);
                        between.with_new_fund = Some(on_old_basis.reserves(moved, to, from));
                        between.with_new_data = between.with_new_fund.filter(|_| is_all_that_changed);
                    }
                }
                between.is_unchanged = !has_ended && !keeps_fund && now == aged;
                on_opening = self.way.is_some().then(|| now.clone());
                if !between.is_unchanged && between.with_new_data.is_none() {
                    between.with_new_data = Some(on_old_basis.reserves(now, to, from));
                }
            }
            rows.push((opened, between, from.months >= 0, on_opening));
        }
        let on_old_basis = [on_old_basis, funds_in_new_states].map(|asked| self.opening.follow(&asked, methods));
        let at_closing = self.closing.as_mut().unwrap_or(&mut self.opening).follow(&at_closing, methods);

        let (mut ledger, mut closing_legs) = (Ledger::default(), Vec::new());
        for (row, (opened, between, was_issued_earlier, on_opening)) in rows.into_iter().enumerate() {
            let (closing, id) = ((batch, row), batch.ids.value(row));
            let (closed, _) = at_closing.of(row).ok_or_else(|| runs[1].changed(id))?;
            let (mut step, mut reserves) = (Step::DataChanges, Default::default());
            match opened {
                Some(opened) if between.is_renewed => {
                    (step, reserves) = (Step::NewBusiness, (self.renew(&mut ledger, opened, closing)?, None));
                }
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
            if self.way.is_some() {
                let staying = on_opening.zip(reserves.1).map(|(on_opening, known)| Staying { on_opening, known });
                closing_legs.push(Closed { policy: &batch.policies[row], reserves: closed, staying });
                ledger.revalued.push(ledger.legs.len() - 1);
            }
            self.close(&mut ledger, &batch.policies[row], step, reserves, closed)?;
        }
        if let Some((way, engines)) = &mut self.way {
            ledger.on_the_way = way.revalue(engines, &closing_legs, period, methods);
        }
        Ok(ledger)
    }

    fn roll<'m>(&mut self, members: impl Iterator<Item = &'m Member<'m>>) -> Result<Answers> {
        let (Comparison { period, methods, runs, .. }, mut asked) = (self.comparison, Asked::default());
        asked.with_exposure = period.opening.date < period.closing.date;
        for &(batch, row) in members {
            let policy = &batch.policies[row];
            let (from, to) =
                period.positions(&period.aged(policy)).ok_or_else(|| runs[0].changed(batch.ids.value(row)))?;
            asked.rolls(policy.clone(), from, to);
        }
        Ok(self.opening.follow(&asked, methods))
    }

    fn opened<'l, 'r>(&self, member: Member<'l>, rolls: &'r Answers, place: usize) -> Result<Opened<'l, 'r>> {
        let exposure = rolls.exposure.get(place).map_or(&[][..], Vec::as_slice);
        let (rolls, has_ended) =
            rolls.of(place).ok_or_else(|| self.comparison.runs[0].changed(member.0.ids.value(member.1)))?;
        Ok(Opened { member, rolls, has_ended, exposure })
    }

    /// Starts a leg with the opening reserve and its roll.
    fn open<'l>(&self, ledger: &mut Ledger<'l>, Opened { member, rolls, exposure, .. }: Opened<'l, '_>) {
        ledger.start_leg(self.comparison, member, Fate::Continuing);
        ledger.note_parts(0, rolls);
        let place = ledger.legs.len() - 1;
        ledger.lived.extend(exposure.iter().map(|year| Lived::expected(place, &member.0.policies[member.1], year)));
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

    fn is_renewal(&self, before: &Policy, now: &Policy) -> bool {
        let [opening, closing] = self.comparison.runs.map(|run| run.model());
        let is_short_term = opening.product(before).short_term.and(closing.product(now).short_term).is_some();
        is_short_term && before.issue.date(None).zip(now.issue.date(None)).is_some_and(|(before, now)| before < now)
    }

    /// Ends the old cover, and takes the new from its first premium to the closing date. Returns the reserves then.
    fn renew<'l>(&self, ledger: &mut Ledger<'l>, opened: Opened<'l, '_>, closing: Member<'l>) -> Result<Reserves> {
        let (Comparison { runs, period, .. }, policy) = (self.comparison, &closing.0.policies[closing.1]);
        let new =
            period.positions(policy).and_then(|(_, to)| Unearned(runs[1].model()).roll(policy, Position::at(0), to));
        let (new, _) = new.ok_or_else(|| runs[1].changed(closing.0.ids.value(closing.1)))?;
        self.open(ledger, opened);
        if are_in_one_cell(opened.member, closing) {
            let (leg, amounts) = ledger.last();
            leg.fate = Fate::Renewed;
            amounts
                .iter_mut()
                .zip(opened.rolls)
                .for_each(|(amounts, old)| amounts[Step::Maturities as usize] = 0.0 - old.reserve);
        } else {
            self.release(ledger, opened, Fate::LeftGroup, Step::Maturities)?;
            ledger.start_leg(self.comparison, closing, Fate::Renewed);
        }
        for amounts in ledger.last().1 {
            amounts[Step::Premiums as usize] += new.opening.exact;
            enter_roll(amounts, &new.roll);
        }
        Ok(vec![new.reserve; opened.rolls.len()])
    }

    /// Takes a policy that is in both runs as far as its closing state and fund. Returns the reserves that its leg has reached,
    /// and those of its closing data on the opening basis.
    fn go_on<'l, 'r>(
        &self,
        ledger: &mut Ledger<'l>,
        opened: Opened<'l, 'r>,
        closing: Member<'l>,
        between: Between,
        [on_old_basis, funds_in_new_states]: &'r [Answers; 2],
    ) -> Result<(Reserves, Option<OnOldBasis<'r>>)> {
        let exact =
            |place: usize| Some(on_old_basis.of(place)?.0.iter().map(|own| own.opening.exact).collect::<Reserves>());
        let in_new_state = between.in_new_state.and_then(|place| match between.has_fund {
            true => Some(funds_in_new_states.of(place)?.0.iter().map(|own| own.reserve).collect()),
            false => exact(place),
        });
        let ((batch, row), mut reached) =
            (opened.member, Reserves::from_iter(opened.rolls.iter().map(|own| own.reserve)));
        let before_new_fund = between.with_new_fund.map(|_| in_new_state.as_ref().unwrap_or(&reached).clone());
        self.open(ledger, opened);
        if !are_in_one_cell(opened.member, closing) {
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
        let valued = between.with_new_data.and_then(|place| Some(OnOldBasis::Valued(on_old_basis.of(place)?.0)));
        Ok((reached, if between.is_unchanged { Some(OnOldBasis::Rolled(opened.rolls)) } else { valued }))
    }

    /// Ends the last leg: `step` takes it to the closing data, and `basis_change` to the closing reserve.
    fn close(
        &self,
        ledger: &mut Ledger,
        policy: &Policy,
        step: Step,
        (reached, on_old_basis): (Reserves, Option<OnOldBasis>),
        closed: &[Rolled],
    ) -> Result<()> {
        ledger.note_parts(1, closed);
        let (leg, amounts) = ledger.last();
        leg.counts[step as usize] =
            policy.count - leg.counts[Step::Opening as usize] - leg.counts[Step::StateChanges as usize];
        leg.counts[Step::Closing as usize] = policy.count;
        for (method, (amounts, &Rolled { opening: reserve, .. })) in amounts.iter_mut().zip(closed).enumerate() {
            // Data that the opening basis cannot value, such as a new product, goes straight to the closing one.
            let before_basis_change = on_old_basis.map_or(reserve.exact, |known| known.exact(method));
            amounts[step as usize] = before_basis_change - reached.get(method).unwrap_or(&0.0);
            amounts[Step::BasisChange as usize] = reserve.exact - before_basis_change;
            enter(amounts, Step::Closing, reserve, self.comparison.runs[1].model());
        }
        ledger.check(self.comparison, policy.total_sum_assured())
    }
}

fn are_in_one_cell((batch, row): Member, (other, other_row): Member) -> bool {
    batch.labels.iter().zip(&other.labels).all(|(old, new)| old.name(row).bytes().eq(new.name(other_row).bytes()))
}
