//! Groups whose failure rates come from a Dirichlet process, so that alike groups share one.
//!
//! A unit's cumulative hazard is its group's rate times age^shape. Ages are in a unit of the
//! caller's choice, in which none is much above 1.

mod cells;
mod chain;
mod cluster;
mod concentration;
mod draws;
mod exact;
mod exposure;
mod gamma;
mod mixture;
mod model;
mod partition;
mod representative;
mod split_merge;
mod subsets;
mod sweep;
mod twins;

pub use chain::{Plan, Sampled, sample};
pub use concentration::Concentration;
pub use draws::Draws;
pub use exact::{Exact, MOST_GROUPS};
pub use exposure::Spells;
pub use mixture::Mixture;
pub use model::{BasePrior, Centre, LearnedShape, Model, Shape};
pub use representative::representative;
