//! Adaptive quadrature over the uncertain shapes: an even lattice, grown outward from the peaks.
//!
//! The trapezoid rule converges exponentially for a smooth density with light tails, and a lattice
//! that is only filled where the density matters follows ridges and several peaks alike.

use rustc_hash::FxHashMap;

use super::problem::Problem;
use crate::numeric::{ln_gamma, log_sum_exp};
use crate::run::Run;
use crate::{Error, Result};

/// The lattice reaches this far below the highest log density.
const DEPTH: f64 = 28.0;
const LARGEST_STEP: f64 = 0.3;
/// A step is halved while the even and odd planes across it differ in mass by more than this.
const ROUGHNESS: f64 = 2e-3;
const MOST_NODES: usize = 400_000;
const PEAKS_CLIMBED: usize = 6;

pub struct Node {
    pub scores: Vec<f64>,
    /// The log of the node's share of the integral, with that of its mirror images.
    pub log_weight: f64,
    pub log_density: f64,
    /// How far the log density may rise within the node's cell.
    pub headroom: f64,
}

pub struct Lattice {
    pub steps: Vec<f64>,
    pub nodes: Vec<Node>,
    pub log_integral: f64,
}

pub struct Integrand<'a> {
    pub problem: &'a Problem,
    pub log_density: &'a (dyn Fn(&[f64]) -> Result<f64> + Sync),
    pub work: usize,
    pub run: &'a Run<'a>,
}

impl Integrand<'_> {
    pub fn lattice(&self) -> Result<Lattice> {
        let peaks = self.peaks()?;
        let mut steps = self.steps_at(&peaks[0])?;
        loop {
            for places in &self.problem.alike {
                let least = places.iter().map(|&place| steps[place]).fold(f64::INFINITY, f64::min);
                places.iter().for_each(|&place| steps[place] = least);
            }
            let (lattice, roughness) = self.fill(&peaks, &steps)?;
            if roughness.iter().all(|&rough| rough < ROUGHNESS) {
                return Ok(lattice);
            }
            steps
                .iter_mut()
                .zip(roughness)
                .filter(|(_, rough)| *rough >= ROUGHNESS)
                .for_each(|(step, _)| *step /= 2.0);
        }
    }

    fn at_each(&self, points: &[Vec<f64>]) -> Result<Vec<f64>> {
        let chunks: Vec<_> = points.chunks((100_000 / self.work).clamp(1, 64)).collect();
        let values =
            self.run.map(chunks.len(), self.work.saturating_mul(points.len()), |chunk| {
                chunks[chunk]
                    .iter()
                    .map(|point| (self.log_density)(point))
                    .collect::<Result<Vec<f64>>>()
            })?;
        Ok(values.concat())
    }

    /// Local maxima, highest first, climbed to from the best points of a coarse grid.
    fn peaks(&self) -> Result<Vec<Vec<f64>>> {
        let mut grid = vec![Vec::new()];
        for _ in &self.problem.uncertain {
            grid = grid
                .iter()
                .flat_map(|point| {
                    (-3..=3).map(move |score| [&point[..], &[f64::from(score)]].concat())
                })
                .collect();
        }
        grid.retain(|point| *point == self.ordered(point.clone()));
        let mut starts: Vec<(f64, Vec<f64>)> = self.at_each(&grid)?.into_iter().zip(grid).collect();
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        starts.truncate(PEAKS_CLIMBED);
        let work = self.work.saturating_mul(200 * starts.len());
        let mut peaks =
            self.run.map(starts.len(), work, |start| self.climb(starts[start].clone()))?;
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(peaks.into_iter().map(|peak| peak.1).collect())
    }

    fn climb(&self, (mut height, mut point): (f64, Vec<f64>)) -> Result<(f64, Vec<f64>)> {
        let mut stride = 0.5;
        for _ in 0..2_000 {
            let (before, mut worst_fall) = (height, 0.0_f64);
            for (axis, sign) in (0..point.len()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
                let mut next = point.clone();
                next[axis] += sign * stride;
                let value = (self.log_density)(&next)?;
                worst_fall = worst_fall.max(height - value);
                if value > height {
                    (height, point) = (value, next);
                }
            }
            if height <= before && (worst_fall < 0.3 || stride < 1e-9) {
                break;
            }
            stride *= if height > before { 1.2 } else { 0.5 };
        }
        Ok((height, point))
    }

    /// Half a standard deviation along each axis, as the curvature at the peak implies.
    fn steps_at(&self, peak: &[f64]) -> Result<Vec<f64>> {
        let height = (self.log_density)(peak)?;
        let step = |axis: usize| {
            let mut step = LARGEST_STEP;
            for _ in 0..100 {
                let beside = |shift: f64| {
                    let mut point = peak.to_vec();
                    point[axis] += shift;
                    (self.log_density)(&point)
                };
                if 2.0 * height - beside(step)? - beside(-step)? < 0.3 {
                    break;
                }
                step *= 0.75;
            }
            Ok(step)
        };
        (0..peak.len()).map(step).collect()
    }

    fn ordered<T: PartialOrd>(&self, mut point: Vec<T>) -> Vec<T> {
        self.problem.order(&mut point, |_, _| {});
        point
    }

    fn neighbours(&self, site: &[i64]) -> impl Iterator<Item = Vec<i64>> {
        (0..2 * site.len()).map(move |side| {
            let mut next = site.to_vec();
            next[side / 2] += if side % 2 == 0 { 1 } else { -1 };
            self.ordered(next)
        })
    }

    /// The log of the number of sites that are this one with alike modes relabelled.
    fn log_images(&self, site: &[i64]) -> f64 {
        let log_orders = |count: usize| ln_gamma(count as f64 + 1.0);
        let of_set = |places: &Vec<usize>| {
            log_orders(places.len())
                - places
                    .chunk_by(|&a, &b| site[a] == site[b])
                    .map(|tie| log_orders(tie.len()))
                    .sum::<f64>()
        };
        self.problem.alike.iter().map(of_set).sum()
    }

    /// The lattice at these steps, and how rough the density is along each axis.
    fn fill(&self, peaks: &[Vec<f64>], steps: &[f64]) -> Result<(Lattice, Vec<f64>)> {
        let scores = |site: &[i64]| -> Vec<f64> {
            site.iter().zip(steps).map(|(&at, step)| at as f64 * step).collect()
        };
        let nearest = |peak: &Vec<f64>| {
            self.ordered(
                peak.iter().zip(steps).map(|(score, step)| (score / step).round() as i64).collect(),
            )
        };
        let mut frontier: Vec<Vec<i64>> = peaks.iter().map(nearest).collect();
        let (mut heights, mut sites, mut top) =
            (FxHashMap::default(), Vec::new(), f64::NEG_INFINITY);
        while !frontier.is_empty() {
            frontier.sort_unstable();
            frontier.dedup();
            if heights.len() + frontier.len() > MOST_NODES {
                return Err(Error::TooLarge(
                    "the shapes' posterior is too intricate for quadrature; use method=\"mcmc\""
                        .into(),
                ));
            }
            let found =
                self.at_each(&frontier.iter().map(|site| scores(site)).collect::<Vec<_>>())?;
            top = found.iter().copied().fold(top, f64::max);
            heights.extend(frontier.iter().cloned().zip(found));
            frontier.retain(|site| heights[site] > top - DEPTH);
            let next = frontier
                .iter()
                .flat_map(|site| self.neighbours(site))
                .filter(|site| !heights.contains_key(site))
                .collect();
            sites.extend(std::mem::replace(&mut frontier, next));
        }
        sites.retain(|site| heights[site] > top - DEPTH);
        if sites.is_empty() {
            return Err(Error::Invalid(
                "the data is impossible under every shape that the priors allow".into(),
            ));
        }
        let log_volume: f64 = steps.iter().map(|step| step.ln()).sum();
        let node = |site: &Vec<i64>| {
            let rises: Vec<f64> = self
                .neighbours(site)
                .map(|next| (heights[&next] - heights[site]).abs().min(DEPTH))
                .collect();
            Node {
                scores: scores(site),
                log_weight: heights[site] + log_volume + self.log_images(site),
                log_density: heights[site],
                headroom: rises.chunks(2).map(|sides| sides[0].max(sides[1]) / 2.0).sum(),
            }
        };
        let mut nodes: Vec<Node> = sites.iter().map(node).collect();
        let log_integral =
            log_sum_exp(&nodes.iter().map(|node| node.log_weight).collect::<Vec<_>>());
        nodes.iter_mut().for_each(|node| node.log_weight -= log_integral);
        let roughness = (0..steps.len()).map(|axis| {
            // Alike modes take each other's axes in the mirror images.
            let own = [axis];
            let axes = self
                .problem
                .alike
                .iter()
                .find(|places| places.contains(&axis))
                .map_or(&own[..], |places| places);
            let parity = |site: &[i64]| {
                axes.iter().map(|&axis| 1.0 - 2.0 * (site[axis] & 1) as f64).sum::<f64>()
                    / axes.len() as f64
            };
            sites
                .iter()
                .zip(&nodes)
                .map(|(site, node)| parity(site) * node.log_weight.exp())
                .sum::<f64>()
                .abs()
        });
        let roughness = roughness.collect();
        Ok((Lattice { steps: steps.to_vec(), nodes, log_integral }, roughness))
    }
}
