//! Small numerical tools that belong to no model.

mod chance;
mod sorted;

pub use chance::{Chance, binomial};
pub use sorted::{gallop, reduce_in_pairs, union};
