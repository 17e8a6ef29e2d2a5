//! A policy year's twelve figures. Their number is fixed, so the compiler unrolls and vectorises the work on them.

pub type Twelve = [f64; 12];

#[inline(always)]
pub fn twelve(figure: impl Fn(usize) -> f64) -> Twelve {
    // As a loop, the compiler would work on eight of them and then mask four, by way of memory.
    [
        figure(0),
        figure(1),
        figure(2),
        figure(3),
        figure(4),
        figure(5),
        figure(6),
        figure(7),
        figure(8),
        figure(9),
        figure(10),
        figure(11),
    ]
}

#[inline(always)]
fn window<T, const N: usize>(column: &[T], first: usize) -> &[T; N] {
    column[first..first + N].try_into().expect("the range has this length")
}

/// A year of a monthly column, which must be filled out to whole years.
#[inline(always)]
pub fn in_year(column: &[f64], year: usize) -> &Twelve {
    window(column, 12 * year)
}

/// 1 in the months of a year that come before `month`, and 0 in the rest.
#[inline(always)]
pub fn before(month: usize, year: usize) -> &'static Twelve {
    static STEP: [Twelve; 2] = [[1.0; 12], [0.0; 12]];
    window(STEP.as_flattened(), 12 - month.saturating_sub(12 * year).min(12))
}

/// The sum of the figures from each month on, and of `later`. It works in runs of four, so that few steps wait for another.
#[inline(always)]
pub fn sums_from(figures: &Twelve, later: f64) -> Twelve {
    let run = |first: usize| {
        let [a, b, c, d] = *window(figures, first);
        [(a + b) + (c + d), b + (c + d), c + d, d]
    };
    let runs = [run(0), run(4), run(8)];
    let after = [later + (runs[1][0] + runs[2][0]), later + runs[2][0], later];
    twelve(|month| runs[month / 4][month % 4] + after[month / 4])
}
