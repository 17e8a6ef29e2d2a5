//! Like policies side by side, a lane each: those of one product, one basis and one set of assumptions.

use std::rc::Rc;

use super::assumptions::Assumptions;
use super::method::WholeLife;
use super::model::Model;
use super::risks::Risks;
use super::unvalued::{Faults, Unvalued};
use crate::basis::mortality::ByLifeAndYear;
use crate::basis::shock::Shock;
use crate::memo::{Lists, Memo};
use crate::number::Number;
use crate::product::bounds::Bounds;
use crate::product::case::{Case, Worked};
use crate::product::definition::Product;
use crate::product::layout::Layout;
use crate::product::paced::Paced;
use crate::product::policy::Policy;
use crate::product::promises::{Promises, Span};

/// Names a list of factors by month that many policies share. A number is given by its bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Factors {
    OfBasis { basis: u32, shift: u64, are_averages: bool },
    OfCurve { assumptions: usize, shift: u64, fraction: u64, are_averages: bool },
    Inflation { assumptions: usize, fraction: u64 },
}

/// Works out a case with compiled formulas, and hands over the results. Where it does not, the trees serve.
pub type Compiled<'a, N> = &'a dyn Fn(&Case<N>, &mut dyn FnMut(&dyn Worked<N>));

/// The plan that modified methods compare a policy with, per unit sum assured. It is given any multipliers that vary.
pub type Benchmark<'a> = &'a dyn Fn(&Model, &Policy, Shock, Option<ByLifeAndYear>) -> WholeLife;

/// By shared amount, life, and the months in which it is needed.
type Multipliers<N> = Memo<(usize, usize, [N; 2]), (Paced<N>, Faults), 32>;

#[derive(Clone)]
pub struct Block<'a, N> {
    pub model: &'a Model,
    /// One for each lane. The last is repeated in the lanes that are not used.
    pub policies: Vec<&'a Policy>,
    pub used: usize,
    pub factors: Rc<Lists<Factors>>,
    pub compiled: Option<Compiled<'a, N>>,
    pub whole_life: Benchmark<'a>,
    pub multipliers: Rc<Multipliers<N>>,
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

    /// What the product's own formulas can ask for, at the premium that is charged and from issue on.
    pub fn case<'c>(&'c self, spans: &'c [Span], premium: N) -> Case<'c, N> {
        let (product, policies) = (self.product(), &self.policies[..]);
        let columns = &product.formulas().columns;
        Case { loan: product.loan, columns, policies, spans, premium, is_trial: false, starts: N::ZERO, market: None }
    }

    /// Works out a case's formulas, for `read` to take what it needs of them.
    pub fn lay_out<T>(&self, case: Case<N>, faults: &mut Faults, read: impl Fn(&mut Layout<N>) -> T) -> T {
        let from = |worked: &dyn Worked<N>| {
            let mut layout = Layout::new(&case, worked);
            (read(&mut layout), layout.flaws)
        };
        let mut laid = None;
        self.compiled.inspect(|steps| steps(&case, &mut |worked| laid = Some(from(worked))));
        let (laid, flaws) = laid.unwrap_or_else(|| from(&case.work_out_plainly()));
        for flaw in flaws.into_iter().filter(|flaw| flaw.lane < self.used) {
            faults.note(flaw.lane, || Unvalued::Formula(case.fault(flaw).into()));
        }
        laid
    }

    pub fn promises(&self, case: Case<N>, faults: &mut Faults) -> Rc<Promises<N>> {
        let formulas = self.product().formulas();
        Rc::new(self.lay_out(case, faults, |layout| layout.promises(&formulas.written, &formulas.states, None)))
    }

    /// A multiplier that varies, for one of the lives. It is checked from one month until another.
    pub fn multiplier(&self, amount: usize, life: usize, [from, until]: [N; 2], faults: &mut Faults) -> Paced<N> {
        let until = N::each(|lane| self.policies[lane].lives[life].map_or(0.0, |_| until.lane(lane)));
        if until == N::ZERO {
            return Paced::by_year(&[]);
        }
        let (multiplier, own_faults) = self.multipliers.get((amount, life, [from, until]), || {
            let span = |lane: usize| {
                let rows = (until.lane(lane) as usize).max(1);
                Span { rows, ..Risks::of_basis(self.model, self.policies[lane]).span_on_the_table() }
            };
            let (spans, mut faults): (Vec<Span>, _) = ((0..N::LANES).map(span).collect(), Faults::default());
            let single = &self.product().bound.multipliers[&amount][life];
            let case = Case { columns: &single.columns, starts: from, ..self.case(&spans, N::ZERO) };
            let read = |layout: &mut Layout<N>| layout.rates(single.column, Bounds::Multiplier, [from, until]);
            (self.lay_out(case, &mut faults, read), faults)
        });
        faults.merge(&own_faults);
        multiplier
    }
}

impl<'a> Block<'a, f64> {
    /// One policy, with its formulas' trees.
    pub fn alone(model: &'a Model, policy: &'a Policy, whole_life: Benchmark<'a>) -> Self {
        let (factors, multipliers) = Default::default();
        Self { model, policies: vec![policy], used: 1, factors, compiled: None, whole_life, multipliers }
    }
}
