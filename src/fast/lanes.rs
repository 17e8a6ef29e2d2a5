//! Eight figures that are worked on at once, with the widest instructions that the processor has.
//!
//! Only exactly rounded operations are used, and none is fused, so every processor gives the same digits.

use std::ops::{Add, AddAssign, Div, Index, Mul, Sub};

pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

/// Runs `work` compiled for this processor. That reaches only what is inlined into it, so mark those `inline(always)`.
#[inline(always)]
pub fn wide<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

impl Lanes {
    pub const ZERO: Self = Self::all(0.0);
    pub const ONE: Self = Self::all(1.0);

    #[inline(always)]
    pub const fn all(figure: f64) -> Self {
        Self([figure; LANES])
    }

    #[inline(always)]
    pub fn each(figure: impl Fn(usize) -> f64) -> Self {
        Self([figure(0), figure(1), figure(2), figure(3), figure(4), figure(5), figure(6), figure(7)])
    }

    /// `yes` in the lanes that are above `bound`, and `no` in the others.
    #[inline(always)]
    pub fn if_above(self, bound: f64, yes: Self, no: Self) -> Self {
        Self::each(|lane| if self.0[lane] > bound { yes.0[lane] } else { no.0[lane] })
    }

    #[inline(always)]
    pub fn equals(self, other: Self) -> bool {
        (0..LANES).fold(true, |all, lane| all & (self[lane] == other[lane]))
    }

    #[inline(always)]
    pub fn are_alike(self) -> bool {
        self.equals(Self::all(self[0]))
    }

    /// For a costly function: lanes that are equal share one call.
    pub fn map_distinct(self, function: impl Fn(f64) -> f64) -> Self {
        if self.are_alike() {
            return Self::all(function(self[0]));
        }
        let mut results = Self::ZERO;
        for (lane, figure) in self.0.into_iter().enumerate() {
            let earlier = self.0[..lane].iter().position(|&other| other == figure);
            results.0[lane] = earlier.map_or_else(|| function(figure), |earlier| results[earlier]);
        }
        results
    }

    #[inline(always)]
    pub fn dot(self, weights: Self) -> f64 {
        let [a, b, c, d, e, f, g, h] = (self * weights).0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, more: Self) {
        *self = *self + more;
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident $sign:tt),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::each(|lane| self.0[lane] $sign other.0[lane])
            }
        }

        impl $operator<f64> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $sign Self::all(other)
            }
        }

        impl $operator<Lanes> for f64 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::all(self) $sign other
            }
        }
    )*};
}

lane_by_lane!(Add add +, Sub sub -, Mul mul *, Div div /);
