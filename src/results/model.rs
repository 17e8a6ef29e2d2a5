//! The model as a manifest keeps it. The engine's own types may change; the compiler then asks how each is stored.
//!
//! A new field needs a default, so that earlier folders open. What is kept as it is has the same form in a pipeline
//! file, or has a stored form of its own.

use chrono::NaiveDate;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::actuarial::assumptions::{Assumptions, DueToday, Fractions, Lapses, RunningExpenses, SurrenderValue};
use crate::actuarial::floor::Floor;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::{Basis, Model};
use crate::basis::calendar::AgeBasis;
use crate::basis::curve::Curve;
use crate::basis::interest::Interest;
use crate::basis::mortality::{Mortality, Table};
use crate::basis::shock::Margins;
use crate::product::assumed::Assumed;
use crate::product::definition::Product;
use crate::product::plan::{ClaimTiming, Expenses, Loan, Plan, Zillmer};
use crate::product::shared::Shared;
use crate::product::short_term::ShortTerm;
use crate::product::written::Written;

/// The stored form of the engine's `T`.
pub trait Stored<T> {
    fn of(engine: &T) -> Self;
    fn open(self) -> T;
}

/// The fields in brackets are not kept, but bound again from the others.
macro_rules! stored {
    ($($stored:ident for $engine:ident { $($(#[$note:meta])* $field:ident: $form:ty,)* } $([$($bound:ident)*])?)*) => {$(
        #[derive(Serialize, Deserialize)]
        pub struct $stored { $($(#[$note])* $field: $form,)* }

        impl Stored<$engine> for $stored {
            fn of($engine { $($field,)* $($($bound: _,)*)? }: &$engine) -> Self {
                Self { $($field: Stored::of($field)),* }
            }

            fn open(self) -> $engine {
                $engine { $($field: self.$field.open(),)* $($($bound: Default::default(),)*)? }
            }
        }
    )*};
}

stored! {
    StoredModel for Model {
        methods: Vec<Method>,
        interim: Interim,
        floor: Floor,
        products: Vec<StoredProduct>,
        bases: Vec<StoredBasis>,
        gpv: Vec<StoredAssumptions>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        segments: Vec<String>,
        #[serde(default, skip_serializing_if = "Shared::is_empty")]
        shared: Shared,
    }

    StoredProduct for Product {
        name: String,
        plan: Plan,
        basis: u32,
        death_benefit_paid: ClaimTiming,
        loan: Loan,
        expenses: Option<Expenses>,
        zillmer: Option<Zillmer>,
        gpv: usize,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        gpv_by_segment: Vec<usize>,
        #[serde(default, rename = "design", skip_serializing_if = "Option::is_none")]
        written: Option<Box<Written>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        short_term: Option<ShortTerm>,
    } [own_formulas bound]

    StoredBasis for Basis {
        name: String,
        interest: Interest,
        age_basis: Option<AgeBasis>,
        mortality: StoredMortality,
        #[serde(default)]
        causes: IndexMap<String, StoredMortality>,
        #[serde(default)]
        incidence: IndexMap<String, StoredMortality>,
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        frequencies: IndexMap<String, StoredMortality>,
    }

    StoredMortality for Mortality {
        multiplier: f64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        varying: Option<usize>,
        male: Table,
        female: Table,
    }

    StoredAssumptions for Assumptions {
        discount: Curve,
        lapse: Assumed,
        #[serde(default, skip_serializing_if = "Assumed::is_nothing")]
        extra_lapse: Assumed,
        commission: Assumed,
        expenses: StoredExpenses,
        surrender_value: Option<StoredSurrenderValue>,
        margins: Margins,
        deaths: Fractions,
        due_on_valuation_date: DueToday,
        death_benefit_paid: Option<ClaimTiming>,
        mortality: Option<StoredMortality>,
        #[serde(default)]
        causes: IndexMap<String, StoredMortality>,
        #[serde(default)]
        incidence: IndexMap<String, StoredMortality>,
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        frequencies: IndexMap<String, StoredMortality>,
        #[serde(default)]
        lapses: Lapses,
    }

    StoredExpenses for RunningExpenses {
        #[serde(default, skip_serializing_if = "Assumed::is_nothing")]
        initial: Assumed,
        per_policy: Assumed,
        of_premium: Assumed,
        #[serde(default, skip_serializing_if = "Assumed::is_nothing")]
        per_claim: Assumed,
        inflation: f64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        as_of: Option<NaiveDate>,
    }

    StoredSurrenderValue for SurrenderValue {
        method: Method,
        share: Assumed,
    }
}

macro_rules! kept_as_it_is {
    ($($own:ty),*) => {$(
        impl Stored<$own> for $own {
            fn of(engine: &Self) -> Self {
                engine.clone()
            }

            fn open(self) -> Self {
                self
            }
        }
    )*};
}

kept_as_it_is!(String, f64, u32, usize, Method, Interim, Floor, Plan, ClaimTiming, Loan, Expenses, Zillmer, ShortTerm);
kept_as_it_is!(Assumed, NaiveDate, Shared);
kept_as_it_is!(Box<Written>, Interest, AgeBasis, Table, Curve, Margins, Fractions, DueToday, Lapses);

impl<T, S: Stored<T>> Stored<Option<T>> for Option<S> {
    fn of(engine: &Option<T>) -> Self {
        engine.as_ref().map(S::of)
    }

    fn open(self) -> Option<T> {
        self.map(S::open)
    }
}

impl<T, S: Stored<T>> Stored<Vec<T>> for Vec<S> {
    fn of(engine: &Vec<T>) -> Self {
        engine.iter().map(S::of).collect()
    }

    fn open(self) -> Vec<T> {
        self.into_iter().map(S::open).collect()
    }
}

impl<T, S: Stored<T>> Stored<IndexMap<String, T>> for IndexMap<String, S> {
    fn of(engine: &IndexMap<String, T>) -> Self {
        engine.iter().map(|(name, own)| (name.clone(), S::of(own))).collect()
    }

    fn open(self) -> IndexMap<String, T> {
        self.into_iter().map(|(name, own)| (name, own.open())).collect()
    }
}
