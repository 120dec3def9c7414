//! Small numerical tools that belong to no model.

mod chance;
mod logs;
mod sorted;
mod vectors;

pub use chance::{Chance, binomial};
pub use logs::{ln_gamma, log_add, log_sum_exp};
pub use sorted::{gallop, reduce_in_pairs, union};
pub use vectors::{dot, surviving, vectorised};
