//! From policy months to calendar months. Row `j` of a result is the month that holds the start of policy month `j`.

use std::ops::Range;
use std::sync::LazyLock;

use chrono::{Datelike, NaiveDate};

use crate::basis::calendar::{month_number, month_start};
use crate::limits;
use crate::monthly::{Monthly, Rows, monthly};
use crate::number::{Number, keep_the_loop, wide};

const FIRST_MONTH: i32 = 12 * *limits::YEARS.start();

/// The days of each month from the first in which a policy can be issued, to past the last that it can last.
static LENGTHS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    (FIRST_MONTH..12 * (limits::YEARS.end() + 200)).map(|month| month_start(month).num_days_in_month().into()).collect()
});

/// What is paid in each policy month: at its start, evenly over its days, and at its end.
pub struct Timed<N> {
    pub at_start: Monthly<N>,
    pub spread: Monthly<N>,
    pub at_end: Monthly<N>,
}

pub struct Days<N> {
    /// `d / n` for the day on which a policy month starts.
    lateness: Monthly<N>,
    /// The share of a policy month's days that are in the calendar month in which it starts.
    in_first: Monthly<N>,
}

impl<N: Number> Days<N> {
    /// By lane. What is left of the policy month `now`, at a month's end, is all in the next.
    pub fn new(issued: &[NaiveDate], months: Range<usize>, now: Option<N>) -> Self {
        let lengths = issued.iter().map(|&date| (0, &LENGTHS[(month_number(date) - FIRST_MONTH) as usize..]));
        let lengths = Monthly::<N>::of_lanes(months.start..months.end + 1, &lengths.collect::<Vec<_>>());
        let (day, now) = (N::each(|lane| issued[lane].day().into()), now.unwrap_or(N::all(-1.0)));
        Self {
            lateness: monthly!(months.clone(), |month| day.at_most(lengths.at(month)) / lengths.at(month)),
            in_first: monthly!(months, |month| {
                let left = (lengths.at(month) - day).at_least(N::ZERO);
                now.is_below(N::month(month)).then(left / (left + day.at_most(lengths.at(month + 1))))
            }),
        }
    }

    /// What falls at each calendar month's start, and at its end. Sharing a payment between the two keeps its mean time.
    pub fn share_out(&self, Timed { at_start, spread, at_end }: &Timed<N>) -> [Monthly<N>; 2] {
        let all = [at_start, spread, at_end].into_iter().filter(|column| !column.is_empty()).map(Monthly::months);
        let months = all.reduce(|all, own| all.start.min(own.start)..all.end.max(own.end));
        let months = months.map_or(0..0, |all| all.start..all.end + 1);
        let (mut starts, mut ends) = (Rows::to_be_written(months.len()), Rows::to_be_written(months.len()));
        let [at_start, spread, at_end, lateness, in_first] =
            [at_start, spread, at_end, &self.lateness, &self.in_first].map(Monthly::view);
        wide!(N, {
            let (mut due, mut spread_before) = (N::ZERO, N::ZERO);
            for ((start, end), month) in starts.iter_mut().zip(ends.iter_mut()).zip(months.clone()) {
                let (on_the_day, here) = (due + at_start.at(month), spread.at(month) * in_first.at(month));
                let (late, half) = (on_the_day * lateness.at(month), (spread_before + here) * 0.5);
                (*start, *end) = (on_the_day - late + half, late + half);
                (due, spread_before) = (at_end.at(month), spread.at(month) - here);
                keep_the_loop();
            }
        });
        [starts, ends].map(|rows| Monthly::new(months.start, rows))
    }
}
