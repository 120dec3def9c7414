//! The vector loops that the sweeps use.

pub use crate::numeric::{dot, vectorised};
