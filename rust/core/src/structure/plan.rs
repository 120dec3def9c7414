//! A structure broken into independent pieces.

use super::network::{Input, Network};
use crate::numeric::{Chance, binomial};

/// The pieces at each level are independent of one another. A *source* is one unknown life
/// distribution: a part's, a type's, or that of a subsystem treated as a whole.
#[derive(Debug)]
pub enum Plan {
    Unit(usize),
    Series(Vec<Plan>),
    Parallel(Vec<Plan>),
    Network(Box<Network>),
}

impl Plan {
    /// The chance that the structure works, given each source's.
    pub fn chance(&self, sources: &[Chance], scratch: &mut Scratch) -> Chance {
        self.chance_by(sources, &|source, count| binomial(count, sources[source]), scratch)
    }

    /// The same, where `alike(source, count)` gives the chances that 0, 1, … `count` parts of one
    /// type work, which need not be binomial.
    pub fn chance_by(
        &self,
        sources: &[Chance],
        alike: &impl Fn(usize, usize) -> Vec<f64>,
        scratch: &mut Scratch,
    ) -> Chance {
        match self {
            Self::Unit(source) => sources[*source],
            Self::Series(blocks) => blocks.iter().fold(Chance::WORKING, |all, block| {
                all.and(block.chance_by(sources, alike, scratch))
            }),
            Self::Parallel(blocks) => blocks.iter().fold(Chance::FAILED, |any, block| {
                any.or(block.chance_by(sources, alike, scratch))
            }),
            Self::Network(network) => {
                let (first_count, first_start) = (scratch.counts.len(), scratch.starts.len());
                for input in &network.inputs {
                    scratch.starts.push(scratch.counts.len());
                    match input {
                        Input::Block(block) => {
                            let chance = block.chance_by(sources, alike, scratch);
                            scratch.counts.extend([chance.fails, chance.works]);
                        }
                        Input::Alike { source, count } => {
                            scratch.counts.extend(alike(*source, *count))
                        }
                    }
                }
                scratch.starts.push(scratch.counts.len());
                let Scratch { counts, starts, values } = scratch;
                let own = &starts[first_start..];
                let chance = network.chance(|input| &counts[own[input]..own[input + 1]], values);
                counts.truncate(first_count);
                starts.truncate(first_start);
                chance
            }
        }
    }

    /// Visits this plan and every plan inside it.
    fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        match self {
            Self::Unit(_) => {}
            Self::Series(blocks) | Self::Parallel(blocks) => {
                blocks.iter().for_each(|block| block.visit(visitor))
            }
            Self::Network(network) => {
                for input in &network.inputs {
                    if let Input::Block(block) = input {
                        block.visit(visitor);
                    }
                }
            }
        }
    }

    /// Numbers the sources that the plan reads from zero, and returns their former numbers.
    pub fn renumber_sources(&mut self) -> Vec<usize> {
        let (mut former, mut pending) = (Vec::new(), vec![self]);
        // Each source stands once in a plan, because its pieces are independent.
        let mut renumber = |source: &mut usize| {
            former.push(*source);
            *source = former.len() - 1;
        };
        while let Some(plan) = pending.pop() {
            match plan {
                Self::Unit(source) => renumber(source),
                Self::Series(blocks) | Self::Parallel(blocks) => pending.extend(blocks),
                Self::Network(network) => {
                    for input in &mut network.inputs {
                        match input {
                            Input::Block(block) => pending.push(block),
                            Input::Alike { source, .. } => renumber(source),
                        }
                    }
                }
            }
        }
        former
    }

    /// Whether this is only distinct sources in series, at any depth.
    pub fn is_chain(&self) -> bool {
        let mut chain = true;
        self.visit(&mut |plan| chain &= matches!(plan, Self::Unit(_) | Self::Series(_)));
        chain
    }

    /// The rough arithmetic for one mean, or for one variance.
    pub fn work(&self, variance: bool) -> usize {
        let mut work = 0;
        self.visit(&mut |plan| {
            work += match plan {
                Self::Network(network) if variance => network.pair_steps + network.steps(),
                Self::Network(network) => network.steps(),
                _ => 10,
            }
        });
        work
    }
}

/// Buffers that let a plan be evaluated many times without allocating.
#[derive(Default)]
pub struct Scratch {
    /// A stack of the inputs of the networks being evaluated, and where each input starts.
    counts: Vec<f64>,
    starts: Vec<usize>,
    values: [Vec<Chance>; 2],
}
