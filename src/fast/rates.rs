//! A decrement's rates by policy year, under a shock in each lane.

use std::ops::Range;

use super::lanes::Lanes;
use super::year::{MONTHS, Twelve, twelve};
use crate::actuarial::assumptions::{Deaths, constant_monthly_rate};
use crate::basis::mortality::{FEWEST_SURVIVORS, Life, Mortality};

/// One policy year. The chance in its month `m` is `top / (12 − slope·m)`, however events are spread.
#[derive(Clone, Copy, Debug)]
pub struct YearRate {
    pub yearly: Lanes,
    pub top: Lanes,
    pub slope: Lanes,
}

impl YearRate {
    /// Past a life's end.
    pub const CERTAIN: Self = Self { yearly: Lanes::ONE, top: Lanes::all(12.0), slope: Lanes::ZERO };

    #[inline(always)]
    pub fn monthly(&self, month: usize) -> Lanes {
        self.top / (12.0 - self.slope * MONTHS[month])
    }

    #[inline(always)]
    pub fn in_first_lane(&self) -> Twelve {
        match self.slope[0] {
            0.0 => [self.top[0] * (1.0 / 12.0); 12],
            slope => twelve(|month| self.top[0] / (12.0 - slope * MONTHS[month])),
        }
    }
}

/// Spreads yearly rates over their months. It remembers the roots that a constant force takes.
#[derive(Default)]
pub struct Spreader {
    /// Yearly and monthly rates, at a place that the yearly ones choose.
    roots: Vec<(Lanes, Lanes)>,
    /// The same for rates that every lane has.
    single_roots: Vec<(f64, f64)>,
}

impl Spreader {
    const PLACE_BITS: u32 = 12;

    #[inline(always)]
    pub fn spread(&mut self, spread: Deaths, yearly: Lanes) -> YearRate {
        if spread == Deaths::Uniform {
            return YearRate { yearly, top: yearly, slope: yearly };
        }
        let known = Self::place_in(&mut self.roots, yearly[0]);
        if !known.0.equals(yearly) {
            *known = (yearly, yearly.map_distinct(|q| constant_monthly_rate(1.0 - q)));
        }
        YearRate { yearly, top: 12.0 * known.1, slope: Lanes::ZERO }
    }

    /// A constant force at the same rate in every lane.
    #[inline(always)]
    fn single_force(&mut self, yearly: f64) -> YearRate {
        let known = Self::place_in(&mut self.single_roots, yearly);
        if known.0 != yearly {
            *known = (yearly, constant_monthly_rate(1.0 - yearly));
        }
        YearRate { yearly: Lanes::all(yearly), top: Lanes::all(12.0 * known.1), slope: Lanes::ZERO }
    }

    #[inline(always)]
    fn place_in<T: Clone + Default>(roots: &mut Vec<T>, yearly: f64) -> &mut T {
        if roots.is_empty() {
            roots.resize(1 << Self::PLACE_BITS, T::default());
        }
        let scattered = yearly.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15);
        &mut roots[(scattered >> (64 - Self::PLACE_BITS)) as usize]
    }
}

/// The first death among some lives, as in [`Mortality::joint_survival`].
pub struct FirstDeath<'a> {
    pub mortality: &'a Mortality,
    pub lives: [Option<Life>; 3],
    pub shock: Lanes,
    pub rating: f64,
}

impl FirstDeath<'_> {
    /// Fills `years` of `rates`. Returns the policy year by which nobody is left, or else the end of `years`.
    #[inline(always)]
    pub fn fill(&self, years: Range<usize>, spread: Deaths, spreader: &mut Spreader, rates: &mut [YearRate]) -> Lanes {
        let (table_years, multiplier) = (self.mortality.years(&self.lives), self.mortality.multiplier * self.shock);
        let mut paths = self.lives.iter().flatten().map(|&life| self.mortality.path(life));
        let [first_path, other_paths @ ..] = [(); 3].map(|()| paths.next().unwrap_or(&[]));
        let others = other_paths.iter().filter(|path| !path.is_empty()).count();
        let survival = |q: f64| {
            let alive = 1.0 - q * multiplier * self.rating;
            alive.if_above(0.0, alive, Lanes::ZERO)
        };
        let (mut survivors, mut end) =
            (Lanes::all(f64::from(years.start < table_years)), Lanes::all(years.start as f64));
        let (heaviest, mut years) = (multiplier.0.into_iter().fold(0.0, f64::max) * self.rating, years);
        let is_single_force = spread == Deaths::ConstantForce && multiplier.are_alike();
        // While no lane is near its end, there is nothing to test.
        for (year, &q) in years.clone().zip(first_path.get(years.start..table_years.saturating_sub(1)).unwrap_or(&[])) {
            if others > 0 || q * heaviest > 0.9 {
                break;
            }
            let alive = 1.0 - q * multiplier * self.rating;
            rates[year] = match is_single_force {
                true => spreader.single_force(1.0 - (1.0 - q * multiplier[0] * self.rating)),
                false => spreader.spread(spread, 1.0 - alive),
            };
            (survivors, end) = (survivors * alive, end + 1.0);
            years.start += 1;
        }
        for year in years {
            let mut alive = Lanes::ZERO;
            if year + 1 < table_years {
                alive = survival(first_path[year]);
                for path in &other_paths[..others] {
                    alive = alive * survival(path[year]);
                }
            }
            let before = survivors;
            survivors = (before * alive).if_above(FEWEST_SURVIVORS, before * alive, Lanes::ZERO);
            end += before.if_above(0.0, Lanes::ONE, Lanes::ZERO);
            let rate = spreader.spread(spread, survivors.if_above(0.0, 1.0 - alive, Lanes::ONE));
            rates[year] = YearRate {
                top: before.if_above(0.0, rate.top, YearRate::CERTAIN.top),
                slope: before.if_above(0.0, rate.slope, YearRate::CERTAIN.slope),
                ..rate
            };
        }
        end
    }
}
