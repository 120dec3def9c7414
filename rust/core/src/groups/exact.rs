//! The exact posterior: each group's rate is a mixture of gamma distributions.
//!
//! A learned base is integrated out by the trapezoid rule, on a lattice that grows until the
//! posterior has fallen away on every side.

use rand::RngExt;

use super::cells::Cells;
use super::cluster::{Base, Cluster};
use super::concentration::{Concentration, PartitionPrior};
use super::draws::{Draws, Trace};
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

/// The posterior under one base.
struct Node {
    point: Point,
    base: Base,
    log_weight: f64,
    /// The share of the whole posterior, once the lattice is complete.
    weight: f64,
    counts: Vec<f64>,
    clusters: Vec<Likely>,
}

/// A set of groups that may be a cluster. Set 0 is empty, and stands for a new cluster. If no groups
/// share then the others are the groups in turn, and otherwise they are bit masks.
struct Likely {
    set: u32,
    cell: u32,
    /// The probability that it is a cluster, and that it is the one which a new group joins.
    chance: f64,
    joined: f64,
}

impl Likely {
    fn new(set: usize, (chance, joined): (f64, f64)) -> Self {
        Self { set: set as u32, cell: 0, chance, joined }
    }
}

pub struct Exact {
    singles: Vec<Cluster>,
    shape: f64,
    concentration: Concentration,
    /// `None` if no groups share.
    subsets: Option<Subsets>,
    /// By set.
    totals: Vec<Cluster>,
    nodes: Vec<Node>,
    /// `None` if the base is known, since the mixtures are then kept whole.
    cells: Option<Cells>,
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
        let subsets = (!apart).then(|| Subsets::new(&singles, model.concentration));
        let totals = match &subsets {
            Some(subsets) => subsets.totals.clone(),
            None => [&[Cluster::default()], &singles[..]].concat(),
        };
        let mut exact = Self {
            subsets,
            totals,
            cells: None,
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
        // With many failures the log weights are large, and their rounding would show in a total.
        let weights = log_weights.iter().map(|log| (log - exact.log_evidence).exp());
        let (total, mut centre) = (weights.clone().sum::<f64>(), Point::default());
        for (node, weight) in exact.nodes.iter_mut().zip(weights) {
            node.weight = weight / total;
            centre.add(node.point, node.weight);
        }
        exact.centre = model.centre(centre, run)?;
        if model.learns_base() {
            let lumped = model.total_failures.max(1.0) / total_exposure(&exact.singles);
            let cells = exact.cells.insert(Cells::around(lumped.ln()));
            for Node { base, clusters, .. } in &mut exact.nodes {
                run.check()?;
                for likely in clusters {
                    likely.cell = cells.number(base.updated(exact.totals[likely.set as usize]));
                }
            }
        }
        Ok(exact)
    }

    fn node(&self, point: Point, base: Base, log_prior: f64, best: f64, run: &Run) -> Result<Node> {
        let Some(subsets) = &self.subsets else {
            let fit: f64 = self.singles.iter().map(|&single| base.log_marginal(single)).sum();
            let mut counts = vec![0.0; self.singles.len()];
            counts[self.singles.len() - 1] = 1.0;
            let mut clusters = vec![Likely::new(0, (0.0, 1.0))];
            clusters.extend((1..self.totals.len()).map(|set| Likely::new(set, (1.0, 0.0))));
            let log_weight = log_prior + fit;
            return Ok(Node { point, base, log_weight, weight: 0.0, counts, clusters });
        };
        let sums = subsets.sum(&base, run)?;
        let log_weight = log_prior + sums.log_evidence();
        let least = (best.max(log_weight) - log_weight - CLUSTER_DEPTH).exp();
        let mut clusters = Vec::with_capacity(self.totals.len());
        clusters.push(Likely::new(0, (0.0, sums.chance_of_opening())));
        let all = (1..self.totals.len()).map(|set| Likely::new(set, sums.chances(set)));
        // A group on its own has the longest tail, and may rule a moment however unlikely it is.
        clusters.extend(all.filter(|likely| likely.chance > least || likely.set.is_power_of_two()));
        clusters.shrink_to_fit();
        let counts = sums.count_probabilities();
        Ok(Node { point, base, log_weight, weight: 0.0, counts, clusters })
    }

    /// The more groups there are, the better they can fix the likeness.
    fn likeness_step(&self) -> f64 {
        (1.6 / (self.groups() as f64).sqrt()).min(0.6)
    }

    fn lattice(&self, model: &Model, run: &Run) -> Result<Vec<Node>> {
        let mut best = f64::NEG_INFINITY;
        let mut nodes = self.row(model, model.start(), &mut best, run)?;
        let middle = summit(&nodes);
        for direction in [1.0, -1.0] {
            let (mut next, mut last) = (middle, f64::NEG_INFINITY);
            while let Some((mut ridge, height)) = next
                && (height > last || height > best - LATTICE_DEPTH)
            {
                ridge.likeness += direction * self.likeness_step();
                let row = self.row(model, ridge, &mut best, run)?;
                (next, last) = (summit(&row), height);
                nodes.extend(row);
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
                let log_prior = point.log_base_prior() + (step * self.likeness_step()).ln();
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

    pub fn groups(&self) -> usize {
        self.singles.len()
    }

    /// Without the hazard's factors that do not depend on the rates.
    pub fn log_evidence(&self) -> f64 {
        self.log_evidence
    }

    /// Visits each cluster that a group may be in, with its probability. `None` is a new group.
    fn visit(&self, group: Option<usize>, mut each: impl FnMut(f64, &Base, Cluster, u32)) {
        for node in &self.nodes {
            let mut add = |likely: &Likely, chance: f64| {
                if node.weight * chance > 0.0 {
                    let cluster = self.totals[likely.set as usize];
                    each(node.weight * chance, &node.base, cluster, likely.cell);
                }
            };
            match group {
                None => node.clusters.iter().for_each(|likely| add(likely, likely.joined)),
                Some(group) if self.subsets.is_none() => add(&node.clusters[group + 1], 1.0),
                Some(group) => {
                    let own = node.clusters.iter().filter(|likely| likely.set >> group & 1 == 1);
                    own.for_each(|likely| add(likely, likely.chance));
                }
            }
        }
    }

    /// The weight, shape and reciprocal scale of each gamma distribution in a group's rate.
    pub fn mixture(&self, group: Option<usize>) -> Vec<[f64; 3]> {
        if let Some(mut merger) = self.cells.as_ref().map(Cells::merger) {
            self.visit(group, |chance, base, cluster, cell| {
                merger.add(cell, chance, base.updated(cluster));
            });
            return merger.parts();
        }
        let mut parts = Vec::new();
        self.visit(group, |chance, base, cluster, _| {
            let (shape, scale) = base.updated(cluster);
            parts.push([chance, shape, scale]);
        });
        parts
    }

    /// A group's expected mean life, and its expected square.
    pub fn life_moments(&self, group: Option<usize>) -> [f64; 2] {
        let (mut total, mut sums) = (0.0, [0.0; 2]);
        self.visit(group, |chance, base, cluster, _| {
            let [mean, square] = base.life_moments(cluster, self.shape);
            (total, sums) = (total + chance, [sums[0] + chance * mean, sums[1] + chance * square]);
        });
        sums.map(|sum| sum / total)
    }

    /// Entry k − 1 is the probability of k clusters.
    pub fn count_probabilities(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.groups()];
        for Node { weight, counts: own, .. } in &self.nodes {
            counts.iter_mut().zip(own).for_each(|(sum, chance)| *sum += weight * chance);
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
        for Node { weight, clusters, .. } in self.nodes.iter().filter(|_| self.subsets.is_some()) {
            clusters.iter().for_each(|one| chances[one.set as usize] += weight * one.chance);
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
            .nodes
            .iter()
            .map(|node| {
                reached += node.weight;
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

/// The point and log weight of a row's heaviest node.
fn summit(row: &[Node]) -> Option<(Point, f64)> {
    row.iter().map(|node| (node.point, node.log_weight)).max_by(|a, b| a.1.total_cmp(&b.1))
}
