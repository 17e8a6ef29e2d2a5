//! The margins that the best estimate's survivors release, month by month.
//!
//! The sheet with margins is walked back. Each stage of each month is taken once more from the same values without the
//! margins, and the difference is what that stage releases.

use super::calendar::Timed;
use super::counts::Counts;
use crate::actuarial::back::{Back, Stage};
use crate::actuarial::payment::Weights;
use crate::actuarial::sheet::{Discount, Sheet};
use crate::basis::calendar::Position;
use crate::monthly::{Monthly, Rows};
use crate::number::{Number, wide};

/// Under each of some `discounts`, which last as long as either sheet. `starts` are by lane.
pub fn released<N: Number, const CURVES: usize>(
    [best, with_margins]: [&Sheet<N>; 2],
    discounts: [&Discount<N>; CURVES],
    counts: &Counts<Monthly<N>>,
    starts: &[Position],
) -> [Timed<N>; CURVES] {
    let (first, states, weights) = (best.first_month, best.states.len(), Weights::of_a_reserve());
    let end = best.months_of(|_| true).end.max(with_margins.months_of(|_| true).end);
    let [mut without, mut with] =
        [best, with_margins].map(|sheet| Back::<N, N, CURVES>::on(sheet, &weights, discounts));
    let (now, fraction) = (N::each(|lane| starts[lane].months.into()), N::each(|lane| starts[lane].fraction));
    // Each has those who meet it, and the boundary at which it is valued.
    let stages = [
        ([Stage::Closing, Stage::End], &counts.after_events, 1),
        ([Stage::Events; 2], &counts.at_start, 1),
        ([Stage::Start; 2], &counts.at_start, 0),
    ];
    let mut releases =
        stages.each_ref().map(|_| discounts.map(|_| Rows::<N>::to_be_written(end.saturating_sub(first))));
    let (v, latest) = (discounts.map(|own| own.v.view()), now.latest());
    wide!(N, {
        for month in (first..end).rev() {
            let fraction = if month <= latest { Some(N::month(month).is(now).then(fraction)) } else { None };
            for (&(stage, policies, boundary), releases) in stages.iter().zip(&mut releases) {
                without.values[..states].copy_from_slice(&with.values[..states]);
                for walk in [&mut with, &mut without] {
                    walk.through(stage, month, fraction);
                }
                let mut sums = [N::ZERO; CURVES];
                for ((policies, with), without) in policies.iter().zip(&with.values).zip(&without.values) {
                    for curve in 0..CURVES {
                        sums[curve] += policies.at(month) * (with[curve] - without[curve]);
                    }
                }
                for curve in 0..CURVES {
                    let v = v[curve].at(month + boundary);
                    releases[curve][month - first] = N::ZERO.is_below(v).then(sums[curve] / v);
                }
            }
        }
    });
    let mut columns = releases.map(|by_curve| by_curve.into_iter().map(|rows| Monthly::new(first, rows)));
    std::array::from_fn(|_| {
        let [at_end, spread, at_start] = columns.each_mut().map(|own| own.next().unwrap_or_default());
        Timed { at_start, spread, at_end }
    })
}
