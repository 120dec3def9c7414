//! Carries evidence up a structure: a subsystem's parts are the prior for its own tests.

use std::sync::Arc;

use super::curve::Curve;
use super::matching::{Outline, Unmatched};
use super::process::Process;
use crate::error::require;
use crate::run::Run;
use crate::structure::{Graph, Plan, shared_with_outside};
use crate::{Error, Result};

/// How much the parts' evidence weighs against a subsystem's own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fusion {
    /// As many units as the weakest link has.
    Weakest,
    /// As many as match the second moment, knot by knot.
    Moments,
}

/// The posterior of every node of a structure.
#[derive(Debug)]
pub struct System {
    graph: Arc<Graph>,
    source_of: Vec<Option<usize>>,
    sources: Vec<Arc<Process>>,
}

impl System {
    /// `source_of` gives each part's entry in `sources`. `tested` holds the subsystems that have
    /// evidence of their own, children first.
    pub fn fit(
        graph: Arc<Graph>,
        source_of: Vec<Option<usize>>,
        sources: Vec<Arc<Process>>,
        tested: &[(usize, Arc<Process>)],
        fusion: Fusion,
        run: &Run,
    ) -> Result<Self> {
        let nodes: Vec<usize> = tested.iter().map(|(node, _)| *node).collect();
        require(
            source_of.len() == graph.gates().len()
                && source_of.iter().flatten().all(|&source| source < sources.len())
                && nodes.is_sorted_by(|a, b| a < b)
                && nodes.iter().all(|&node| source_of.get(node) == Some(&None)),
            "the evidence does not match the structure",
        )?;
        if !nodes.is_empty()
            && let Some((node, source)) =
                run.deep(graph.root(), || Ok(shared_with_outside(&graph, &source_of, &nodes)))?
        {
            return Err(Error::Shared { node, source_index: source });
        }
        let knots = sources.iter().map(|process| process.ages().len()).sum();
        run.map(sources.len(), knots, |source| {
            sources[source].prepare();
            Ok(())
        })?;
        let mut system = Self { graph, source_of, sources };
        for (node, own) in tested {
            let fused = fuse(&system.curve(*node, run)?, own, fusion, run)?;
            system.source_of[*node] = Some(system.sources.len());
            system.sources.push(Arc::new(fused));
        }
        Ok(system)
    }

    pub fn curve(&self, node: usize, run: &Run) -> Result<Curve> {
        let mut plan = Plan::compile(&self.graph, node, &self.source_of, run)?;
        let used = plan.renumber_sources();
        Ok(Curve::new(plan, used.into_iter().map(|source| self.sources[source].clone()).collect()))
    }
}

fn fuse(parts: &Curve, own: &Process, fusion: Fusion, run: &Run) -> Result<Process> {
    let outline = Outline::new(parts, run)?;
    let weights = match fusion {
        Fusion::Weakest => outline.support.before.clone(),
        Fusion::Moments => outline.matched_weights(Unmatched::Ignore, run)?,
    };
    let (mut table, support) = outline.process(weights, run)?.plus(own).into_parts();
    // Where neither side has any weight, the parts' posterior is all there is: keep its fall.
    let mut place = 0;
    let mut unweighted = Vec::new();
    for (knot, &age) in parts.knots().iter().enumerate() {
        place += crate::numeric::gallop(&table.ages()[place..], |other| other < age);
        if outline.hazards[knot] > 0.0 && table.at_risk()[place] == 0.0 {
            unweighted.push((knot, place));
        }
    }
    if !unweighted.is_empty() {
        let weights = outline.matched_weights(Unmatched::CatchUp, run)?;
        for (knot, place) in unweighted {
            table.set(place, outline.hazards[knot] * weights[knot], weights[knot]);
        }
    }
    Process::new(table, support)
}
