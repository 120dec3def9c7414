//! Turns a graph into a plan, keeping each decision diagram as small as independence allows.

use rustc_hash::FxHashMap;

use super::diagram::Term;
use super::graph::{Gate, Graph};
use super::network::{Input, Network};
use super::plan::Plan;
use super::sharing::{Sharing, View};
use crate::error::require;
use crate::run::Run;
use crate::{Error, Result};

/// The moments of a type take memory and time in the square of its parts.
const MOST_ALIKE: usize = 1_000;

impl Plan {
    /// The plan for `root`. A node with a source is not looked into; every part must have one.
    pub fn compile(
        graph: &Graph,
        root: usize,
        source_of: &[Option<usize>],
        run: &Run,
    ) -> Result<Self> {
        let gates = graph.gates();
        require(
            root < gates.len() && source_of.len() == gates.len(),
            "the sources do not match the structure",
        )?;
        require(
            gates
                .iter()
                .zip(source_of)
                .all(|(gate, source)| source.is_some() || !gate.children.is_empty()),
            "every part needs a source",
        )?;
        if let Some(source) = source_of[root] {
            return Ok(Self::Unit(source));
        }
        let view = View { graph, source_of };
        run.deep(root, || Compiler { view, sharing: Sharing::find(view, root), run }.module(root))
    }
}

struct Compiler<'a> {
    view: View<'a>,
    sharing: Sharing,
    run: &'a Run<'a>,
}

impl Compiler<'_> {
    fn module(&self, node: usize) -> Result<Plan> {
        if let Some(source) = self.view.source_of[node] {
            return Ok(Plan::Unit(source));
        }
        let gate = &self.view.graph.gates()[node];
        let Some(kind) = Simple::of(gate) else {
            return self.network(gate);
        };
        let blocks =
            self.independent_groups(&gate.children).into_iter().map(|group| match group[..] {
                [only] => self.module(only),
                _ => self.network(&kind.gate(group)),
            });
        Ok(kind.plan(blocks.collect::<Result<_>>()?))
    }

    /// Splits children into groups that share nothing with each other.
    fn independent_groups(&self, children: &[usize]) -> Vec<Vec<usize>> {
        fn leader(leaders: &mut [usize], mut rank: usize) -> usize {
            while leaders[rank] != rank {
                leaders[rank] = leaders[leaders[rank]];
                rank = leaders[rank];
            }
            rank
        }
        let mut leaders: Vec<usize> = (0..children.len()).collect();
        let mut first_user = FxHashMap::default();
        for (rank, &child) in children.iter().enumerate() {
            let mut pending = vec![child];
            while let Some(node) = pending.pop() {
                if let Some(&other) = first_user.get(&node) {
                    let (a, b) = (leader(&mut leaders, rank), leader(&mut leaders, other));
                    leaders[a.max(b)] = a.min(b);
                } else {
                    first_user.insert(node, rank);
                    if !self.sharing.is_module(node) {
                        pending.extend(self.view.below(node));
                    }
                }
            }
        }
        let mut groups = vec![Vec::new(); children.len()];
        for (rank, &child) in children.iter().enumerate() {
            groups[leader(&mut leaders, rank)].push(child);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    fn network(&self, gate: &Gate) -> Result<Plan> {
        self.run.check()?;
        let mut formula = Formula::default();
        self.add_gate(gate, &mut formula)?;
        Ok(Plan::Network(Box::new(Network::build(
            &formula.terms,
            &formula.input_of,
            formula.inputs,
        )?)))
    }

    fn add_gate(&self, gate: &Gate, formula: &mut Formula) -> Result<usize> {
        let kind = Simple::of(gate);
        let (private, shared): (Vec<usize>, Vec<usize>) = gate
            .children
            .iter()
            .partition(|&&child| kind.is_some() && self.sharing.is_private(child));
        let mut children = shared
            .iter()
            .map(|&child| self.add_node(child, formula))
            .collect::<Result<Vec<_>>>()?;
        let gate = match kind {
            Some(kind) => {
                if !private.is_empty() {
                    let blocks =
                        private.iter().map(|&child| self.module(child)).collect::<Result<_>>()?;
                    children.push(formula.add_block(kind.plan(blocks)));
                }
                kind.gate(children)
            }
            None => Gate { needed: gate.needed, children },
        };
        Ok(formula.add_term(Term::Gate(gate)))
    }

    fn add_node(&self, node: usize, formula: &mut Formula) -> Result<usize> {
        if let Some(&term) = formula.term_of_node.get(&node) {
            return Ok(term);
        }
        let term = if self.sharing.is_module(node) {
            let block = self.module(node)?;
            formula.add_block(block)
        } else if let Some(source) = self.view.source_of[node] {
            formula.add_alike(source)?
        } else {
            self.add_gate(&self.view.graph.gates()[node], formula)?
        };
        formula.term_of_node.insert(node, term);
        Ok(term)
    }
}

/// The gates whose children can be regrouped freely.
#[derive(Clone, Copy)]
enum Simple {
    Series,
    Parallel,
}

impl Simple {
    fn of(gate: &Gate) -> Option<Self> {
        if gate.needed == gate.children.len() {
            Some(Self::Series)
        } else {
            (gate.needed == 1).then_some(Self::Parallel)
        }
    }

    fn gate(self, children: Vec<usize>) -> Gate {
        Gate { needed: if matches!(self, Self::Series) { children.len() } else { 1 }, children }
    }

    fn plan(self, mut blocks: Vec<Plan>) -> Plan {
        match self {
            _ if blocks.len() == 1 => blocks.swap_remove(0),
            Self::Series => Plan::Series(blocks),
            Self::Parallel => Plan::Parallel(blocks),
        }
    }
}

#[derive(Default)]
struct Formula {
    terms: Vec<Term>,
    inputs: Vec<Input>,
    input_of: Vec<usize>,
    term_of_node: FxHashMap<usize, usize>,
    input_of_source: FxHashMap<usize, usize>,
}

impl Formula {
    fn add_term(&mut self, term: Term) -> usize {
        self.terms.push(term);
        self.terms.len() - 1
    }

    fn add_variable(&mut self, input: usize) -> usize {
        self.input_of.push(input);
        self.add_term(Term::Variable(self.input_of.len() - 1))
    }

    fn add_block(&mut self, block: Plan) -> usize {
        self.inputs.push(Input::Block(block));
        self.add_variable(self.inputs.len() - 1)
    }

    fn add_alike(&mut self, source: usize) -> Result<usize> {
        let input = *self.input_of_source.entry(source).or_insert_with(|| {
            self.inputs.push(Input::Alike { source, count: 0 });
            self.inputs.len() - 1
        });
        if let Input::Alike { count, .. } = &mut self.inputs[input] {
            *count += 1;
            if *count > MOST_ALIKE {
                return Err(Error::TooLarge(format!(
                    "a structure may have at most {MOST_ALIKE} parts of one type"
                )));
            }
        }
        Ok(self.add_variable(input))
    }
}
