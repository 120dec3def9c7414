//! Autopsy data: the lives of parts, from the parts found dead in failed systems.
//!
//! The model is that of Doss, Huffer and Lawson (1997). A [`Study`] lays the records out as latent
//! lives, [`sample`] runs Markov chains over them, and a [`Block`] answers from their [`Draws`].
//!
//! The ages in a type's records are its *knots*. They cut the time axis into *cells*: knot `k`,
//! counted from 1, is cell `2k - 1`, and the gap after it is cell `2k`. The records say nothing finer
//! about a life than its cell, so that is all a chain holds. A *level* is a cumulative hazard.

mod area;
mod base;
mod block;
mod causes;
mod chain;
mod clusters;
mod crowd;
mod curve;
mod draws;
mod findings;
mod leap;
mod life;
mod predictive;
mod prior;
mod ranks;
mod records;
mod roster;
mod sampler;
mod special;
mod start;
mod study;
mod ties;
mod uninspected;
mod urn;
mod vectors;

pub use base::{Base, Family};
pub use block::Block;
pub use draws::Draws;
pub use findings::{Finding, possible_causes};
pub use prior::{Belief, Prior};
pub use records::{Assembly, PartRecord, SystemRecord};
pub use sampler::{Sample, Settings, sample};
pub use study::Study;
