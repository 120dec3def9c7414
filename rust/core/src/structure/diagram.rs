//! Reduced, ordered decision diagrams of monotone functions.
//!
//! All gates share one table of nodes, so that k-of-n costs k·n steps and the size limit trips
//! while a diagram is still being built. Libraries that copy a diagram at each step give neither.

use rustc_hash::FxHashMap;

use super::graph::Gate;
use crate::{Error, Result};

pub const FALSE: u32 = 0;
pub const TRUE: u32 = 1;
const MOST_STEPS: usize = 2_000_000;

pub fn too_tangled() -> Error {
    Error::TooLarge(
        "the structure is too tangled to evaluate exactly: its decision diagram passes the size limit. \
         Name independent subsystems as separate blocks, or share fewer parts and types between them"
            .into(),
    )
}

/// One step of a formula. Steps refer to earlier ones, and the last is the result.
pub enum Term {
    Variable(usize),
    Gate(Gate),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Branch {
    pub level: u32,
    pub low: u32,
    pub high: u32,
}

/// Distinct branches, children before parents, after the two terminals.
pub struct Table {
    pub branches: Vec<Branch>,
    known: FxHashMap<Branch, u32>,
    steps: usize,
}

impl Table {
    pub fn new() -> Self {
        let terminal = |value| Branch { level: u32::MAX, low: value, high: value };
        Self {
            branches: vec![terminal(FALSE), terminal(TRUE)],
            known: FxHashMap::default(),
            steps: 0,
        }
    }

    pub fn get(&self, node: u32) -> Branch {
        self.branches[node as usize]
    }

    pub fn intern(&mut self, branch: Branch) -> u32 {
        *self.known.entry(branch).or_insert_with(|| {
            self.branches.push(branch);
            self.branches.len() as u32 - 1
        })
    }

    /// Counts one step against the size limit.
    pub fn spend(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps > MOST_STEPS { Err(too_tangled()) } else { Ok(()) }
    }
}

pub struct Diagram {
    pub table: Table,
    pub root: u32,
    choices: FxHashMap<[u32; 3], u32>,
}

impl Diagram {
    /// The diagram of a formula, with each variable at the level given for it.
    pub fn build(terms: &[Term], levels: &[usize]) -> Result<Self> {
        let mut diagram = Self { table: Table::new(), root: FALSE, choices: FxHashMap::default() };
        let mut built: Vec<u32> = Vec::with_capacity(terms.len());
        for term in terms {
            diagram.root = match term {
                Term::Variable(variable) => diagram.table.intern(Branch {
                    level: levels[*variable] as u32,
                    low: FALSE,
                    high: TRUE,
                }),
                Term::Gate(gate) => diagram.at_least(
                    gate.needed,
                    gate.children.iter().map(|&child| built[child]).collect(),
                )?,
            };
            built.push(diagram.root);
        }
        Ok(diagram)
    }

    /// Where `node` leads when the variable at `level` is false, and when it is true.
    pub fn split(&self, node: u32, level: u32) -> (u32, u32) {
        let branch = self.table.get(node);
        if branch.level == level { (branch.low, branch.high) } else { (node, node) }
    }

    fn at_least(&mut self, needed: usize, mut children: Vec<u32>) -> Result<u32> {
        // Deepest first, so that each child lands on top of what is built.
        children.sort_by_key(|&child| std::cmp::Reverse(self.table.get(child).level));
        // enough[k]: at least k of the children taken so far work.
        let mut enough = vec![FALSE; needed + 1];
        enough[0] = TRUE;
        for (taken, &child) in children.iter().enumerate() {
            let fewest_useful = needed.saturating_sub(children.len() - taken - 1).max(1);
            for k in (fewest_useful..=needed.min(taken + 1)).rev() {
                enough[k] = self.choose(child, enough[k - 1], enough[k])?;
            }
        }
        Ok(enough[needed])
    }

    pub fn choose(&mut self, test: u32, then: u32, otherwise: u32) -> Result<u32> {
        self.table.spend()?;
        if test == TRUE || then == otherwise {
            return Ok(then);
        }
        if test == FALSE {
            return Ok(otherwise);
        }
        if (then, otherwise) == (TRUE, FALSE) {
            return Ok(test);
        }
        let key = [test, then, otherwise];
        if let Some(&known) = self.choices.get(&key) {
            return Ok(known);
        }
        let level = key.iter().fold(u32::MAX, |level, &node| level.min(self.table.get(node).level));
        let [test, then, otherwise] = key.map(|node| self.split(node, level));
        let low = self.choose(test.0, then.0, otherwise.0)?;
        let high = self.choose(test.1, then.1, otherwise.1)?;
        let node = if low == high { low } else { self.table.intern(Branch { level, low, high }) };
        self.choices.insert(key, node);
        Ok(node)
    }
}
