//! The number that every rule is written in: `f64` for one policy, or [`Lanes`] for like policies side by side.
//!
//! Only exactly rounded operations are used and none is fused, so every processor gives the same digits, and a lane
//! gives the digits that an `f64` does.

use std::cell::RefCell;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Not, Sub};

pub const LANES: usize = 16;

/// In a loop whose body is already vectors, this stops the compiler from making slower ones across its rounds.
#[inline(always)]
pub fn keep_the_loop() {
    std::hint::black_box(());
}

/// Runs a block with the widest instructions that suit a [`Number`]. That reaches only what is inlined into it.
macro_rules! wide {
    ($number:ty, $work:expr) => {
        <$number as $crate::number::Number>::wide(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use wide;

pub trait Number:
    Copy
    + Debug
    + Default
    + PartialEq
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Mul<f64, Output = Self>
    + 'static
{
    const LANES: usize;
    const ZERO: Self;
    const ONE: Self;

    fn each(figure: impl FnMut(usize) -> f64) -> Self;
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];
    fn wide<T>(work: impl FnOnce() -> T) -> T;

    /// A list with room for some rows, which may hold old ones, and the end of its use.
    fn room(rows: usize) -> Vec<Self> {
        Vec::with_capacity(rows)
    }

    fn give_back(_: Vec<Self>) {}

    #[inline(always)]
    fn all(figure: f64) -> Self {
        Self::each(|_| figure)
    }

    /// A month's number, in every lane.
    #[inline(always)]
    fn month(month: usize) -> Self {
        Self::all(f64::from(month as i32))
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.lanes()[lane]
    }

    #[inline(always)]
    fn size(self) -> Self {
        Self::each(|lane| self.lane(lane).abs())
    }

    #[inline(always)]
    fn is_below(self, other: Self) -> Truth<Self> {
        Truth::each(|lane| self.lane(lane) < other.lane(lane))
    }

    #[inline(always)]
    fn is_at_most(self, other: Self) -> Truth<Self> {
        Truth::each(|lane| self.lane(lane) <= other.lane(lane))
    }

    #[inline(always)]
    fn is(self, other: Self) -> Truth<Self> {
        Truth::each(|lane| self.lane(lane) == other.lane(lane))
    }

    #[inline(always)]
    fn at_least(self, least: Self) -> Self {
        least.is_below(self).pick(self, least)
    }

    #[inline(always)]
    fn at_most(self, most: Self) -> Self {
        self.is_below(most).pick(self, most)
    }

    /// For a costly function: neighbouring lanes that are equal share one call.
    #[inline(never)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let mut result = 0.0;
        Self::each(|lane| {
            if lane == 0 || self.lane(lane).to_bits() != self.lane(lane - 1).to_bits() {
                result = function(self.lane(lane));
            }
            result
        })
    }

    #[inline(never)]
    fn raised_to(self, power: Self) -> Self {
        Self::each(|lane| self.lane(lane).powf(power.lane(lane)))
    }

    /// The earliest of some months, and the latest.
    fn earliest(self) -> usize {
        self.lanes().iter().copied().fold(f64::MAX, f64::min) as usize
    }

    fn latest(self) -> usize {
        self.lanes().iter().copied().fold(0.0, f64::max) as usize
    }
}

/// True or false in each lane, as all ones or all zeros.
#[derive(Clone, Copy)]
pub struct Truth<N>(N);

impl<N: Number> Truth<N> {
    #[inline(always)]
    pub fn each(holds: impl Fn(usize) -> bool) -> Self {
        Self::of_bits(|lane| if holds(lane) { u64::MAX } else { 0 })
    }

    #[inline(always)]
    fn of_bits(bits: impl Fn(usize) -> u64) -> Self {
        Self(N::each(|lane| f64::from_bits(bits(lane))))
    }

    #[inline(always)]
    fn bits(self, lane: usize) -> u64 {
        self.0.lane(lane).to_bits()
    }

    #[inline(always)]
    pub fn holds_in(self, lane: usize) -> bool {
        self.bits(lane) != 0
    }

    #[inline(always)]
    pub fn holds_in_all(self) -> bool {
        let mut all = u64::MAX;
        for lane in 0..N::LANES {
            all &= self.bits(lane);
        }
        all != 0
    }

    /// By bits: an `if` here has the compiler take each mask apart and put it together again.
    #[inline(always)]
    pub fn pick(self, yes: N, no: N) -> N {
        ((self & Self(yes)) | (!self & Self(no))).0
    }

    /// `figure` where it holds, and 0 elsewhere.
    #[inline(always)]
    pub fn then(self, figure: N) -> N {
        (self & Self(figure)).0
    }
}

impl<N: Number> BitAnd for Truth<N> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self::of_bits(|lane| self.bits(lane) & other.bits(lane))
    }
}

impl<N: Number> BitOr for Truth<N> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self::of_bits(|lane| self.bits(lane) | other.bits(lane))
    }
}

impl<N: Number> Not for Truth<N> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self::of_bits(|lane| !self.bits(lane))
    }
}

impl Number for f64 {
    const LANES: usize = 1;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn each(mut figure: impl FnMut(usize) -> f64) -> Self {
        figure(0)
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn wide<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

const MOST_SPARE: usize = 200;
const FEWEST_SPARE_ROWS: usize = 8;

thread_local! {
    /// The allocator would hand out memory that has left the processor's cache.
    static SPARE: RefCell<Vec<Vec<Lanes>>> = const { RefCell::new(Vec::new()) };
}

impl Number for Lanes {
    const LANES: usize = LANES;
    const ZERO: Self = Self([0.0; LANES]);
    const ONE: Self = Self([1.0; LANES]);

    #[inline(always)]
    fn each(mut figure: impl FnMut(usize) -> f64) -> Self {
        let (mut lanes, mut lane) = ([0.0; LANES], 0);
        while lane < LANES {
            lanes[lane] = figure(lane);
            lane += 1;
        }
        Self(lanes)
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn wide<T>(work: impl FnOnce() -> T) -> T {
        pulp::Arch::new().dispatch(work)
    }

    fn room(rows: usize) -> Vec<Self> {
        let spare = if rows < FEWEST_SPARE_ROWS { None } else { SPARE.with_borrow_mut(Vec::pop) };
        spare.filter(|spare| spare.capacity() >= rows).unwrap_or_else(|| Vec::with_capacity(rows + rows / 8))
    }

    fn give_back(rows: Vec<Self>) {
        if rows.capacity() >= FEWEST_SPARE_ROWS {
            SPARE.with_borrow_mut(|spare| spare.extend((spare.len() < MOST_SPARE).then_some(rows)));
        }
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
    )*};
}

lane_by_lane!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Mul<f64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: f64) -> Self {
        self * Self::all(other)
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, more: Self) {
        *self = *self + more;
    }
}
