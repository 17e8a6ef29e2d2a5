//! IFRS 17's expected flows: the best estimate's sheet, weighed by kind and put into calendar months.

pub mod calendar;
pub mod counts;
pub mod kinds;
pub mod risk;
