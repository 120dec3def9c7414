//! For each part, the event that some minimal cut set which holds it has wholly failed.
//!
//! With the part failed, that is so exactly when failing fewer of the others can make it critical.
//! So the event is a closure of the states in which it is critical, and no cut set is listed.

use rustc_hash::FxHashMap;

use super::diagram::{Branch, Diagram, FALSE, TRUE};
use crate::Result;
use crate::numeric::Chance;

pub struct CutUnions {
    /// Children before parents, after the two terminals.
    branches: Vec<Branch>,
    /// For each part, the event among the other parts.
    roots: Vec<u32>,
}

struct Builder {
    diagram: Diagram,
    closures: FxHashMap<u32, u32>,
}

impl Builder {
    fn branch(&mut self, level: u32, low: u32, high: u32) -> Result<u32> {
        self.diagram.table.spend()?;
        Ok(if low == high { low } else { self.diagram.table.intern(Branch { level, low, high }) })
    }

    /// The states of the other parts in which the part at `level` decides `node`.
    fn critical(&mut self, node: u32, level: u32, known: &mut FxHashMap<u32, u32>) -> Result<u32> {
        let branch = self.diagram.table.get(node);
        if branch.level > level {
            return Ok(FALSE);
        }
        if let Some(&found) = known.get(&node) {
            return Ok(found);
        }
        let found = if branch.level == level {
            self.diagram.choose(branch.low, FALSE, branch.high)?
        } else {
            let low = self.critical(branch.low, level, known)?;
            let high = self.critical(branch.high, level, known)?;
            self.branch(branch.level, low, high)?
        };
        known.insert(node, found);
        Ok(found)
    }

    /// The states that further failures lead to from those of `node`.
    fn closure(&mut self, node: u32) -> Result<u32> {
        if node <= TRUE {
            return Ok(node);
        }
        if let Some(&found) = self.closures.get(&node) {
            return Ok(found);
        }
        let Branch { level, low, high } = self.diagram.table.get(node);
        let (failed, working) = (self.closure(low)?, self.closure(high)?);
        let either = self.diagram.choose(working, TRUE, failed)?;
        let found = self.branch(level, either, working)?;
        self.closures.insert(node, found);
        Ok(found)
    }
}

impl CutUnions {
    /// `diagram` has each part at the level of its number.
    pub fn new(diagram: Diagram, parts: usize) -> Result<Self> {
        let root = diagram.root;
        let mut builder = Builder { diagram, closures: FxHashMap::default() };
        let mut roots = Vec::with_capacity(parts);
        for part in 0..parts as u32 {
            let critical = builder.critical(root, part, &mut FxHashMap::default())?;
            roots.push(builder.closure(critical)?);
        }
        Ok(Self::only_what_is_used(&builder.diagram.table.branches, roots))
    }

    fn only_what_is_used(all: &[Branch], roots: Vec<u32>) -> Self {
        let mut used = vec![false; all.len()];
        roots.iter().for_each(|&root| used[root as usize] = true);
        for (node, branch) in all.iter().enumerate().rev() {
            if used[node] {
                used[branch.low as usize] = true;
                used[branch.high as usize] = true;
            }
        }
        let (mut branches, mut place) = (all[..2].to_vec(), vec![FALSE; all.len()]);
        place[TRUE as usize] = TRUE;
        for (node, &Branch { level, low, high }) in all.iter().enumerate().skip(2) {
            if used[node] {
                place[node] = branches.len() as u32;
                branches.push(Branch {
                    level,
                    low: place[low as usize],
                    high: place[high as usize],
                });
            }
        }
        Self { branches, roots: roots.iter().map(|&root| place[root as usize]).collect() }
    }

    pub fn work(&self) -> usize {
        4 * self.branches.len()
    }

    /// Writes the chance of each part's event, given each part's own chance.
    pub fn chances(&self, case: &[Chance], found: &mut [f64]) {
        let mut values = Vec::with_capacity(self.branches.len());
        values.extend([0.0, 1.0]);
        for &Branch { level, low, high } in &self.branches[2..] {
            let part = case[level as usize];
            values.push(part.fails * values[low as usize] + part.works * values[high as usize]);
        }
        for ((found, part), &root) in found.iter_mut().zip(case).zip(&self.roots) {
            *found = part.fails * values[root as usize];
        }
    }
}
