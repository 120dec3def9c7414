//! Coherent structures: which parts must work for the system to work.
//!
//! A [`Graph`] is what the user described. A [`Plan`] is how to evaluate it: independent pieces in
//! series or parallel, with a decision diagram (a [`Network`]) only where one is needed.

mod compile;
mod cut_unions;
mod diagram;
mod graph;
mod importance;
mod layers;
mod minimal_sets;
mod network;
mod plan;
mod sharing;
mod states;
#[cfg(test)]
pub(crate) mod tests;

pub use graph::{Gate, Graph};
pub use importance::Measure;
pub use layers::Layer;
pub use network::{Input, Network};
pub use plan::{Plan, Scratch};
pub use sharing::shared_with_outside;
pub use states::Pivots;
