//! Turns rows of lanes into each lane's own list, and back.

use crate::number::Number;

/// So many rows and lanes are turned at once.
pub const SIDE: usize = 8;

type Square = [[f64; SIDE]; SIDE];

/// `take` is given each lane with its figures in these rows.
#[inline(always)]
pub fn into_lanes<N: Number>(rows: &[N; SIDE], mut take: impl FnMut(usize, [f64; SIDE])) {
    for first in (0..N::LANES / SIDE).map(|group| group * SIDE) {
        let mut square = Square::default();
        for (own, row) in square.iter_mut().zip(rows) {
            own.copy_from_slice(&row.lanes()[first..first + SIDE]);
        }
        let square = turned(square);
        #[expect(clippy::needless_range_loop, reason = "the compiler turns these plain loops into shuffles")]
        for lane in 0..SIDE {
            take(first + lane, square[lane]);
        }
    }
    for lane in N::LANES / SIDE * SIDE..N::LANES {
        take(lane, rows.map(|row| row.lane(lane)));
    }
}

/// `of_lane` gives a lane's figures in these rows.
#[inline(always)]
pub fn from_lanes<N: Number>(rows: &mut [N; SIDE], of_lane: impl Fn(usize) -> [f64; SIDE]) {
    for first in (0..N::LANES / SIDE).map(|group| group * SIDE) {
        let mut square = Square::default();
        for (lane, own) in square.iter_mut().enumerate() {
            *own = of_lane(first + lane);
        }
        for (row, own) in rows.iter_mut().zip(&turned(square)) {
            row.lanes_mut()[first..first + SIDE].copy_from_slice(own);
        }
    }
    for lane in N::LANES / SIDE * SIDE..N::LANES {
        rows.iter_mut().zip(of_lane(lane)).for_each(|(row, figure)| row.lanes_mut()[lane] = figure);
    }
}

#[inline(always)]
fn turned(square: Square) -> Square {
    // The compiler would move the figures one by one.
    #[cfg(target_arch = "x86_64")]
    if let Some(wide) = pulp::x86::V4::try_new() {
        let halves = [[0_u64, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]];
        let mut rows: [std::arch::x86_64::__m512d; SIDE] = pulp::cast(square);
        // Three perfect shuffles of 64 figures turn their square.
        for _ in 0..3 {
            let before = rows;
            for (place, row) in rows.iter_mut().enumerate() {
                let (one, other) = (before[place / 2], before[place / 2 + SIDE / 2]);
                *row = wide.avx512f._mm512_permutex2var_pd(one, pulp::cast(halves[place % 2]), other);
            }
        }
        return pulp::cast(rows);
    }
    let mut turned = square;
    for (place, row) in turned.iter_mut().enumerate() {
        row.iter_mut().zip(&square).for_each(|(figure, other)| *figure = other[place]);
    }
    turned
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Lanes;

    fn goes_there_and_back<N: Number>() {
        let figure = |row: usize, lane: usize| (100 * row + lane) as f64;
        let rows: [N; SIDE] = std::array::from_fn(|row| N::each(|lane| figure(row, lane)));
        let (mut lists, mut again) = (Vec::new(), [N::ZERO; SIDE]);
        into_lanes(&rows, |lane, list| lists.push((lane, list)));
        let expected = (0..N::LANES).map(|lane| (lane, std::array::from_fn(|row| figure(row, lane))));
        assert_eq!(lists, expected.collect::<Vec<_>>());
        from_lanes(&mut again, |lane| lists[lane].1);
        assert_eq!(again, rows);
    }

    #[test]
    fn each_figure_keeps_its_row_and_lane() {
        goes_there_and_back::<f64>();
        goes_there_and_back::<Lanes>();
    }
}
