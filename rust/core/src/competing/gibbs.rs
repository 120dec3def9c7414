//! The paper's Gibbs sampler, which draws a cause for every masked failure.
//!
//! Each shape is drawn with its rate integrated out, by slice sampling. That mixes faster than
//! drawing it given the rate, and does not need a log-concave prior.

use rand::{Rng, RngExt};
use rand_distr::{Binomial, StandardNormal};

use super::marginal::{ChainPlan, Sampled, Weights};
use super::mode::Draws;
use super::problem::Problem;
use super::proposal::Proposal;
use super::target::Target;
use crate::Result;
use crate::error::require;
use crate::pace::pace;
use crate::random;
use crate::run::Run;
use crate::sampling::slice_step;

const EVIDENCE_DRAWS: usize = 4_000;
const POINTS_FOR_PROPOSAL: usize = 2_000;

pub fn gibbs(problem: &Problem, plan: ChainPlan, run: &Run) -> Result<Sampled> {
    require(
        problem.intervals.is_empty(),
        "the Gibbs sampler cannot use intervals; use method=\"mcmc\"",
    )?;
    require(plan.chains > 0 && plan.draws > 0, "there must be at least one chain and one draw")?;
    let (target, sweeps) = (Target::new(problem, run), plan.warmup + plan.draws);
    let stride = (plan.chains * plan.draws).div_ceil(POINTS_FOR_PROPOSAL);
    let chains = run.map(
        plan.chains,
        (10 * plan.chains * problem.work()).saturating_mul(sweeps),
        |chain| {
            let mut rng = random::stream(plan.seed, chain);
            let mut scores: Vec<f64> =
                problem.uncertain.iter().map(|_| rng.sample(StandardNormal)).collect();
            let start = problem.shapes(&scores).into_iter().enumerate();
            let mut log_rates = start
                .map(|(mode, shape)| Ok(-problem.given_shape(mode, shape, run)?.log_exposure))
                .collect::<Result<Vec<f64>>>()?;
            let (mut draws, mut points) = (Draws::default(), Vec::new());
            for swept in 0..sweeps {
                run.check()?;
                sweep(problem, &mut scores, &mut log_rates, &mut rng, run)?;
                if swept >= plan.warmup {
                    draws.push(&problem.shapes(&scores), &log_rates);
                    if (swept - plan.warmup).is_multiple_of(stride) {
                        points.push(target.point_of(&scores, &log_rates)?);
                    }
                }
            }
            Ok((draws, points))
        },
    )?;
    let points: Vec<&[f64]> = chains.iter().flat_map(|chain| &chain.1).map(Vec::as_slice).collect();
    let mut rng = random::stream(plan.seed, plan.chains);
    let proposal = Proposal::fit(&points, 2 * problem.modes.len(), 10, &mut rng);
    let mut weights = Weights::NONE;
    for _ in 0..EVIDENCE_DRAWS {
        run.check()?;
        let state = target.at(proposal.draw(&mut rng))?;
        weights =
            weights.plus(Weights::one(state.log_density - proposal.log_density(&state.point)));
    }
    Ok(weights.beside(Draws::joined(chains.iter().map(|chain| &chain.0)), &target))
}

fn sweep(
    problem: &Problem,
    scores: &mut [f64],
    log_rates: &mut [f64],
    rng: &mut impl Rng,
    run: &Run,
) -> Result<()> {
    let caused = draw_causes(problem, &problem.shapes(scores), log_rates, rng, run)?;
    for (place, &mode) in problem.uncertain.iter().enumerate() {
        let (count, readings) = caused[mode];
        let failures = problem.sure_failures(mode) + count;
        let (start, width) =
            (scores[place], 3.0 / (1.0 + problem.certain[mode].count + count).powf(0.4));
        scores[place] = slice_step(rng, start, width, |score| {
            scores[place] = score;
            let shape = problem.shapes(scores)[mode];
            // After a cancellation the step soon gives up, and the draws of the rates report it.
            let Ok(given) = problem.given_shape(mode, shape, run) else { return f64::NEG_INFINITY };
            given.log_constant + count * shape.ln() + shape * readings
                - failures * given.log_exposure
                - score * score / 2.0
        });
    }
    for (mode, shape) in problem.shapes(scores).into_iter().enumerate() {
        let failures = problem.sure_failures(mode) + caused[mode].0;
        log_rates[mode] =
            random::log_gamma(rng, failures) - problem.given_shape(mode, shape, run)?.log_exposure;
    }
    problem.order(scores, |a, b| log_rates.swap(a, b));
    Ok(())
}

/// For each mode, the masked failures drawn as its own, and the sum of their readings.
fn draw_causes(
    problem: &Problem,
    shapes: &[f64],
    log_rates: &[f64],
    rng: &mut impl Rng,
    run: &Run,
) -> Result<Vec<(f64, f64)>> {
    let modes = shapes.len();
    let log_scales: Vec<f64> =
        shapes.iter().zip(log_rates).map(|(shape, log_rate)| shape.ln() + log_rate).collect();
    let (mut caused, mut hazards) = (vec![(0.0, 0.0); modes], vec![0.0; modes]);
    for (row, &count) in problem.masked_counts.iter().enumerate() {
        pace(run, row)?;
        problem.relative_hazards(row, shapes, &log_scales, &mut hazards);
        let mut give = |mode: usize, count: f64| {
            caused[mode] = (
                caused[mode].0 + count,
                caused[mode].1 + count * problem.masked[row * modes + mode].0,
            );
        };
        if count == 1.0 {
            give(random::choose(rng, &hazards), 1.0);
            continue;
        }
        let mut left = count as u64;
        for mode in 0..modes {
            let share = hazards[mode] / hazards[mode..].iter().sum::<f64>();
            let own =
                Binomial::new(left, share.min(1.0)).map_or(0, |binomial| rng.sample(binomial));
            give(mode, own as f64);
            left -= own;
        }
    }
    Ok(caused)
}
