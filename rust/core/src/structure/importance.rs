//! How much each part matters to a structure.

use super::cut_unions::CutUnions;
use super::graph::Graph;
use super::network::Input;
use super::plan::{Plan, Scratch};
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;
use crate::run::Run;

const CASES_PER_TASK: usize = 64;
/// Below this share of the risk, what remains is worked out afresh and not by subtraction.
const CANCELLING: f64 = 1e-3;

/// The risk is the chance that the structure has failed. A ratio to a risk of zero is NaN.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// The risk if the part has failed, less the risk if it works.
    Birnbaum,
    /// The chance, given a failed structure, that repairing the part would restore it.
    Criticality,
    /// The chance, given a failed structure, that a minimal cut set holding the part has failed.
    FussellVesely,
    /// The risk if the part has failed, over the risk.
    RiskAchievement,
    /// The risk, over the risk if the part works.
    RiskReduction,
}

impl Graph {
    /// Each part's importance, for one case after another. `cases` holds each part's chance.
    pub fn importance(&self, measure: Measure, cases: &[Chance], run: &Run) -> Result<Vec<f64>> {
        let numbers = self.part_numbers();
        let parts = numbers.iter().flatten().count();
        require(cases.len().is_multiple_of(parts), "each case needs a chance for each part")?;
        let plan = Plan::compile(self, self.root(), &numbers, run)?;
        let unions = (measure == Measure::FussellVesely)
            .then(|| run.deep(self.gates().len(), || CutUnions::new(self.diagram()?, parts)))
            .transpose()?;
        let tasks: Vec<&[Chance]> = cases.chunks(parts * CASES_PER_TASK).collect();
        let each = 4 * plan.work(false) + unions.as_ref().map_or(0, CutUnions::work);
        let found = run.map(tasks.len(), each.saturating_mul(cases.len() / parts), |task| {
            let (mut found, mut scratch) = (vec![0.0; tasks[task].len()], Scratch::default());
            for (case, found) in tasks[task].chunks(parts).zip(found.chunks_mut(parts)) {
                match &unions {
                    Some(unions) => unions.chances(case, found),
                    None => share_out(&plan, 1.0, case, found, &mut scratch),
                }
                relate(measure, &plan, case, found, &mut scratch);
            }
            Ok(found)
        })?;
        Ok(found.concat())
    }
}

/// Turns each part's Birnbaum importance, or the chance of its cut sets, into the measure.
fn relate(
    measure: Measure,
    plan: &Plan,
    case: &[Chance],
    found: &mut [f64],
    scratch: &mut Scratch,
) {
    let risk = plan.chance(case, scratch).fails;
    for (part, found) in found.iter_mut().enumerate() {
        let Chance { works, fails } = case[part];
        *found = match measure {
            Measure::Birnbaum => *found,
            _ if risk == 0.0 => f64::NAN,
            Measure::Criticality => (fails * *found / risk).min(1.0),
            Measure::FussellVesely => (*found / risk).min(1.0),
            Measure::RiskAchievement => 1.0 + works * *found / risk,
            Measure::RiskReduction => {
                let mut left = risk - fails * *found;
                if left < CANCELLING * risk {
                    let mut perfected = case.to_vec();
                    perfected[part] = Chance::WORKING;
                    left = plan.chance(&perfected, scratch).fails;
                }
                risk / left
            }
        };
    }
}

/// The chain rule, from a block whose own importance is `weight` down to its parts.
fn share_out(plan: &Plan, weight: f64, case: &[Chance], found: &mut [f64], scratch: &mut Scratch) {
    match plan {
        Plan::Unit(part) => found[*part] = weight,
        Plan::Series(blocks) | Plan::Parallel(blocks) => {
            let in_series = matches!(plan, Plan::Series(_));
            let lets_others_decide: Vec<f64> = (blocks.iter())
                .map(|block| block.chance(case, scratch))
                .map(|chance| if in_series { chance.works } else { chance.fails })
                .collect();
            let mut later = vec![1.0; blocks.len()];
            for rank in (1..blocks.len()).rev() {
                later[rank - 1] = later[rank] * lets_others_decide[rank];
            }
            let mut earlier = weight;
            for ((block, later), own) in blocks.iter().zip(later).zip(lets_others_decide) {
                share_out(block, earlier * later, case, found, scratch);
                earlier *= own;
            }
        }
        Plan::Network(network) => {
            let counts: Vec<[f64; 2]> = (network.inputs.iter())
                .map(|input| match input {
                    Input::Block(block) => block.chance(case, scratch),
                    Input::Alike { source, .. } => case[*source],
                })
                .map(|chance| [chance.fails, chance.works])
                .collect();
            // Reliability is linear in each input, so the loss from a change of 1 is the slope.
            let changed: Vec<_> =
                counts.iter().map(|[fails, works]| [fails + 1.0, works - 1.0]).collect();
            let slopes = network.losses(|input| &counts[input], |input| &changed[input]);
            for (input, slope) in network.inputs.iter().zip(slopes) {
                let weight = weight * slope.clamp(0.0, 1.0);
                match input {
                    Input::Block(block) => share_out(block, weight, case, found, scratch),
                    Input::Alike { source, .. } => found[*source] = weight,
                }
            }
        }
    }
}
