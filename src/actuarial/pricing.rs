//! Policies on their basis: the value of their benefits and instalments, and their premiums.

use std::rc::Rc;

use super::back::MOST_DISCOUNTS;
use super::block::Block;
use super::method::{AtIssue, Method, WholeLife};
use super::premium_search::Search;
use super::rules::benefits::benefits;
use super::rules::discount;
use super::rules::rates::{self, Rates};
use super::sheet::{ByState, Sheet};
use super::unvalued::{Faults, Unvalued};
use super::walks::{Annuities, Shifted, Walks};
use crate::basis::shock::Shock;
use crate::memo::Memo;
use crate::monthly::LaneMonth;
use crate::number::Number;
use crate::product::case::Case;
use crate::product::definition::Product;
use crate::product::promises::{ACTIVE, Promises};

pub struct Priced<'a, N> {
    pub block: Block<'a, N>,
    /// The yearly premium that each policy pays. No shock changes it.
    pub charged_premium: N,
    pub promises: Rc<Promises<N>>,
    /// The benefits alone, and their values.
    pub sheet: Sheet<N>,
    pub benefits: Rc<ByState<N>>,
    pub faults: Faults,
    shock: Shock,
    pub rates: Rc<Rates<'a, N>>,
    /// They may be shared with other shifts of interest, among which this has its `place`.
    walks: Rc<Walks<N>>,
    place: usize,
    /// Under a shock, no later values are kept.
    last_month: usize,
}

impl<'a, N: Number> Priced<'a, N> {
    /// For policies whose ages and terms are on the table.
    pub fn new(block: &Block<'a, N>) -> Self {
        Self::ready_for(block, &[], usize::MAX)
    }

    /// The same, for a caller that will want their reserves [under](Self::under) some `shocks`, up to the `last_month`.
    pub fn ready_for(block: &Block<'a, N>, shocks: &[Shock], last_month: usize) -> Self {
        let (shock, formulas) = (Shock::default(), block.product().formulas());
        let rates = Rc::new(Rates::of_basis(block, shock, 0));
        let shifted = |shift: f64, last_kept| (shift, discount::on_the_basis(block, shift, &rates.spans, 0), last_kept);
        let mut shifts = vec![shifted(0.0, usize::MAX)];
        for other in shocks.iter().filter(|other| other.of_rates() == shock.of_rates()) {
            if shifts.len() < MOST_DISCOUNTS && shifts.iter().all(|known| known.0 != other.interest_shift) {
                shifts.push(shifted(other.interest_shift, last_month));
            }
        }
        // The annuities serve every premium that is tried, unless that moves an `until`.
        let annuities = Memo::<Vec<N>, Rc<Annuities<N>>, 1>::default();
        let at = |premium: N, is_trial: bool, shifts: &[Shifted<N>], mut faults: Faults| {
            let promises = block.promises(Case { is_trial, ..block.case(&rates.spans, premium) }, &mut faults);
            let annuities = annuities.get(promises.ends().collect(), Rc::default);
            let annuities = if shifts.len() > 1 { Rc::new(annuities.for_more_shifts()) } else { annuities };
            let priced = Self::of(block, promises, (shock, &rates, shifts.into()), annuities, faults);
            Self { charged_premium: premium, last_month, ..priced }
        };
        let priced = if formulas.benefits_follow_the_premium {
            let (premium, faults) = search(block, |premium, faults| at(premium, true, &shifts[..1], faults));
            at(premium, false, &shifts, faults)
        } else {
            let surrenders_follow = formulas.surrenders_follow_the_premium;
            let mut priced = at(N::ZERO, surrenders_follow, &shifts, Faults::default());
            let charged =
                |lane: usize| block.policies[lane].annual_premium.unwrap_or_else(|| priced.lane(lane).gross_premium());
            priced.charged_premium = N::each(charged);
            if surrenders_follow {
                priced.promises = block.promises(block.case(&rates.spans, priced.charged_premium), &mut priced.faults);
            }
            priced
        };
        priced.for_its_methods()
    }

    /// The same policies, charged the same premiums, on a shocked basis.
    pub fn under(&self, shock: Shock) -> Self {
        let (block, mut faults) = (&self.block, Faults::default());
        let has_same_rates = shock.of_rates() == self.shock.of_rates();
        let walked = self.walks.shifts.iter().position(|known| has_same_rates && known.0 == shock.interest_shift);
        if let Some(place) = walked {
            let sheet = Sheet { discount: self.walks.shifts[place].1.clone(), ..self.sheet.clone() };
            let (block, promises, rates) = (block.clone(), self.promises.clone(), self.rates.clone());
            let (benefits, walks) = (self.walks.benefits[place].clone(), self.walks.clone());
            let priced = Self { block, promises, sheet, benefits, faults, shock, rates, walks, place, ..*self };
            return priced.with_premiums_to_pay().for_its_methods();
        }
        let rates = if has_same_rates { self.rates.clone() } else { Rc::new(Rates::of_basis(block, shock, 0)) };
        let spans = block.product().formulas().spans_on(&self.promises.spans, &rates.spans);
        let promises = match spans == self.promises.spans {
            true => self.promises.clone(),
            false => block.promises(block.case(&spans, self.charged_premium), &mut faults),
        };
        let shift = shock.interest_shift;
        let shifts = vec![(shift, discount::on_the_basis(block, shift, &spans, 0), self.last_month)];
        let priced = Self::of(block, promises, (shock, &rates, shifts), Rc::default(), faults);
        Self { charged_premium: self.charged_premium, ..priced }.for_its_methods()
    }

    /// On the first of the `shifts`.
    fn of(
        block: &Block<'a, N>,
        promises: Rc<Promises<N>>,
        (shock, rates, shifts): (Shock, &Rc<Rates<'a, N>>, Vec<Shifted<N>>),
        annuities: Rc<Annuities<N>>,
        mut faults: Faults,
    ) -> Self {
        let sheet = benefits(&promises, rates, shifts[0].1.clone(), &mut faults);
        let walks = Rc::new(Walks::new(&sheet, shifts, annuities));
        let (block, rates, benefits) = (block.clone(), rates.clone(), walks.benefits[0].clone());
        let (charged_premium, place, last_month) = (N::ZERO, 0, usize::MAX);
        Self { block, charged_premium, promises, sheet, benefits, faults, shock, rates, walks, place, last_month }
            .with_premiums_to_pay()
    }

    /// Refuses a policy that has none.
    fn with_premiums_to_pay(mut self) -> Self {
        let instalments = self.annuity(self.premium_months())[ACTIVE].at(0);
        for lane in (0..N::LANES).filter(|&lane| instalments.lane(lane) == 0.0) {
            self.faults.note(lane, || Unvalued::NoPremiums);
        }
        self
    }

    /// Refuses a policy that a method which is needed cannot value.
    fn for_its_methods(mut self) -> Self {
        let methods = self.block.model.methods_needed(self.block.policies[0]);
        if methods.iter().any(|method| method.is_modified()) {
            rates::multipliers(&self.block, &self.rates.risks, true, &mut self.faults);
        }
        if methods.contains(&Method::Zillmer) {
            for lane in 0..self.block.used {
                if !Method::Zillmer.income(&self.lane(lane)).rate(0).is_finite() {
                    self.faults.note(lane, || Unvalued::NoZillmerPremiums);
                }
            }
        }
        self
    }

    fn premium_months(&self) -> N {
        N::each(|lane| f64::from(self.lane(lane).premium_months()))
    }

    /// The value of 1 a year, in the policy's instalments before month `until`.
    pub fn annuity(&self, until: N) -> Rc<ByState<N>> {
        self.walks.annuity((&self.promises, &self.sheet), until)[self.place].clone()
    }

    /// The same for as long as the cover lasts, and paid in full in every state.
    pub fn maintenance_annuity(&self) -> &Rc<ByState<N>> {
        self.walks.maintenance((&self.promises, &self.sheet), self.place)
    }

    pub fn lane(&self, lane: usize) -> PricedLane<'_, 'a, N> {
        PricedLane { priced: self, lane }
    }
}

/// Solves for each premium that is not given. A lane that has settled is left as it is.
fn search<'a, N: Number>(block: &Block<N>, mut price_at: impl FnMut(N, Faults) -> Priced<'a, N>) -> (N, Faults) {
    let mut searches: Vec<Search> = block.policies.iter().map(|policy| Search::new(policy.annual_premium)).collect();
    let mut faults = Faults::default();
    while !searches[..block.used].iter().all(Search::is_over) {
        let priced = price_at(N::each(|lane| searches[lane].premium), faults.clone());
        for (lane, search) in searches[..block.used].iter_mut().enumerate().filter(|(_, search)| !search.is_over()) {
            match priced.faults.of(lane) {
                Some(why) if search.fail() => faults.note(lane, || why.clone()),
                Some(_) => {}
                None => search.tell(priced.lane(lane).gross_premium()),
            }
            if search.is_hopeless() {
                faults.note(lane, || Unvalued::UnsettledPremium);
            }
        }
    }
    (N::each(|lane| searches[lane].premium), faults)
}

/// One policy's values at issue.
#[derive(Clone, Copy)]
pub struct PricedLane<'p, 'a, N> {
    priced: &'p Priced<'a, N>,
    lane: usize,
}

impl<N: Number> PricedLane<'_, '_, N> {
    fn in_active(&self, values: &ByState<N>, month: usize) -> f64 {
        values[ACTIVE].at(LaneMonth { lane: self.lane, month })
    }

    fn instalments(&self, until: u32) -> Rc<ByState<N>> {
        let (priced, until) = (self.priced, f64::from(until));
        let known = priced.walks.known_annuity(self.lane, until).map(|known| known[priced.place].clone());
        // Its neighbours will ask for the same month, or for the end of their own premiums.
        known.unwrap_or_else(|| priced.annuity(priced.premium_months().at_most(N::all(until))))
    }
}

impl<N: Number> AtIssue for PricedLane<'_, '_, N> {
    fn product(&self) -> &Product {
        self.priced.block.product()
    }

    fn sum_assured(&self) -> f64 {
        self.priced.block.policies[self.lane].sum_assured
    }

    fn premium_months(&self) -> u32 {
        let span = self.priced.promises.spans[self.lane];
        span.premium_months.min(span.rows) as u32
    }

    fn benefits(&self) -> f64 {
        self.in_active(&self.priced.benefits, 0)
    }

    fn net_premium(&self) -> f64 {
        self.benefits() / self.annuity(self.premium_months())
    }

    fn annuity(&self, until: u32) -> f64 {
        self.in_active(&self.instalments(until.min(self.premium_months())), 0)
    }

    fn maintenance_annuity(&self) -> f64 {
        self.in_active(self.priced.maintenance_annuity(), 0)
    }

    fn renewal_premium(&self) -> Option<f64> {
        let instalments = self.in_active(&self.instalments(self.premium_months()), 12);
        (instalments > 0.0).then(|| self.in_active(&self.priced.benefits, 12) / instalments)
    }

    fn whole_life(&self) -> WholeLife {
        let Priced { block, shock, rates, .. } = self.priced;
        let for_life = rates::multipliers(block, &rates.risks, true, &mut Faults::default());
        let policy = block.policies[self.lane];
        rates::in_lane(&for_life, self.lane, |varying| (block.whole_life)(block.model, policy, *shock, varying))
            .times(self.sum_assured())
    }
}
