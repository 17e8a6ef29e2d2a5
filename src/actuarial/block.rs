//! Like policies side by side, a lane each: those of one product, one basis and one set of assumptions.

use std::rc::Rc;

use super::assumptions::Assumptions;
use super::method::WholeLife;
use super::model::Model;
use super::unvalued::{Faults, Unvalued};
use crate::basis::shock::Shock;
use crate::memo::Lists;
use crate::number::Number;
use crate::product::definition::Product;
use crate::product::layout::{Case, Laid};
use crate::product::policy::Policy;
use crate::product::promises::{Promises, Span};

/// Names a list of factors by month that many policies share. A number is given by its bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Factors {
    OfBasis { basis: u32, shift: u64, are_averages: bool },
    OfCurve { assumptions: usize, shift: u64, fraction: u64, are_averages: bool },
    Inflation { assumptions: usize, fraction: u64 },
}

/// A product's compiled formulas. Where they give `None`, the trees serve.
pub type Compiled<'a, N> = &'a dyn Fn(&Case<N>) -> Option<Laid<N>>;

#[derive(Clone)]
pub struct Block<'a, N> {
    pub model: &'a Model,
    /// One for each lane. The last is repeated in the lanes that are not used.
    pub policies: Vec<&'a Policy>,
    pub used: usize,
    pub factors: Rc<Lists<Factors>>,
    pub compiled: Option<Compiled<'a, N>>,
    /// The plan that modified methods compare a policy with, per unit sum assured.
    pub whole_life: &'a dyn Fn(&Model, &Policy, Shock) -> WholeLife,
}

impl<'a, N: Number> Block<'a, N> {
    /// Some figures of the lanes that are used, with the last repeated in the others. None gives none.
    pub fn padded<T: Copy>(used: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut all = Vec::with_capacity(N::LANES);
        all.extend(used);
        if let Some(&last) = all.last() {
            all.resize(N::LANES, last);
        }
        all
    }

    pub fn product(&self) -> &'a Product {
        self.model.product(self.policies[0])
    }

    pub fn assumptions(&self) -> Option<&'a Assumptions> {
        self.model.assumptions(self.policies[0])
    }

    pub fn state(&self, lane: usize) -> usize {
        self.policies[lane].state.into()
    }

    pub fn each(&self, figure: impl Fn(&Policy) -> f64) -> N {
        N::each(|lane| figure(self.policies[lane]))
    }

    /// What the policies' formulas can ask for, at the premium that is charged and from issue on.
    pub fn case<'c>(&'c self, spans: &'c [Span], premium: N) -> Case<'c, N> {
        Case { product: self.product(), policies: &self.policies, spans, premium, is_trial: false, first_month: 0 }
    }

    pub fn promises(&self, case: Case<N>, faults: &mut Faults) -> Rc<Promises<N>> {
        let (promises, flaws) = self.compiled.and_then(|steps| steps(&case)).unwrap_or_else(|| case.lay_out_plainly());
        for flaw in flaws.into_iter().filter(|flaw| flaw.lane < self.used) {
            faults.note(flaw.lane, || Unvalued::Formula(case.fault(flaw).into()));
        }
        Rc::new(promises)
    }
}

impl<'a> Block<'a, f64> {
    /// One policy, with its formulas' trees.
    pub fn alone(
        model: &'a Model,
        policy: &'a Policy,
        whole_life: &'a dyn Fn(&Model, &Policy, Shock) -> WholeLife,
    ) -> Self {
        Self { model, policies: vec![policy], used: 1, factors: Rc::default(), compiled: None, whole_life }
    }
}
