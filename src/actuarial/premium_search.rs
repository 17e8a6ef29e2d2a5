//! The search for a premium that equals the gross premium of the benefits that it leads to.

use crate::limits::LARGEST_AMOUNT;

/// Where a step skips the answer, the premium may be this share of itself above what the benefits need.
const LARGEST_STEP: f64 = 1e-3;
/// A premium of so many times the first one that is tried is beyond any cap on a refund.
const FAR: f64 = 1e6;

/// One policy's search. It names a premium to try, and is told the gross premium of that one's benefits.
pub struct Search {
    pub premium: f64,
    stage: Stage,
    /// The gross premium when none is charged.
    first: f64,
    has_overshot: bool,
    /// Each premium that the secant method has tried, and what it fell short by.
    tried: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Secant,
    /// The secant method keeps turning below zero, so a far higher premium is tried. If even that is too low, none
    /// is enough. Otherwise the method goes on with `next`.
    Probing {
        next: f64,
    },
    /// These two are for benefits that move in steps, as rounded ones do. The secant method can jump between two steps
    /// for ever.
    Doubling {
        too_low: f64,
    },
    Halving {
        too_low: f64,
        enough: f64,
        steps_left: u32,
    },
    Settled,
    Hopeless,
}

impl Search {
    /// A premium that is `given` needs no search.
    pub fn new(given: Option<f64>) -> Self {
        let stage = if given.is_some() { Stage::Settled } else { Stage::Secant };
        Self { premium: given.unwrap_or(0.0), stage, first: 0.0, has_overshot: false, tried: Vec::new() }
    }

    pub fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Settled | Stage::Hopeless)
    }

    pub fn is_hopeless(&self) -> bool {
        self.stage == Stage::Hopeless
    }

    /// The formulas have no value for this premium. Returns whether that ends the search.
    pub fn fail(&mut self) -> bool {
        match self.stage {
            Stage::Probing { next } => (self.stage, self.premium) = (Stage::Secant, next),
            _ => self.give_up(),
        }
        self.is_over()
    }

    fn give_up(&mut self) {
        (self.stage, self.premium) = (Stage::Hopeless, 0.0);
    }

    pub fn tell(&mut self, gross: f64) {
        let (premium, is_too_low) = (self.premium, gross > self.premium);
        match self.stage {
            Stage::Secant => self.secant_step(gross - premium),
            Stage::Probing { .. } if is_too_low => self.give_up(),
            Stage::Probing { next } => (self.stage, self.premium) = (Stage::Secant, next),
            Stage::Doubling { .. } if is_too_low && 2.0 * premium > LARGEST_AMOUNT => self.give_up(),
            Stage::Doubling { .. } if is_too_low => {
                (self.stage, self.premium) = (Stage::Doubling { too_low: premium }, 2.0 * premium)
            }
            Stage::Doubling { too_low } => self.halve(too_low, premium, 50),
            Stage::Halving { steps_left: 0, .. } if premium - gross <= LARGEST_STEP * premium => {
                self.stage = Stage::Settled
            }
            Stage::Halving { steps_left: 0, .. } => self.give_up(),
            Stage::Halving { enough, steps_left, .. } if is_too_low => self.halve(premium, enough, steps_left - 1),
            Stage::Halving { too_low, steps_left, .. } => self.halve(too_low, premium, steps_left - 1),
            Stage::Settled | Stage::Hopeless => {}
        }
    }

    fn halve(&mut self, too_low: f64, enough: f64, steps_left: u32) {
        self.premium = if steps_left == 0 { enough } else { too_low.midpoint(enough) };
        self.stage = Stage::Halving { too_low, enough, steps_left };
    }

    fn secant_step(&mut self, gap: f64) {
        let premium = self.premium;
        let before = self.tried.last().copied();
        self.tried.push((premium, gap));
        let Some((before, gap_before)) = before else { return (self.first, self.premium) = (gap, gap) };
        let has_converged = gap.abs() <= 1e-13 * premium.abs();
        if premium > 0.0 && has_converged {
            return self.stage = Stage::Settled;
        }
        self.has_overshot |= premium > 0.0 && gap < 0.0;
        self.premium = premium - gap * (premium - before) / (gap - gap_before);
        let is_near = |one: f64, other: f64| (one - other).abs() <= 1e-12 * one.abs();
        let goes_round = |pair: &[(f64, f64)]| is_near(pair[0].0, premium) && is_near(pair[1].0, self.premium);
        let is_lost = !(-LARGEST_AMOUNT..=LARGEST_AMOUNT).contains(&self.premium)
            || has_converged
            || self.tried.len() > 100
            || !is_near(premium, self.premium) && self.tried.windows(2).any(goes_round);
        let turns_below_zero = self.tried.iter().filter(|(premium, _)| *premium < 0.0).count();
        match is_lost {
            true if self.has_overshot && self.first > 0.0 => {
                (self.stage, self.premium) = (Stage::Doubling { too_low: 0.0 }, self.first)
            }
            true => self.give_up(),
            false if self.premium < 0.0 && !self.has_overshot && turns_below_zero == 1 => {
                let far = (FAR * self.first.abs()).min(LARGEST_AMOUNT);
                (self.stage, self.premium) = (Stage::Probing { next: self.premium }, far);
            }
            false => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The premium, and how many were tried.
    fn search(gross: impl Fn(f64) -> f64) -> (Option<f64>, usize) {
        let (mut search, mut trials) = (Search::new(None), 0);
        while !search.is_over() {
            search.tell(gross(search.premium));
            trials += 1;
        }
        ((!search.is_hopeless()).then_some(search.premium), trials)
    }

    #[test]
    fn a_refund_is_solved_for_in_a_few_trials() {
        assert_eq!(search(|premium| 100.0 + 0.75 * premium), (Some(400.0), 3));
    }

    #[test]
    fn a_refund_that_costs_more_than_its_premium_is_given_up_as_soon() {
        for floor in [0.0, 90.0, 300.0, 5000.0] {
            let (premium, trials) = search(|premium| 100.0 + (1.3 * premium).max(floor));
            assert!(premium.is_none() && trials <= 12, "{floor}: {premium:?} after {trials}");
        }
    }

    #[test]
    fn a_dear_refund_with_a_cap_is_solved_beyond_the_cap() {
        let premium = search(|premium| 100.0 + (1.3 * premium).clamp(0.0, 3000.0)).0.unwrap();
        assert!((premium - 3100.0).abs() < 1e-9, "{premium}");
    }

    #[test]
    fn a_rounded_refund_gets_the_least_premium_that_is_enough() {
        let gross = |premium: f64| 10_000.4 + 0.5 * (premium / 3.0).round() * 3.0;
        let premium = search(gross).0.unwrap();
        assert!(gross(premium) <= premium * (1.0 + 1e-13) && (premium - 20_000.8).abs() < 3.0, "{premium}");
    }
}
