//! The net premium reserves of the five plans. Their policies join shared commutation frames, so a reserve takes a few
//! multiplications. Property tests hold them equal to the sheet's. Amounts are per unit sum assured unless a name says otherwise.

pub mod basis;
pub mod contract;
pub mod discounting;
pub mod figures;
pub mod frame;
mod income;
pub mod pricer;
mod reserve;
mod year;
pub mod years;
