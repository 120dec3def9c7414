//! One partition to stand for the draws: that with the least mean variation of information.
//!
//! The loss needs only the overlaps of its clusters with each draw's, so there is no matrix of pairs.

use super::draws::{Draw, Draws};
use crate::Result;
use crate::run::Run;

/// Draws are thinned to about this many labels, within these limits on their number.
const LABELS: usize = 100_000;
const MOST_DRAWS: usize = 2000;
const FEWEST_DRAWS: usize = 100;
const STARTS: usize = 4;
const MOST_SWEEPS: usize = 30;

/// Each group's label. The search is greedy, from one cluster and from some of the draws.
pub fn representative(draws: &Draws, run: &Run) -> Result<Vec<u32>> {
    let groups = draws.groups();
    let stride = draws.count().div_ceil((LABELS / groups).clamp(FEWEST_DRAWS, MOST_DRAWS));
    let sample: Vec<Draw> = draws.iter().step_by(stride).collect();
    let found = run.map(STARTS + 1, 100 * groups * sample.len(), |start| {
        let labels = match start {
            STARTS => vec![0; groups],
            _ => sample[start * sample.len() / STARTS].labels.to_vec(),
        };
        Search::new(&sample, labels).descend(run)
    })?;
    let best = found.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    Ok(best.map(|(_, labels)| labels).unwrap_or_default())
}

fn x_ln_x(count: usize) -> f64 {
    count as f64 * (count.max(1) as f64).ln()
}

struct Search<'a> {
    sample: &'a [Draw<'a>],
    labels: Vec<u32>,
    sizes: Vec<usize>,
    /// For each draw and each of its clusters: the labels that its members have, and how many.
    overlaps: Vec<Vec<Vec<(u32, u32)>>>,
}

impl<'a> Search<'a> {
    fn new(sample: &'a [Draw<'a>], labels: Vec<u32>) -> Self {
        let overlaps = sample.iter().map(|draw| vec![Vec::new(); draw.log_rates.len()]).collect();
        let mut search = Self { sample, sizes: vec![0; labels.len()], labels, overlaps };
        (0..search.labels.len()).for_each(|group| search.enter(group));
        search
    }

    fn enter(&mut self, group: usize) {
        let label = self.labels[group];
        self.sizes[label as usize] += 1;
        for (draw, overlaps) in self.sample.iter().zip(&mut self.overlaps) {
            let cells = &mut overlaps[draw.labels[group] as usize];
            match cells.iter_mut().find(|cell| cell.0 == label) {
                Some(cell) => cell.1 += 1,
                None => cells.push((label, 1)),
            }
        }
    }

    fn descend(mut self, run: &Run) -> Result<(f64, Vec<u32>)> {
        let (groups, weight) = (self.labels.len(), 2.0 / self.sample.len() as f64);
        let growth: Vec<f64> = (0..groups).map(|count| x_ln_x(count + 1) - x_ln_x(count)).collect();
        let (mut gains, mut met) = (vec![0.0; groups], Vec::new());
        for _ in 0..MOST_SWEEPS {
            let mut moved = false;
            for group in 0..groups {
                run.check()?;
                let own = self.labels[group];
                self.sizes[own as usize] -= 1;
                for (draw, overlaps) in self.sample.iter().zip(&mut self.overlaps) {
                    overlaps[draw.labels[group] as usize].retain_mut(|(label, count)| {
                        *count -= u32::from(*label == own);
                        if *count > 0 && gains[*label as usize] == 0.0 {
                            met.push(*label as usize);
                        }
                        gains[*label as usize] += weight * growth[*count as usize];
                        *count > 0
                    });
                }
                // A cluster of its own costs nothing.
                let cost = |label: usize| growth[self.sizes[label]] - gains[label];
                let cheapest = met.iter().copied().min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
                let best = cheapest
                    .filter(|&label| cost(label) < 0.0)
                    .or_else(|| self.sizes.iter().position(|&size| size == 0));
                if let Some(best) = best.filter(|&best| cost(best) < cost(own as usize) - 1e-9) {
                    (self.labels[group], moved) = (best as u32, true);
                }
                met.drain(..).for_each(|label| gains[label] = 0.0);
                self.enter(group);
            }
            if !moved {
                break;
            }
        }
        let cells = self.overlaps.iter().flatten().flatten();
        let shared: f64 = cells.map(|&(_, count)| x_ln_x(count as usize)).sum();
        Ok((
            self.sizes.iter().map(|&size| x_ln_x(size)).sum::<f64>() - weight * shared,
            self.labels,
        ))
    }
}
