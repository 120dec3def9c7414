//! The mathematics of bnprel, free of Python. Each model is one module, and none imports another.

pub mod autopsy;
pub mod competing;
pub mod error;
pub mod groups;
pub mod hazard;
pub mod lifetimes;
pub mod numeric;
mod pace;
pub mod random;
pub mod run;
pub mod sampling;
pub mod structure;
pub mod system;
pub mod table;

pub use error::{Error, Result};
