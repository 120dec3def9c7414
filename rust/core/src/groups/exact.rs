//! The exact posterior: each group's rate is a mixture of gamma distributions.
//!
//! A learned base is integrated out by the trapezoid rule, on a lattice that grows until the
//! posterior has fallen away on every side.

use rand::RngExt;

use super::cluster::{Base, Cluster};
use super::concentration::{Concentration, PartitionPrior};
use super::draws::{Draws, Trace};
use super::mixture::shortened;
use super::model::{Centre, LEVEL_SD, Model, Point, Shape, total_exposure};
use super::subsets::Subsets;
use crate::Result;
use crate::error::require;
use crate::numeric::log_sum_exp;
use crate::random::{Seed, stream};
use crate::run::Run;

/// With a known base, and with a learned one.
pub const MOST_GROUPS: (usize, usize) = (18, 14);
/// The lattice ends this far below the largest log weight.
const LATTICE_DEPTH: f64 = 21.0;
/// Clusters this far below it are not kept.
const CLUSTER_DEPTH: f64 = 30.0;
const LIKENESS_STEP: f64 = 0.45;

/// The posterior under one base.
struct Node {
    point: Point,
    base: Base,
    log_weight: f64,
    counts: Vec<f64>,
    opening: f64,
    /// Each likely cluster, its probability, and that of its being the one a new group joins.
    clusters: Vec<(usize, f64, f64)>,
}

pub struct Exact {
    singles: Vec<Cluster>,
    shape: f64,
    concentration: Concentration,
    /// `None` if no groups share.
    subsets: Option<Subsets>,
    nodes: Vec<Node>,
    log_evidence: f64,
    pub centre: Centre,
}

impl Exact {
    pub fn new(model: &Model, run: &Run) -> Result<Self> {
        let (start, apart) = (model.start(), model.concentration.keeps_apart());
        let most = match (model.learns_base(), apart) {
            (true, _) => MOST_GROUPS.1,
            (false, false) => MOST_GROUPS.0,
            (false, true) => usize::MAX,
        };
        require(model.groups() <= most, "there are too many groups for the exact method")?;
        require(
            matches!(model.shape, Shape::Known { .. }),
            "the exact method needs a known shape",
        )?;
        let singles = model.singles(start, run)?;
        let base = model.sound_base(start, &singles)?;
        let mut exact = Self {
            subsets: (!apart).then(|| Subsets::new(&singles, model.concentration)),
            singles,
            shape: model.shape_at(start),
            concentration: model.concentration,
            nodes: Vec::new(),
            log_evidence: 0.0,
            centre: model.centre(start, run)?,
        };
        exact.nodes = match model.learns_base() {
            true => exact.lattice(model, run)?,
            false => vec![exact.node(start, base, 0.0, f64::NEG_INFINITY, run)?],
        };
        let log_weights: Vec<f64> = exact.nodes.iter().map(|node| node.log_weight).collect();
        exact.log_evidence = log_sum_exp(&log_weights);
        require(exact.log_evidence.is_finite(), "the data are impossible under the prior")?;
        let mut centre = Point::default();
        exact.weighted().for_each(|(weight, node)| centre.add(node.point, weight));
        exact.centre = model.centre(centre, run)?;
        Ok(exact)
    }

    fn node(&self, point: Point, base: Base, log_prior: f64, best: f64, run: &Run) -> Result<Node> {
        let Some(subsets) = &self.subsets else {
            let fit: f64 = self.singles.iter().map(|&single| base.log_marginal(single)).sum();
            let mut counts = vec![0.0; self.singles.len()];
            counts[self.singles.len() - 1] = 1.0;
            let (log_weight, clusters) = (log_prior + fit, Vec::new());
            return Ok(Node { point, base, log_weight, counts, opening: 1.0, clusters });
        };
        let sums = subsets.sum(&base, run)?;
        let log_weight = log_prior + sums.log_evidence();
        let least = (best.max(log_weight) - log_weight - CLUSTER_DEPTH).exp();
        // A group on its own has the longest tail, and may rule a moment however unlikely it is.
        let kept = |set: usize| {
            let (chance, joined) = sums.chances(set);
            (chance > least || set.is_power_of_two()).then_some((set, chance, joined))
        };
        let clusters = (1..subsets.totals.len()).filter_map(kept).collect();
        let (counts, opening) = (sums.count_probabilities(), sums.chance_of_opening());
        Ok(Node { point, base, log_weight, counts, opening, clusters })
    }

    fn lattice(&self, model: &Model, run: &Run) -> Result<Vec<Node>> {
        let (mut nodes, mut best) = (Vec::new(), f64::NEG_INFINITY);
        let mut middle = model.start();
        for direction in [1.0, -1.0] {
            let (mut ridge, mut last) = (middle, f64::NEG_INFINITY);
            if direction < 0.0 {
                ridge.likeness -= LIKENESS_STEP;
            }
            loop {
                let row = self.row(model, ridge, &mut best, run)?;
                let Some(top) = row.iter().max_by(|a, b| a.log_weight.total_cmp(&b.log_weight))
                else {
                    break;
                };
                if nodes.is_empty() {
                    middle = top.point;
                }
                let height = top.log_weight;
                ridge = Point { likeness: ridge.likeness + direction * LIKENESS_STEP, ..top.point };
                nodes.extend(row);
                if !(height > last || height > best - LATTICE_DEPTH) {
                    break;
                }
                last = height;
            }
        }
        Ok(nodes)
    }

    /// The nodes of one likeness, outward from `from`.
    fn row(&self, model: &Model, from: Point, best: &mut f64, run: &Run) -> Result<Vec<Node>> {
        // The step in log scale comes from a bound on the curvature at any partition's mode,
        // and must also resolve the base itself, which a new group is drawn from.
        let base_shape = (1.0 + from.likeness.exp()) / self.shape;
        let curvature = (base_shape * self.singles.len() as f64).min(model.total_failures)
            + base_shape.min(50.0)
            + (LEVEL_SD * self.shape).powi(-2);
        let step = (0.9 / curvature.sqrt()).min(0.6) / self.shape;
        let (exposure, mut row) = (total_exposure(&self.singles), Vec::<Node>::new());
        for (direction, first) in [(1.0, 0), (-1.0, 1)] {
            let mut last = row.first().map_or(f64::NEG_INFINITY, |node| node.log_weight);
            for steps in first.. {
                run.check()?;
                let point =
                    Point { level: from.level + direction * step * f64::from(steps), ..from };
                let Some(base) = model.base_at(point, exposure) else { break };
                let log_prior = point.log_base_prior() + (step * LIKENESS_STEP).ln();
                let node = self.node(point, base, log_prior, *best, run)?;
                let height = node.log_weight;
                *best = best.max(height);
                row.push(node);
                if !(height > last || height > *best - LATTICE_DEPTH) {
                    break;
                }
                last = height;
            }
        }
        Ok(row)
    }

    fn weighted(&self) -> impl Iterator<Item = (f64, &Node)> {
        // With many failures the log weights are large, and their rounding would show in a total.
        let weight = |node: &Node| (node.log_weight - self.log_evidence).exp();
        let total: f64 = self.nodes.iter().map(weight).sum();
        self.nodes.iter().map(move |node| (weight(node) / total, node))
    }

    pub fn groups(&self) -> usize {
        self.singles.len()
    }

    /// Without the hazard's factors that do not depend on the rates.
    pub fn log_evidence(&self) -> f64 {
        self.log_evidence
    }

    /// Visits each cluster that a group may be in, with its probability. `None` is a new group.
    fn visit(&self, group: Option<usize>, mut each: impl FnMut(f64, &Base, Cluster)) {
        for (weight, node) in self.weighted() {
            let mut add = |chance: f64, cluster: Cluster| {
                if weight * chance > 0.0 {
                    each(weight * chance, &node.base, cluster);
                }
            };
            match (group, &self.subsets) {
                (None, _) => add(node.opening, Cluster::default()),
                (Some(group), None) => add(1.0, self.singles[group]),
                (Some(_), Some(_)) => {}
            }
            let Some(subsets) = &self.subsets else { continue };
            for &(set, chance, joined) in &node.clusters {
                let share = group.map_or(joined, |group| chance * (set >> group & 1) as f64);
                add(share, subsets.totals[set]);
            }
        }
    }

    /// The weight, shape and reciprocal scale of each gamma distribution in a group's rate.
    pub fn mixture(&self, group: Option<usize>) -> Vec<[f64; 3]> {
        let mut parts = Vec::new();
        self.visit(group, |chance, base, cluster| {
            let (shape, scale) = base.updated(cluster);
            parts.push([chance, shape, scale]);
        });
        if self.nodes.len() > 1 { shortened(&parts) } else { parts }
    }

    /// A group's expected mean life, and its expected square.
    pub fn life_moments(&self, group: Option<usize>) -> [f64; 2] {
        let (mut total, mut sums) = (0.0, [0.0; 2]);
        self.visit(group, |chance, base, cluster| {
            let [mean, square] = base.life_moments(cluster, self.shape);
            (total, sums) = (total + chance, [sums[0] + chance * mean, sums[1] + chance * square]);
        });
        sums.map(|sum| sum / total)
    }

    /// Entry k − 1 is the probability of k clusters.
    pub fn count_probabilities(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.groups()];
        for (weight, node) in self.weighted() {
            counts.iter_mut().zip(&node.counts).for_each(|(sum, chance)| *sum += weight * chance);
        }
        counts
    }

    /// The concentration's expected value and expected square.
    pub fn concentration_moments(&self) -> [f64; 2] {
        let (mut prior, mut moments) =
            (PartitionPrior::new(self.concentration, self.groups()), [0.0; 2]);
        for (clusters, chance) in (1..).zip(self.count_probabilities()) {
            let mean = prior.log_opening(clusters).exp();
            moments[0] += chance * mean;
            moments[1] += chance * mean * prior.log_opening(clusters + 1).exp();
        }
        moments
    }

    /// For each pair of `groups`, the probability that they are in one cluster.
    pub fn similarity(&self, groups: &[usize]) -> Vec<f64> {
        let mut chances =
            vec![0.0; self.subsets.as_ref().map_or(0, |subsets| subsets.totals.len())];
        for (weight, node) in self.weighted() {
            node.clusters.iter().for_each(|&(set, chance, _)| chances[set] += weight * chance);
        }
        let together = |a: usize, b: usize| {
            let sets = chances.iter().enumerate().filter(|(set, _)| set >> a & set >> b & 1 == 1);
            if a == b { 1.0 } else { sets.fold(0.0, |sum, (_, chance)| sum + chance).min(1.0) }
        };
        groups.iter().flat_map(|&a| groups.iter().map(move |&b| together(a, b))).collect()
    }

    /// Independent draws from the joint posterior.
    pub fn draws(&self, count: usize, seed: Seed, run: &Run) -> Result<Draws> {
        let (groups, mut rng) = (self.groups(), stream(seed, 0));
        let mut reached = 0.0;
        let ends: Vec<f64> = self
            .weighted()
            .map(|(weight, _)| {
                reached += weight;
                reached
            })
            .collect();
        let mut pick = || {
            let place = reached * rng.random::<f64>();
            ends.partition_point(|&end| end <= place).min(ends.len() - 1)
        };
        let chosen: Vec<usize> = (0..count).map(|_| pick()).collect();

        // A node's recursion is redone once for all its draws, which keep their random order.
        let mut partitions = vec![Vec::new(); count];
        if let Some(subsets) = &self.subsets {
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by_key(|&draw| chosen[draw]);
            for draws in order.chunk_by(|&a, &b| chosen[a] == chosen[b]) {
                let sums = subsets.sum(&self.nodes[chosen[draws[0]]].base, run)?;
                for &draw in draws {
                    run.check()?;
                    partitions[draw] = sums.draw(&mut rng);
                }
            }
        }

        let mut prior = PartitionPrior::new(self.concentration, groups);
        let (mut trace, mut labels) = (Trace::new(groups, count), Vec::from_iter(0..groups as u32));
        for (node, sets) in chosen.into_iter().zip(partitions) {
            run.check()?;
            let mut clusters = self.singles.clone();
            if let Some(subsets) = &self.subsets {
                clusters = sets.iter().map(|&set| subsets.totals[set]).collect();
                for (label, set) in (0..).zip(sets) {
                    (0..groups).filter(|g| set >> g & 1 == 1).for_each(|g| labels[g] = label);
                }
            }
            let base = &self.nodes[node].base;
            let log_rates: Vec<f64> =
                clusters.iter().map(|&c| base.draw_log_rate(c, &mut rng)).collect();
            let concentration = prior.draw(clusters.len(), &mut rng);
            trace.push(&labels, &log_rates, concentration, base, self.shape, &mut rng);
        }
        Ok(Draws::new(groups, vec![trace]))
    }
}
