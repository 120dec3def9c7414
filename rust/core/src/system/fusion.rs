//! Carries evidence up a structure: a subsystem's parts are the prior for its own tests.

use std::sync::Arc;

use super::curve::Curve;
use super::matching::{Outline, Unmatched};
use super::process::Process;
use crate::error::require;
use crate::run::Run;
use crate::structure::{Graph, Plan, shared_with_outside};
use crate::{Error, Result};

/// Failures of the parts are worth a warning when at least this many get no weight, and the
/// block's curve falls over them by this much less than theirs.
const OVERRULED_KNOTS: usize = 5;
const OVERRULED_FALL: f64 = 0.3;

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
    /// Blocks whose own tests stand in for failures of their parts and show far less of a fall,
    /// each with the age from which they do.
    pub overruled: Vec<(usize, f64)>,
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
        let mut system = Self { graph, source_of, sources, overruled: Vec::new() };
        for (node, own) in tested {
            let (fused, overruled) = fuse(&system.curve(*node, run)?, own, fusion, run)?;
            system.overruled.extend(overruled.map(|age| (*node, age)));
            system.source_of[*node] = Some(system.sources.len());
            system.sources.push(Arc::new(fused));
        }
        Ok(system)
    }

    pub fn curve(&self, node: usize, run: &Run) -> Result<Curve> {
        self.compile(node, &self.source_of, run)
    }

    /// What a block's parts predict of it, without its own evidence.
    pub fn predicted(&self, node: usize, run: &Run) -> Result<Curve> {
        let is_block = self.graph.gates().get(node).is_some_and(|gate| !gate.children.is_empty());
        require(is_block, "only a block has parts")?;
        let mut source_of = self.source_of.clone();
        source_of[node] = None;
        self.compile(node, &source_of, run)
    }

    fn compile(&self, node: usize, source_of: &[Option<usize>], run: &Run) -> Result<Curve> {
        let mut plan = Plan::compile(&self.graph, node, source_of, run)?;
        let used = plan.renumber_sources();
        Ok(Curve::new(plan, used.into_iter().map(|source| self.sources[source].clone()).collect()))
    }
}

/// The block's process, and the age from which its own tests overrule its parts', if they do.
fn fuse(parts: &Curve, own: &Process, fusion: Fusion, run: &Run) -> Result<(Process, Option<f64>)> {
    let outline = Outline::new(parts, run)?;
    let weights = match fusion {
        Fusion::Weakest => outline.support.before.clone(),
        Fusion::Moments => outline.matched_weights(Unmatched::Ignore, run)?,
    };
    // Hazards of the parts that get no weight, by whether the block has a whole unit there.
    let own_units = |knot: usize| {
        let next = own.ages().partition_point(|&age| age < parts.knots()[knot]);
        own.table().at_risk().get(next).copied().unwrap_or(0.0)
    };
    let (replaced, orphaned): (Vec<usize>, Vec<usize>) = (0..weights.len())
        .filter(|&knot| weights[knot] == 0.0 && outline.hazards[knot] > 0.0)
        .partition(|&knot| own_units(knot) >= 1.0);
    let (mut table, mut support) = outline.process(weights, run)?.plus(own).into_parts();
    if let Some(support) = support.as_mut().filter(|_| !orphaned.is_empty()) {
        // There the parts' posterior is nearly all there is, so its fall is kept.
        let weights = outline.matched_weights(Unmatched::CatchUp, run)?;
        for knot in orphaned {
            let place = table.ages().partition_point(|&age| age < parts.knots()[knot]);
            let failures = outline.hazards[knot] * weights[knot];
            table.set(
                place,
                table.failures()[place] + failures,
                table.at_risk()[place] + weights[knot],
            );
            if parts.plan.is_chain() {
                support.hopeful[place] += failures;
            }
        }
    }
    let fused = Process::new(table, support)?;
    let overruled = replaced.first().zip(replaced.last()).and_then(|(&first, &last)| {
        let (from, to, mut cursor) = (parts.knots()[first], parts.knots()[last], fused.cursor());
        cursor.advance(|age| age < from);
        let falls = replaced.iter().map(|&knot| 1.0 - outline.hazards[knot]);
        let by_parts = cursor.moments(false).mean.works * falls.product::<f64>();
        cursor.advance(|age| age <= to);
        let gap = cursor.moments(false).mean.works - by_parts;
        (gap > OVERRULED_FALL && replaced.len() >= OVERRULED_KNOTS).then_some(from)
    });
    Ok((fused, overruled))
}
