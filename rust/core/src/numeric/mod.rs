//! Small numerical tools that belong to no model.

mod chance;
mod column;
mod logs;
mod sorted;
mod vectors;

pub use chance::{Chance, binomial};
pub(crate) use column::Column;
pub use logs::{STIRLING_FROM, ln_gamma, ln_rising, log_add, log_sum_exp, stirling_rest};
pub use sorted::{gallop, reduce_in_pairs, union};
pub use vectors::{dot, surviving, vectorised};
