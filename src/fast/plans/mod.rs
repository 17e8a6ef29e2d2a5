//! The five ready-made plans. Their policies join shared commutation frames, so a net premium reserve takes a few
//! multiplications. Amounts are per unit sum assured unless a name says otherwise.

mod cashflow;
pub mod contract;
pub mod discounting;
pub mod engine;
mod figures;
pub mod frame;
mod income;
mod outlooks;
pub mod pricer;
mod reserve;
mod rollforward;
mod terms;
