//! A decision diagram recast as layers, each of which reads one independent input.
//!
//! Parts of one type are not independent, but given how many of them work, every arrangement is
//! equally likely. So a type is one input, that number, and the arrangements are summed here, once.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::diagram::{Diagram, FALSE, TRUE, too_tangled};
use crate::Result;

const MOST_STEPS: usize = 3_000_000;
/// The limit on the arithmetic for one variance, which visits pairs of states.
const MOST_PAIR_STEPS: usize = 100_000_000;

type Links = Rc<[(u32, f64)]>;

/// For each state and each number of working units in the input, the chances of the next states.
/// States 0 (failed) and 1 (working) are final, and have no links.
#[derive(Debug)]
pub struct Layer {
    pub input: usize,
    pub states: usize,
    pub outcomes: usize,
    starts: Vec<u32>,
    links: Vec<(u32, f64)>,
}

impl Layer {
    pub fn links(&self, state: usize, working: usize) -> &[(u32, f64)] {
        let row = (state - 2) * self.outcomes + working;
        &self.links[self.starts[row] as usize..self.starts[row + 1] as usize]
    }

    /// The failed and working link of each state from 2 on, if the layer is a plain two-way branch.
    pub fn two_way(&self) -> Option<&[[(u32, f64); 2]]> {
        (self.outcomes == 2 && self.links.len() + 1 == self.starts.len())
            .then(|| self.links.as_chunks().0)
    }

    pub(super) fn link_count(&self) -> usize {
        self.links.len()
    }
}

/// A node of the diagram, and how many parts yet to be visited work, for each type half visited.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    node: u32,
    working: Vec<(u32, u32)>,
}

/// The layers, and the arithmetic that one variance takes. The first layer starts in state 2.
pub fn build(diagram: &Diagram, input_at: &[usize]) -> Result<(Vec<Layer>, usize)> {
    let mut seen = vec![0; input_at.len()];
    let mut remaining = vec![0; input_at.len()];
    for (level, &input) in input_at.iter().enumerate().rev() {
        seen[input] += 1;
        remaining[level] = seen[input];
    }
    let openings: Vec<usize> =
        (0..input_at.len()).filter(|&at| remaining[at] == seen[input_at[at]]).collect();
    let mut walk = Walk {
        diagram,
        input_at,
        remaining,
        end: 0,
        steps: 0,
        next: Vec::new(),
        known: FxHashMap::default(),
    };
    let mut states = vec![State { node: diagram.root, working: Vec::new() }];
    let (mut layers, mut pair_steps) = (Vec::new(), 0_usize);
    for (rank, &level) in openings.iter().enumerate() {
        walk.end = openings.get(rank + 1).copied().unwrap_or(input_at.len());
        walk.known = FxHashMap::default();
        let input = input_at[level];
        let outcomes = seen[input] as usize + 1;
        let mut layer =
            Layer { input, states: states.len() + 2, outcomes, starts: vec![0], links: Vec::new() };
        for state in &states {
            for working in 0..outcomes {
                let mut opened = state.clone();
                opened.working.push((input as u32, working as u32));
                layer.links.extend_from_slice(&walk.follow(level, opened)?);
                layer.starts.push(layer.links.len() as u32);
            }
        }
        let mixing =
            if layer.two_way().is_some() { 0 } else { outcomes * outcomes * (walk.next.len() + 3) };
        pair_steps += states.len() * (2 * layer.links.len() + mixing);
        if pair_steps > MOST_PAIR_STEPS {
            return Err(too_tangled());
        }
        states = std::mem::take(&mut walk.next);
        layers.push(layer);
    }
    Ok((layers, pair_steps))
}

struct Walk<'a> {
    diagram: &'a Diagram,
    input_at: &'a [usize],
    /// At each level, the parts of its input at that level or below.
    remaining: Vec<u32>,
    end: usize,
    steps: usize,
    next: Vec<State>,
    known: FxHashMap<(usize, State), Links>,
}

impl Walk<'_> {
    /// The chances of each state of the next layer, from `state` at `level`.
    fn follow(&mut self, level: usize, state: State) -> Result<Links> {
        if state.node == FALSE || state.node == TRUE {
            return Ok(Rc::new([(state.node, 1.0)]));
        }
        let key = (level, state);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let links: Links = if level == self.end {
            self.next.push(key.1.clone());
            Rc::new([(self.next.len() as u32 + 1, 1.0)])
        } else {
            self.branch(level, &key.1)?
        };
        // A remembered state costs about as much as several links.
        self.steps += 3 + links.len() + key.1.working.len();
        if self.steps > MOST_STEPS {
            return Err(too_tangled());
        }
        self.known.insert(key, links.clone());
        Ok(links)
    }

    fn branch(&mut self, level: usize, state: &State) -> Result<Links> {
        let (input, remaining) = (self.input_at[level] as u32, self.remaining[level]);
        let slot = state
            .working
            .iter()
            .position(|open| open.0 == input)
            .expect("its layer opened the input");
        let working = state.working[slot].1;
        let (low, high) = self.diagram.split(state.node, level as u32);
        let mut links = Vec::new();
        for (node, ways, used) in [(low, remaining - working, 0), (high, working, 1)] {
            if ways > 0 {
                let mut next = State { node, working: state.working.clone() };
                next.working[slot].1 -= used;
                if remaining == 1 {
                    next.working.remove(slot);
                }
                let share = f64::from(ways) / f64::from(remaining);
                links.extend(
                    self.follow(level + 1, next)?.iter().map(|&(to, chance)| (to, chance * share)),
                );
            }
        }
        links.sort_by_key(|link| link.0);
        Ok(links
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|link| link.1).sum()))
            .collect())
    }
}
