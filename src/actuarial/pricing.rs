//! Policies on their basis: the value of their benefits and instalments, and their premiums.

use std::rc::Rc;

use super::back::work_back;
use super::block::Block;
use super::method::{AtIssue, Method, WholeLife};
use super::payment::{PaymentKind, Weights};
use super::premium_search::Search;
use super::rules::benefits::benefits;
use super::rules::rates::{self, Rates};
use super::rules::{discount, expenses, premiums};
use super::sheet::{ByState, Discount, Sheet};
use super::unvalued::{Faults, Unvalued};
use crate::basis::shock::Shock;
use crate::memo::Memo;
use crate::monthly::{LaneMonth, Monthly};
use crate::number::Number;
use crate::product::case::Case;
use crate::product::definition::Product;
use crate::product::promises::{ACTIVE, Promises, StatePromises};

/// The value of 1 a year: in the premiums before a month, or with `None` for as long as the cover lasts.
type Annuities<N> = Memo<Option<N>, Rc<ByState<N>>, 8>;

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
    annuities: Rc<Annuities<N>>,
}

impl<'a, N: Number> Priced<'a, N> {
    /// For policies whose ages and terms are on the table.
    pub fn new(block: &Block<'a, N>) -> Self {
        let (shock, formulas) = (Shock::default(), block.product().formulas());
        let rates = Rc::new(Rates::of_basis(block, shock, 0));
        let discount = discount::on_the_basis(block, 0.0, &rates.spans, 0);
        // The annuities serve every premium that is tried, unless that moves an `until`.
        let annuities = Memo::<Vec<N>, Rc<Annuities<N>>, 1>::default();
        let at = |premium: N, is_trial: bool, mut faults: Faults| {
            let promises = block.promises(Case { is_trial, ..block.case(&rates.spans, premium) }, &mut faults);
            let annuities = annuities.get(promises.ends().collect(), Rc::default);
            let priced = Self::of(block, promises, (shock, &rates, discount.clone()), annuities, faults);
            Self { charged_premium: premium, ..priced }
        };
        let priced = if formulas.benefits_follow_the_premium {
            let (premium, faults) = search(block, |premium, faults| at(premium, true, faults));
            at(premium, false, faults)
        } else {
            let surrenders_follow = formulas.surrenders_follow_the_premium;
            let mut priced = at(N::ZERO, surrenders_follow, Faults::default());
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
        let rates = match shock.of_rates() == self.shock.of_rates() {
            true => self.rates.clone(),
            false => Rc::new(Rates::of_basis(block, shock, 0)),
        };
        let spans = block.product().formulas().spans_on(&self.promises.spans, &rates.spans);
        let promises = match spans == self.promises.spans {
            true => self.promises.clone(),
            false => block.promises(block.case(&spans, self.charged_premium), &mut faults),
        };
        let discount = discount::on_the_basis(block, shock.interest_shift, &spans, 0);
        let priced = Self::of(block, promises, (shock, &rates, discount), Rc::default(), faults);
        Self { charged_premium: self.charged_premium, ..priced }.for_its_methods()
    }

    fn of(
        block: &Block<'a, N>,
        promises: Rc<Promises<N>>,
        (shock, rates, discount): (Shock, &Rc<Rates<'a, N>>, Discount<N>),
        annuities: Rc<Annuities<N>>,
        mut faults: Faults,
    ) -> Self {
        let sheet = benefits(&promises, rates, discount, &mut faults);
        let benefits = Rc::new(work_back(&sheet, &Weights::of_a_reserve()));
        let (block, rates) = (block.clone(), rates.clone());
        let mut priced =
            Self { block, charged_premium: N::ZERO, promises, sheet, benefits, faults, shock, rates, annuities };
        let instalments = priced.annuity(Some(priced.premium_months()))[ACTIVE].at(0);
        for lane in (0..N::LANES).filter(|&lane| instalments.lane(lane) == 0.0) {
            priced.faults.note(lane, || Unvalued::NoPremiums);
        }
        priced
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

    /// The value of 1 a year, in the policy's instalments before month `until`. With `None`, it is for as long as the
    /// cover lasts, and is paid in full in every state.
    pub fn annuity(&self, until: Option<N>) -> Rc<ByState<N>> {
        self.annuities.get(until, || {
            let (promises, mut sheet) = (&*self.promises, self.sheet.clone());
            let of_state = |state: &StatePromises<N>| -> Monthly<N> {
                match until {
                    Some(until) => premiums::premiums(state, &[(N::ONE, until)], 0..until.latest()),
                    None => expenses::loaded_expenses(promises, state, [N::ZERO, N::ONE], 0..state.until.latest()),
                }
            };
            for (state, promised) in sheet.states.iter_mut().zip(&promises.states) {
                state.at_start.add(PaymentKind::Premium, &of_state(promised));
            }
            Rc::new(work_back(&sheet, &Weights::only(PaymentKind::Premium)))
        })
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
        let known = priced.annuities.find(|known| known.as_ref().is_some_and(|known| known.lane(self.lane) == until));
        // Its neighbours will ask for the same month, or for the end of their own premiums.
        known.unwrap_or_else(|| priced.annuity(Some(priced.premium_months().at_most(N::all(until)))))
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
        self.in_active(&self.priced.annuity(None), 0)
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
