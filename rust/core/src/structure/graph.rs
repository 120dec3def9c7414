//! A structure as the user described it: parts, and gates over them.

use super::diagram::{Diagram, Term};
use super::minimal_sets::Family;
use crate::error::require;
use crate::run::Run;
use crate::{Error, Result};

const MOST_LISTED_MEMBERS: f64 = 5e6;

/// Works while at least `needed` of its children work. With no children it is a part.
#[derive(Debug, Clone)]
pub struct Gate {
    pub needed: usize,
    pub children: Vec<usize>,
}

/// Gates with children before parents. A node with several parents is one physical thing.
#[derive(Debug, Clone)]
pub struct Graph {
    gates: Vec<Gate>,
}

impl Graph {
    pub fn new(gates: Vec<Gate>) -> Result<Self> {
        require(!gates.is_empty(), "a structure needs at least one part")?;
        for (node, gate) in gates.iter().enumerate() {
            require(
                gate.children.iter().all(|&child| child < node),
                "children must come before their parents",
            )?;
            require(
                gate.children.is_empty() || (1..=gate.children.len()).contains(&gate.needed),
                "a gate must need between one and all of its children",
            )?;
        }
        Ok(Self { gates })
    }

    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    pub fn root(&self) -> usize {
        self.gates.len() - 1
    }

    /// For each node, its rank among the parts, or `None` for a gate.
    pub fn part_numbers(&self) -> Vec<Option<usize>> {
        let mut numbers = 0..;
        self.gates
            .iter()
            .map(|gate| if gate.children.is_empty() { numbers.next() } else { None })
            .collect()
    }

    /// The decision diagram, with each part at the level of its number.
    pub(super) fn diagram(&self) -> Result<Diagram> {
        let terms: Vec<Term> = (self.gates.iter().zip(self.part_numbers()))
            .map(|(gate, part)| part.map_or_else(|| Term::Gate(gate.clone()), Term::Variable))
            .collect();
        Diagram::build(&terms, &(0..terms.len()).collect::<Vec<_>>())
    }

    /// The minimal cut sets, or else the minimal path sets, as [`Self::part_numbers`].
    pub fn minimal_sets(&self, cuts: bool, run: &Run) -> Result<Vec<Vec<usize>>> {
        run.deep(self.gates.len(), || {
            let family = Family::minimal(&self.diagram()?, cuts)?;
            let (sets, members) = family.size();
            if members > MOST_LISTED_MEMBERS {
                return Err(Error::TooLarge(format!(
                    "the structure has {sets:.3e} minimal sets with {members:.3e} members; \
                     at most {MOST_LISTED_MEMBERS:e} members can be listed"
                )));
            }
            Ok(family.list())
        })
    }
}
