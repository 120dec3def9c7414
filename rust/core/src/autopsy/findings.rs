//! What a teardown or an inspection found, and which parts can then have been the last to fail.

use crate::Result;
use crate::error::require;
use crate::run::Run;
use crate::structure::{Graph, Pivots};

#[derive(Debug, Clone)]
pub struct Finding {
    /// Whether each part works; `None` if it was not inspected.
    pub working: Vec<Option<bool>>,
    /// Whether the system has just failed, and is not still running.
    pub failed: bool,
    pub cause: Option<usize>,
}

impl Finding {
    pub(super) fn is_complete(&self) -> bool {
        self.working.iter().all(Option::is_some)
    }

    pub(super) fn at_best(&self) -> Vec<bool> {
        self.working.iter().map(|part| part.unwrap_or(true)).collect()
    }
}

/// Searches the states of one structure, with a decision diagram only if one is needed.
pub(super) struct Examiner<'a> {
    graph: &'a Graph,
    pivots: Option<Pivots>,
    nodes: Vec<bool>,
}

impl<'a> Examiner<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, pivots: None, nodes: Vec::new() }
    }

    /// Whether each part works, in some state that fits the finding with `part` the last to fail.
    pub fn state_with_cause(
        &mut self,
        finding: &Finding,
        part: usize,
    ) -> Result<Option<Vec<bool>>> {
        if finding.working[part] == Some(true) || finding.cause.is_some_and(|cause| cause != part) {
            return Ok(None);
        }
        if finding.is_complete() {
            let mut state = finding.at_best();
            let stopped = !self.graph.works(&state, &mut self.nodes);
            return Ok((stopped && is_pivot(self.graph, &mut state, part, &mut self.nodes))
                .then_some(state));
        }
        let pivots = match &mut self.pivots {
            Some(pivots) => pivots,
            unbuilt => unbuilt.insert(Pivots::new(self.graph)?),
        };
        Ok(pivots.state(&finding.working, part))
    }

    /// The parts that can have been the last to fail. There are none in a running system.
    pub fn causes(&mut self, finding: &Finding, run: &Run) -> Result<Vec<usize>> {
        let mut causes = Vec::new();
        for part in (0..finding.working.len()).filter(|_| finding.failed) {
            run.check()?;
            causes.extend(self.state_with_cause(finding, part)?.map(|_| part));
        }
        Ok(causes)
    }
}

/// Whether a stopped system would work if only its dead `part` did.
pub(super) fn is_pivot(
    graph: &Graph,
    state: &mut [bool],
    part: usize,
    nodes: &mut Vec<bool>,
) -> bool {
    state[part] = true;
    let works = graph.works(state, nodes);
    state[part] = false;
    works
}

/// For each finding, the parts that can have been the last to fail; `None` if it contradicts the
/// structure.
pub fn possible_causes(
    graph: &Graph,
    findings: &[Finding],
    run: &Run,
) -> Result<Vec<Option<Vec<usize>>>> {
    let parts = graph.part_numbers().iter().flatten().count();
    require(
        findings.iter().all(|one| one.working.len() == parts),
        "a finding must cover each part",
    )?;
    run.deep(graph.gates().len(), || {
        let mut examiner = Examiner::new(graph);
        let examine = |finding: &Finding| {
            let causes = examiner.causes(finding, run)?;
            let runs = !finding.failed && graph.works(&finding.at_best(), &mut examiner.nodes);
            Ok((runs || !causes.is_empty()).then_some(causes))
        };
        findings.iter().map(examine).collect()
    })
}
