//! Competing failure modes: the poly-Weibull model of Berger and Sun.
//!
//! Each mode's cumulative hazard is rate · exp(shape · reading), where the reading of its [`Clock`]
//! is the log of age for a Weibull mode. Readings are zero at a reference age, the oldest in the
//! data, so nothing depends on the unit of time.

mod arrange;
mod causes;
mod condense;
mod curves;
mod exact;
mod gibbs;
mod integrate;
mod lattice;
mod marginal;
mod mixture;
mod mode;
mod problem;
mod proposal;
mod record;
mod recursion;
mod spline;
mod target;

pub use causes::cause_probabilities;
pub use curves::Curves;
pub use exact::{Exact, ExactFit};
pub use gibbs::gibbs;
pub use marginal::{ChainPlan, Sampled, sample};
pub use mixture::Mixture;
pub use mode::{Clock, Draws, Mode, Shape};
pub use problem::Problem;
pub use record::Record;
pub use spline::Spline;
