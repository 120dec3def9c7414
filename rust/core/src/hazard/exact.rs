//! The posterior by two sweeps: evidence, mean hazard and independent draws.

use super::adjoint::{Adjoint, Start};
use super::curves::Steps;
use super::fit::{ChangePointLaw, Fit, impossible};
use super::junction::{Junction, Meeting};
use super::kernel::{Contour, MOST_ACTIVITY};
use super::measure::complete;
use super::prior::{ChangePoint, Prior};
use super::side::cells;
use super::sweep::Sweep;
use super::timeline::{Timeline, distinct, even};
use super::walk::{Departure, Walks};
use crate::numeric::log_sum_exp;
use crate::random::{Seed, choose, quick_stream, stream};
use crate::run::Run;
use crate::{Error, Result};

const MOST_FAILURES: f64 = 20_000.0;
const MOST_CELLS: f64 = 300_000.0;
const MOST_STATES: f64 = 2e9;
/// A change point whose largest term is this far below the best one's, in logs, is left out.
const NEGLIGIBLE: f64 = 36.0;
const DRAWS_PER_TASK: usize = 64;

/// Two Gauss points in each of some panels, on the scale of the prior's distribution function.
/// The evidence has a kink at each failure, so panels end there while that is affordable.
fn change_points(timeline: &Timeline, prior: &Prior, fineness: f64) -> ChangePointLaw {
    let law = match &prior.change_point {
        ChangePoint::Known(age) => return ChangePointLaw::known(*age),
        ChangePoint::Unknown(law) => law,
    };
    let failures = timeline.total_failures().max(1.0);
    // With no floor the evidence drops to zero at every failure, and costs nothing to find.
    let parts =
        if prior.floor.is_some() { fineness * (1e5 / failures).max(64.0) } else { failures };
    let edges = timeline.failure_edges(parts as usize);
    let ages = edges.iter().map(|&edge| timeline.ages[edge]).chain(prior.knots().iter().copied());
    let kinks = ages.chain([prior.later.falling_from.min(1.0)]).map(|age| law.at(age).min(1.0));
    let spread = fineness * (2e4 / failures).clamp(48.0, 256.0);
    let ends = distinct(even(1.0, spread as usize).chain(kinks).collect());
    let mut points = ChangePointLaw { bounds: vec![law.inverse(1e-300)], ..Default::default() };
    for panel in ends.windows(2) {
        let (middle, half) = ((panel[0] + panel[1]) / 2.0, (panel[1] - panel[0]) / 2.0);
        for (node, bound) in [(-1.0, middle), (1.0, panel[1])] {
            let age = law.inverse(middle + node * half / 3_f64.sqrt());
            if points.ages.last().is_none_or(|&last| last < age) {
                points.ages.push(age);
                points.bounds.push(law.inverse(bound));
                points.chances.push(half);
            } else if let Some(chance) = points.chances.last_mut() {
                *chance += half;
            }
        }
    }
    points
}

/// The timeline with every edge that the sweeps need, if it is within the limits.
fn refine(timeline: &Timeline, prior: &Prior, change_points: &[f64]) -> Result<Timeline> {
    let failures = timeline.total_failures();
    let refuse = |found: f64, what: &str, most: f64| {
        Error::TooLarge(format!(
            "method='exact' takes at most {most:.0} {what}, but this fit has {found:.0}; \
             use method='binned'"
        ))
    };
    if failures > MOST_FAILURES {
        return Err(refuse(failures, "failures", MOST_FAILURES));
    }
    let timeline = prior.split(timeline, change_points.to_vec());
    let most = MOST_CELLS.min(MOST_STATES / failures);
    let (mut extra, mut count) = (Vec::new(), timeline.ages.len() as f64);
    for (side, until) in [(0, change_points[change_points.len() - 1]), (1, change_points[0])] {
        for cell in cells(&timeline, prior, side, until) {
            let activity = cell.activity * (1.0 + cell.growth).powf(cell.index);
            let parts = (activity / MOST_ACTIVITY).ceil().max(1.0);
            count += parts - 1.0;
            if parts > 1.0 && count <= most {
                let inside = even(cell.inner - cell.outer, parts as usize).take(parts as usize);
                extra.extend(inside.map(|offset| cell.outer + offset));
            }
        }
    }
    if count > most {
        return Err(refuse(count, "cells (distinct ages, and more for a high intensity)", most));
    }
    Ok(timeline.split(extra))
}

/// With no draws, only the evidence and the change point's posterior are found.
pub fn fit(
    timeline: &Timeline,
    prior: &Prior,
    draws: usize,
    fineness: f64,
    seed: Seed,
    run: &Run,
) -> Result<Fit> {
    let mut law = change_points(timeline, prior, fineness);
    let timeline = &refine(timeline, prior, &law.ages)?;
    let (failures, exposure) = (timeline.total_failures() as usize, timeline.total_exposure());
    let (nodes, last) = (law.ages.len(), timeline.ages.len() - 1);
    let edges: Vec<usize> = law.ages.iter().map(|&age| timeline.edge(age)).collect();
    let contour = Contour::new(failures + 1, prior.index);
    let work = 100 * last * (failures + 100);

    let swept = run.map(2, work, |side| {
        let (until, own) = match side {
            0 => (law.ages[nodes - 1], edges.clone()),
            _ => (law.ages[0], edges.iter().rev().map(|edge| last - edge).collect()),
        };
        let cells = cells(timeline, prior, side, until);
        Sweep::inward(cells, &contour, &own, prior.floor.is_some(), draws > 0, run)
    })?;

    let moments = prior.floor.map(|floor| floor.ln_moments(failures + 1, exposure));
    // Only the floor can explain failures at the change point itself.
    let tied = |node: usize| timeline.failures[edges[node]] as usize;
    let junction = |node: usize| Junction {
        weights: [&swept[0].1[node], &swept[1].1[nodes - 1 - node]],
        moments: moments.as_ref().map_or(&[0.0; 2], |moments| &moments[tied(node)..]),
    };
    let rough = run.map(nodes, work / 10, |node| {
        let possible = moments.is_some() || tied(node) == 0;
        Ok(if possible {
            junction(node).ln_rough() + law.chances[node].ln()
        } else {
            -f64::INFINITY
        })
    })?;
    let best = rough.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if !best.is_finite() {
        return Err(impossible());
    }
    let live: Vec<usize> = (0..nodes).filter(|&node| rough[node] > best - NEGLIGIBLE).collect();
    let meetings: Vec<Meeting> = run.map(live.len(), work, |i| Ok(junction(live[i]).meet()))?;
    let terms: Vec<f64> =
        live.iter().zip(&meetings).map(|(&i, met)| met.ln_evidence + law.chances[i].ln()).collect();
    let ln_evidence = log_sum_exp(&terms);
    let chances: Vec<f64> = terms.iter().map(|term| (term - ln_evidence).exp()).collect();
    law.chances.fill(0.0);
    live.iter().zip(&chances).for_each(|(&node, &chance)| law.chances[node] = chance);
    let mut fit = Fit { ln_evidence: Some(ln_evidence), ..Fit::default() };
    if draws == 0 {
        return Ok(fit);
    }

    let mut rng = stream(seed, 0);
    let picks: Vec<usize> = (0..draws).map(|_| choose(&mut rng, &chances)).collect();
    let tasks = draws.div_ceil(DRAWS_PER_TASK);
    let batch = |task: usize| task * DRAWS_PER_TASK..draws.min((task + 1) * DRAWS_PER_TASK);
    let open = run.map(tasks, draws * failures, |task| {
        let mut rng = quick_stream(seed, 3 + task);
        let draw = |&i: &usize| junction(live[i]).draw(&mut rng, &meetings[i]);
        Ok(picks[batch(task)].iter().map(draw).collect::<Vec<_>>())
    })?;
    let open = open.concat();

    // A chain that asks for one draw has no use for the mean.
    let with_mean = draws > 1;
    let edge =
        |side: usize, i: usize| if side == 0 { edges[live[i]] } else { last - edges[live[i]] };
    // The mean and the draws are tasks of their own, unless each would have to sweep again.
    let apart = with_mean && swept.iter().all(|(sweep, _)| sweep.keeps_all());
    let mut back = run.map(if apart { 4 } else { 2 }, work, |task| {
        let (side, sweep) = (task % 2, &swept[task % 2].0);
        let start = |i: usize| Start {
            edge: edge(side, i),
            chances: meetings[i].chances[side].iter().map(|chance| chance * chances[i]).collect(),
        };
        let departure =
            |draw| Departure { draw, edge: edge(side, picks[draw]), open: open[draw][side] };
        let mut adjoint = (with_mean && task < 2)
            .then(|| Adjoint::new(sweep, (0..live.len()).map(start).collect()));
        let mut walks = (!apart || task >= 2).then(|| {
            Walks::new(sweep, (0..draws).map(departure).collect(), quick_stream(seed, 1 + side))
        });
        sweep.retrace(edge(side, 0).max(edge(side, live.len() - 1)), run, |leg| {
            adjoint.as_mut().map_or(Ok(()), |adjoint| adjoint.cross(leg, run))?;
            walks.as_mut().map_or(Ok(()), |walks| walks.cross(leg, run))
        })?;
        Ok((adjoint.map_or_else(Vec::new, |a| a.pieces), walks.map_or_else(Vec::new, |w| w.atoms)))
    })?;
    let mut pieces = [0, 1].map(|side| std::mem::take(&mut back[side].0));
    let walked = &back[back.len() - 2..];

    let curves = run.map(tasks, draws * 10_000, |task| {
        let mut rng = quick_stream(seed, 3 + tasks + task);
        let curve = |draw: usize| {
            let node = live[picks[draw]];
            let atoms = [0, 1].map(|side| walked[side].1[draw].clone());
            let taken = open[draw][0] + open[draw][1] + tied(node);
            complete(&mut rng, timeline, prior, law.ages[node], atoms, taken)
        };
        Ok(batch(task).map(curve).collect::<Vec<Steps>>())
    })?;
    fit.curves = curves.into_iter().flatten().collect();
    fit.change_points = picks.iter().map(|&i| law.ages[live[i]]).collect();

    let taken = |i: usize| {
        let counts = meetings[i].chances.iter().flat_map(|side| side.iter().enumerate());
        tied(live[i]) as f64 + counts.map(|(open, chance)| open as f64 * chance).sum::<f64>()
    };
    let floor = |i: usize| prior.floor.map_or(0.0, |floor| floor.mean(taken(i), exposure));
    let floors = (0..live.len()).map(|i| [law.ages[live[i]], chances[i], floor(i)]);
    pieces.iter_mut().for_each(|side| side.sort_by(|a, b| a[0].total_cmp(&b[0])));
    fit.mean = with_mean.then(|| prior.later.mean(floors, pieces)).transpose()?;
    fit.law = Some(law);
    Ok(fit)
}
