//! A number as it would be written: at 15 digits, so that its last bit decides nothing.

use crate::number::{Number, Truth};

/// A spreadsheet keeps 15 digits. From this size on, only a long whole number is sure of all its own.
pub const LONG: f64 = 1e15;
/// Half of the fifteenth digit's place, where the first digit's is 1.
const HALF_LAST_PLACE: f64 = 5e-15;

/// Whether two numbers differ, and may yet be [`alike`]. It is cheap, and nearly always false.
#[inline(always)]
pub fn are_near(x: f64, y: f64) -> bool {
    (x != y) & ((x - y).abs() <= HALF_LAST_PLACE * x.abs())
}

/// Whether two numbers are less than half of their fifteenth digit apart.
#[inline(always)]
pub fn alike(x: f64, y: f64) -> bool {
    x == y || are_near(x, y) && differ_past_the_last_place(x, y)
}

#[cold]
fn differ_past_the_last_place(x: f64, y: f64) -> bool {
    let smaller = x.abs().min(y.abs());
    smaller < LONG && (x - y).abs() < HALF_LAST_PLACE * 10_f64.powi(first_place(smaller))
}

/// The power of ten of a positive number's first digit.
pub(super) fn first_place(size: f64) -> i32 {
    let place = size.log10().floor() as i32;
    // The logarithm of a number just under a power of ten may round up to it.
    place.saturating_sub(i32::from(10_f64.powi(place) > size))
}

/// The whole number that `x` would be written as, or else `x`.
#[inline]
pub fn whole_if_alike(x: f64) -> f64 {
    if alike(x, x.round()) { x.round() } else { x }
}

/// The nearest number of 15 digits.
pub fn as_written(x: f64) -> f64 {
    if x.fract() == 0.0 { x } else { format!("{x:.14e}").parse().unwrap_or(x) }
}

/// A sum that keeps what each addition rounds away, so that it does not drift however long it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunningSum<N = f64> {
    rounded: N,
    lost: N,
    /// The largest size that it has had since it was zero.
    peak: N,
}

impl<N: Number> RunningSum<N> {
    /// Returns the sum so far.
    #[inline(always)]
    pub fn add(&mut self, term: N) -> N {
        let (before, rounded) = (self.rounded, self.rounded + term);
        let added = rounded - before;
        (self.rounded, self.lost) = (rounded, self.lost + ((before - (rounded - added)) + (term - added)));
        let sum = rounded + self.lost;
        let goes_on = self.peak.is_below(sum.size()) | term.is(N::ZERO);
        self.peak = sum.size().at_least(self.peak);
        if goes_on.holds_in_all() {
            return sum;
        }
        // All that was added may have been taken away again.
        let (peak, with_sum) = (self.peak, self.peak + sum);
        let is_left = goes_on | Truth::each(|lane| !alike(with_sum.lane(lane), peak.lane(lane)));
        *self = Self { rounded: is_left.then(rounded), lost: is_left.then(self.lost), peak: is_left.then(peak) };
        is_left.then(sum)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn decimal(digits: i64, exponent: i32) -> f64 {
        format!("{digits}e{exponent}").parse().unwrap()
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn the_last_bit_is_no_difference_and_the_fifteenth_digit_is(
            digits in prop_oneof![100_000_000_000_000..999_999_999_999_999_i64, Just(999_999_999_999_999), Just(100_000_000_000_000)],
            exponent in -25..0,
        ) {
            let x = decimal(digits, exponent);
            prop_assert!(alike(x, x.next_up()) && alike(x.next_down(), x) && alike(-x, -x.next_up()));
            prop_assert!(!alike(x, decimal(digits + 1, exponent)) && !alike(decimal(digits - 1, exponent), x));
            prop_assert_eq!(as_written(x.next_up()), x);
        }

        #[test]
        fn a_century_of_instalments_adds_up_to_its_premiums_and_back_to_nothing(cents in 1..1_000_000_000_000_i64) {
            let (instalment, mut sum) = (decimal(cents, -2) * (1.0 / 12.0), RunningSum::default());
            for year in 1..=100 {
                let paid = (0..12).map(|_| sum.add(instalment)).last().unwrap();
                prop_assert!(alike(paid, decimal(cents * year, -2)), "{paid} in year {year}");
            }
            prop_assert_eq!(sum.add(-decimal(cents, 0)), 0.0);
        }
    }
}
