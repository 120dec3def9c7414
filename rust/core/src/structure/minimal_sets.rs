//! Minimal path and cut sets, held in a zero-suppressed diagram instead of a list.

use rustc_hash::FxHashMap;

use super::diagram::{Branch, Diagram, FALSE, TRUE, Table};
use crate::Result;

/// A family of sets of levels. A branch holds the sets of `low`, and those of `high` with its
/// level added; `FALSE` holds no set, and `TRUE` the empty one.
#[derive(Debug)]
pub struct Family {
    branches: Vec<Branch>,
    root: u32,
}

impl Family {
    /// The minimal cut sets of a monotone function, or else its minimal path sets.
    pub fn minimal(diagram: &Diagram, cuts: bool) -> Result<Self> {
        let mut search = Search {
            diagram,
            cuts,
            table: Table::new(),
            minimal: FxHashMap::default(),
            lacking: FxHashMap::default(),
        };
        let root = search.minimal(diagram.root)?;
        Ok(Self { branches: search.table.branches, root })
    }

    /// A value for each node, built upward from those of the two terminals.
    fn fold<T: Copy>(&self, terminals: [T; 2], step: impl Fn(u32, T, T) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(self.branches.len());
        values.extend(terminals);
        for branch in &self.branches[2..] {
            values.push(step(
                branch.level,
                values[branch.low as usize],
                values[branch.high as usize],
            ));
        }
        values
    }

    /// The number of sets, and of members in all of them.
    pub fn size(&self) -> (f64, f64) {
        self.fold([(0.0, 0.0), (1.0, 0.0)], |_, low, high| {
            (low.0 + high.0, low.1 + high.1 + high.0)
        })[self.root as usize]
    }

    pub fn list(&self) -> Vec<Vec<usize>> {
        let mut sets = Vec::new();
        let mut members = Vec::new();
        let mut pending = vec![(self.root, 0)];
        while let Some((mut node, kept)) = pending.pop() {
            members.truncate(kept);
            while node > TRUE {
                let branch = self.branches[node as usize];
                pending.push((branch.low, members.len()));
                members.push(branch.level as usize);
                node = branch.high;
            }
            if node == TRUE {
                sets.push(members.clone());
            }
        }
        sets
    }

    /// The set with the largest sum of finite weights.
    pub fn heaviest(&self, weight: impl Fn(usize) -> f64) -> Vec<usize> {
        let best = self.fold([f64::NEG_INFINITY, 0.0], |level, low, high| {
            let with = high + weight(level as usize);
            if with > low { with } else { low }
        });
        let mut members = Vec::new();
        let mut node = self.root;
        while node > TRUE {
            let branch = self.branches[node as usize];
            let included = best[node as usize] > best[branch.low as usize];
            members.extend(included.then_some(branch.level as usize));
            node = if included { branch.high } else { branch.low };
        }
        members
    }
}

struct Search<'a> {
    diagram: &'a Diagram,
    cuts: bool,
    table: Table,
    minimal: FxHashMap<u32, u32>,
    lacking: FxHashMap<(u32, u32), u32>,
}

impl Search<'_> {
    /// The terminal that a set must force: failure for cuts, success for paths.
    fn goal(&self) -> u32 {
        if self.cuts { FALSE } else { TRUE }
    }

    /// Where `node` leads when the part at `level` is outside the set, and when it is inside.
    fn split(&self, node: u32, level: u32) -> (u32, u32) {
        let (failed, working) = self.diagram.split(node, level);
        if self.cuts { (working, failed) } else { (failed, working) }
    }

    fn join(&mut self, level: u32, low: u32, high: u32) -> u32 {
        if high == FALSE { low } else { self.table.intern(Branch { level, low, high }) }
    }

    fn minimal(&mut self, node: u32) -> Result<u32> {
        if node <= TRUE {
            return Ok(u32::from(node == self.goal()));
        }
        if let Some(&known) = self.minimal.get(&node) {
            return Ok(known);
        }
        let level = self.diagram.table.get(node).level;
        let (outside, inside) = self.split(node, level);
        let low = self.minimal(outside)?;
        // A set needs this part only if the rest of it is not enough.
        let high = self.minimal(inside)?;
        let high = self.lacking(high, outside)?;
        let family = self.join(level, low, high);
        self.minimal.insert(node, family);
        Ok(family)
    }

    /// The sets of `family` that do not force `node` to the goal.
    fn lacking(&mut self, family: u32, node: u32) -> Result<u32> {
        if family == FALSE || node == self.goal() {
            return Ok(FALSE);
        }
        if node <= TRUE || family == TRUE {
            return Ok(family);
        }
        if let Some(&known) = self.lacking.get(&(family, node)) {
            return Ok(known);
        }
        self.table.spend()?;
        let sets = self.table.get(family);
        let level = sets.level.min(self.diagram.table.get(node).level);
        let (outside, inside) = self.split(node, level);
        let (without, with) =
            if sets.level == level { (sets.low, sets.high) } else { (family, FALSE) };
        let (low, high) = (self.lacking(without, outside)?, self.lacking(with, inside)?);
        let kept = self.join(level, low, high);
        self.lacking.insert((family, node), kept);
        Ok(kept)
    }
}
