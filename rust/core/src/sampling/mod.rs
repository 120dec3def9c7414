//! What the Markov chain samplers share.

mod diagnostics;
mod slice;

pub use diagnostics::{Mixing, mixing};
pub use slice::{slice_step, slice_step_on_grid};
