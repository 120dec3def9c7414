//! Birnbaum importance: how much likelier a structure is to work with a part than without it.

use super::graph::Graph;
use super::network::Input;
use super::plan::{Plan, Scratch};
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;
use crate::run::Run;

const CASES_PER_TASK: usize = 64;

impl Graph {
    /// Each part's importance, for one case after another. `cases` holds each part's chance.
    pub fn importance(&self, cases: &[Chance], run: &Run) -> Result<Vec<f64>> {
        let numbers = self.part_numbers();
        let parts = numbers.iter().flatten().count();
        require(cases.len().is_multiple_of(parts), "each case needs a chance for each part")?;
        let plan = Plan::compile(self, self.root(), &numbers, run)?;
        let tasks: Vec<&[Chance]> = cases.chunks(parts * CASES_PER_TASK).collect();
        let work = plan.work(false).saturating_mul(4 * cases.len() / parts);
        let found = run.map(tasks.len(), work, |task| {
            let (mut found, mut scratch) = (vec![0.0; tasks[task].len()], Scratch::default());
            for (case, found) in tasks[task].chunks(parts).zip(found.chunks_mut(parts)) {
                share_out(&plan, 1.0, case, found, &mut scratch);
            }
            Ok(found)
        })?;
        Ok(found.concat())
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
