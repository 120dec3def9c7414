//! System reliability from tests at every level, by fusing beta-Stacy processes.
//!
//! Each part, type, and subsystem with evidence of its own is a [`Process`]. Any other node is a
//! [`Curve`]: a plan over processes, evaluated exactly and only at the ages that are asked for.

mod area;
mod covariance;
mod curve;
mod fusion;
mod guard;
mod matching;
mod moments;
mod pairs;
mod process;
mod sample;
mod steps;
mod stretch;
mod sum;
mod survivors;
#[cfg(test)]
mod tests;

pub use area::Average;
pub use curve::{Band, Curve};
pub use fusion::{Fusion, System};
pub use moments::Moments;
pub use process::{Process, Support};
