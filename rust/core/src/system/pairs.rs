//! The exact covariance of a plan's reliability between pairs of ages.

use std::sync::Arc;

use super::covariance::{Coupling, network_covariance};
use super::moments::product_covariance;
use super::process::Process;
use super::steps::{Ask, Sweep};
use super::survivors::{Cohort, Halves, Survivors};
use crate::Result;
use crate::numeric::Chance;
use crate::run::Run;
use crate::structure::{Input, Network, Plan};

/// One age, paired with itself and with each later one.
pub struct Pairs<'a> {
    pub sources: &'a [Arc<Process>],
    /// Sorted; the first is the one that is paired.
    pub ages: &'a [f64],
    pub optimistic: bool,
    pub run: &'a Run<'a>,
}

/// At each age, the mean and the covariance with the first age.
type Row = Vec<(Chance, f64)>;

impl Pairs<'_> {
    pub fn row(&self, plan: &Plan) -> Result<Row> {
        match plan {
            Plan::Unit(_) => {
                let ask = Ask::moments(self.optimistic);
                let points = Sweep { sources: self.sources, ages: self.ages, ask, run: self.run }
                    .points(plan)?;
                // What happens after the first age is independent of what came before.
                let first = points[0].moments;
                let slope = first.relative_variance() * first.mean.works;
                Ok(points
                    .iter()
                    .map(|point| (point.moments.mean, slope * point.moments.mean.works))
                    .collect())
            }
            Plan::Series(blocks) => self.all_of(blocks, |chance| chance),
            Plan::Parallel(blocks) => self.all_of(blocks, Chance::flipped),
            Plan::Network(network) => self.network(network),
        }
    }

    /// The product of the blocks' chances of working or, with `side` flipping them, of failing.
    fn all_of(&self, blocks: &[Plan], side: fn(Chance) -> Chance) -> Result<Row> {
        let mut all = vec![(Chance::WORKING, 0.0); self.ages.len()];
        for block in blocks {
            let row = self.row(block)?;
            let (first, block_first) = (all[0].0.works, side(row[0].0).works);
            for (all, (mean, covariance)) in all.iter_mut().zip(row) {
                let mean = side(mean);
                let covariance = product_covariance(
                    (all.1, first * all.0.works),
                    (covariance, block_first * mean.works),
                );
                *all = (all.0.and(mean), covariance);
            }
        }
        Ok(all.into_iter().map(|(mean, covariance)| (side(mean), covariance)).collect())
    }

    fn network(&self, network: &Network) -> Result<Row> {
        let inputs =
            network.inputs.iter().map(|input| self.input(input)).collect::<Result<Vec<_>>>()?;
        let means_at = |at: usize| network.chances_by_state(|input| &inputs[input].counts[at]);
        let first = means_at(0);
        let pair = |at: usize| {
            self.run.check()?;
            let second = means_at(at);
            let covariance =
                network_covariance(network, &first, &second, |input| inputs[input].coupling(at));
            Ok((second[0][2].settled(), covariance))
        };
        (0..self.ages.len()).map(pair).collect()
    }

    fn input(&self, input: &Input) -> Result<History> {
        let (source, count) = match input {
            Input::Alike { source, count } => (&self.sources[*source], *count),
            Input::Block(block) => {
                let (counts, covariances) = self
                    .row(block)?
                    .into_iter()
                    .map(|(mean, covariance)| (vec![mean.fails, mean.works], covariance))
                    .unzip();
                return Ok(History { counts, link: Link::Block(covariances) });
            }
        };
        let passed: Vec<usize> = self
            .ages
            .iter()
            .map(|&age| source.ages().partition_point(|&knot| knot <= age))
            .collect();
        let follow = |units: usize, from: usize, stops: &[usize]| {
            let mut cohort = Cohort::new(source, units, self.optimistic, from);
            let stop =
                |&knots: &usize| self.run.check().and_then(|()| cohort.after(knots, self.run));
            stops.iter().map(stop).collect::<Result<Vec<_>>>()
        };
        let counts = follow(count, 0, &passed)?.into_iter().map(|survivors| survivors.0).collect();
        let joint = Halves::new(count).split(&follow(2 * count, 0, &passed[..1])?[0]);
        Ok(History {
            counts,
            link: Link::Alike { joint, since_first: follow(count, passed[0], &passed)? },
        })
    }
}

/// A network input at each age.
struct History {
    counts: Vec<Vec<f64>>,
    link: Link,
}

enum Link {
    Block(Vec<f64>),
    Alike { joint: Vec<f64>, since_first: Vec<Survivors> },
}

impl History {
    fn coupling(&self, at: usize) -> Coupling {
        match &self.link {
            Link::Block(covariances) => {
                Coupling::block(&self.counts[0], &self.counts[at], covariances[at])
            }
            Link::Alike { joint, since_first } => {
                let fewer = |survivors: &Survivors| {
                    (survivors.0.len() > 1).then(|| survivors.without_one())
                };
                let mut onward: Vec<Vec<f64>> =
                    std::iter::successors(Some(since_first[at].clone()), fewer)
                        .map(|survivors| survivors.0)
                        .collect();
                onward.reverse();
                Coupling::Alike { joint: joint.clone(), onward: Some(onward) }
            }
        }
    }
}
