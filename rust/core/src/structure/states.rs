//! Questions about one state of the parts, which may be known only in part.

use rustc_hash::FxHashSet;

use super::diagram::{Diagram, FALSE, TRUE};
use super::graph::Graph;
use crate::Result;

impl Graph {
    /// Whether the structure works, given whether each part does. `nodes` is a buffer.
    pub fn works(&self, parts: &[bool], nodes: &mut Vec<bool>) -> bool {
        nodes.clear();
        let mut parts = parts.iter();
        for gate in self.gates() {
            nodes.push(if gate.children.is_empty() {
                parts.next() == Some(&true)
            } else {
                gate.children.iter().filter(|&&child| nodes[child]).count() >= gate.needed
            });
        }
        nodes[self.root()]
    }
}

/// Finds states in which one part alone decides whether the structure works.
/// Its methods recurse once for each part.
pub struct Pivots(Diagram);

impl Pivots {
    pub fn new(graph: &Graph) -> Result<Self> {
        graph.diagram().map(Self)
    }

    /// Whether each part works, in some state that agrees with `known` and in which `pivot`, shown
    /// as failed, is decisive.
    pub fn state(&self, known: &[Option<bool>], pivot: usize) -> Option<Vec<bool>> {
        let mut state: Vec<bool> = known.iter().map(|part| part.unwrap_or(true)).collect();
        state[pivot] = false;
        let mut search =
            Search { diagram: &self.0, known, pivot, state, tried: FxHashSet::default() };
        search.separates(self.0.root, self.0.root).then_some(search.state)
    }
}

struct Search<'a> {
    diagram: &'a Diagram,
    known: &'a [Option<bool>],
    pivot: usize,
    state: Vec<bool>,
    tried: FxHashSet<(u32, u32)>,
}

impl Search<'_> {
    /// Whether the remaining parts can lead `with` (the pivot working) to work, and `without` to fail.
    fn separates(&mut self, with: u32, without: u32) -> bool {
        if with == FALSE || without == TRUE || !self.tried.insert((with, without)) {
            return false;
        }
        if (with, without) == (TRUE, FALSE) {
            return true;
        }
        let level = self.diagram.table.get(with).level.min(self.diagram.table.get(without).level);
        let (with, without) = (self.diagram.split(with, level), self.diagram.split(without, level));
        let part = level as usize;
        if part == self.pivot {
            return self.separates(with.1, without.0);
        }
        for (works, with, without) in [(true, with.1, without.1), (false, with.0, without.0)] {
            if self.known[part] != Some(!works) && self.separates(with, without) {
                self.state[part] = works;
                return true;
            }
        }
        false
    }
}
