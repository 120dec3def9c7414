//! The cells of a table, kept as text until a column is asked for as numbers or as labels.

mod grid;
pub mod number;
mod split;

pub use grid::Grid;
pub use split::split;
