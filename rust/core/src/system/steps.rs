//! A plan's moments and support at sorted ages, computed only where they change.

use std::sync::Arc;

use super::covariance::{Coupling, network_covariance};
use super::guard::{self, Setback};
use super::moments::Moments;
use super::process::Process;
use super::survivors::{Cohort, Halves, Survivors};
use crate::Result;
use crate::numeric::{Chance, gallop, reduce_in_pairs};
use crate::run::Run;
use crate::structure::{Input, Network, Plan};

/// What to work out at each age. The mean always is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ask {
    pub variance: bool,
    /// Give each source one more unit that never fails, as the upper limit does.
    pub optimistic: bool,
    /// Add each source's excess variance, as both limits do.
    pub cautious: bool,
    /// Give each source, on top of that, a failure that has not yet been seen.
    pub struck: bool,
    pub support: bool,
    /// Count only the share of each source's support that needs the guard.
    pub for_guard: bool,
    /// Take each source's support where it is least since this age, not at the age asked for.
    pub least_since: Option<f64>,
    /// Look just before each age, not at it.
    pub before: bool,
}

impl Ask {
    /// The moments of the posterior, or else those on which the guard builds.
    pub fn moments(guarded: bool) -> Self {
        Self { variance: true, optimistic: guarded, cautious: guarded, ..Self::default() }
    }

    /// The same, with each source's support as the guard takes it for units that reached `age`.
    pub fn guarded_since(self, age: f64) -> Self {
        Self { for_guard: true, least_since: Some(age), ..self }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub moments: Moments,
    pub support: f64,
}

/// Values, each with the index of the first age at which it holds.
type Steps<T> = Vec<(usize, T)>;

/// A network input at one age.
struct Reading {
    counts: Vec<f64>,
    variance: f64,
    /// For a type, the survivors of two copies of its parts.
    both_copies: Option<Survivors>,
    setback: Setback,
}

pub struct Sweep<'a> {
    pub sources: &'a [Arc<Process>],
    /// Sorted, and not empty.
    pub ages: &'a [f64],
    pub ask: Ask,
    pub run: &'a Run<'a>,
}

impl Sweep<'_> {
    /// A point for each age.
    pub fn points(&self, plan: &Plan) -> Result<Vec<Point>> {
        let steps = self.block(plan)?;
        let mut points = Vec::with_capacity(self.ages.len());
        for (rank, &(_, point)) in steps.iter().enumerate() {
            let end = steps.get(rank + 1).map_or(self.ages.len(), |next| next.0);
            points.resize(end, Point { moments: point.moments.settled(), ..point });
        }
        Ok(points)
    }

    fn block(&self, plan: &Plan) -> Result<Steps<Point>> {
        match plan {
            Plan::Unit(source) => Ok(self.source(&self.sources[*source], |_, point| point)),
            Plan::Series(blocks) => self.combine(blocks, |a, b| Point {
                moments: a.moments.and(b.moments),
                support: a.support.min(b.support),
            }),
            Plan::Parallel(blocks) => self.combine(blocks, |a, b| Point {
                moments: a.moments.or(b.moments),
                support: guard::parallel((a.moments.mean, a.support), (b.moments.mean, b.support)),
            }),
            Plan::Network(network) => self.network(network),
        }
    }

    /// What `read` makes of the knots passed and the point, wherever a process changes.
    fn source<T>(&self, process: &Process, read: impl Fn(usize, Point) -> T) -> Steps<T> {
        let (knots, before) = (process.ages(), self.ask.before);
        let mut cursor = process.cursor();
        let mut least = self.ask.least_since.filter(|_| !process.support_falls()).map(|since| {
            (
                if since > 0.0 { knots.partition_point(|&knot| knot <= since) } else { 0 },
                f64::INFINITY,
            )
        });
        let for_guard = self.ask.for_guard && !process.guarded_shares().is_empty();
        let units =
            |knot, support| if for_guard { process.guard_units(knot, support) } else { support };
        let (mut steps, mut at) = (Vec::new(), 0);
        while let Some(&age) = self.ages.get(at) {
            let passed = cursor.advance(|knot| knot < age || (knot == age && !before));
            let mut moments = cursor.moments(self.ask.optimistic);
            if self.ask.cautious && process.excess(passed) > 0.0 {
                let Chance { works, fails } = moments.mean;
                let widened = moments.variance + works * works * process.excess(passed);
                moments.variance = widened.min((moments.variance + works * fails) / 2.0);
            }
            let on_knot =
                (self.ask.support || self.ask.struck) && passed > 0 && knots[passed - 1] == age;
            let mut support = if on_knot {
                units(passed - 1, process.support_past(passed - 1))
            } else {
                units(passed, process.support_before(passed))
            };
            if let Some((next, least)) = &mut least {
                *least = (*next..passed).fold(*least, |least, knot| {
                    least.min(units(knot, process.support_before(knot)))
                });
                *next = passed.max(*next);
                support = support.min(*least);
            }
            let support = if moments.mean.works > 0.0 { support } else { 0.0 };
            if self.ask.struck {
                moments = moments.and(guard::unseen_failure(support)).settled();
            }
            steps.push((at, read(passed, Point { moments, support })));
            at += match knots.get(passed) {
                _ if on_knot => 1,
                Some(&next) => {
                    gallop(&self.ages[at..], |age| age < next || (age == next && before))
                }
                None => self.ages.len(),
            };
        }
        steps
    }

    fn combine(
        &self,
        blocks: &[Plan],
        join: impl Fn(Point, Point) -> Point,
    ) -> Result<Steps<Point>> {
        self.run.check()?;
        let steps = blocks.iter().map(|block| self.block(block)).collect::<Result<_>>()?;
        let merge = |left: Steps<Point>, right: Steps<Point>| {
            let start = |steps: &Steps<Point>, rank: usize| {
                steps.get(rank).map_or(usize::MAX, |step| step.0)
            };
            let mut merged = Vec::with_capacity(self.ages.len().min(left.len() + right.len()));
            let (mut i, mut j, mut at) = (0, 0, 0);
            while at < usize::MAX {
                merged.push((at, join(left[i].1, right[j].1)));
                let (a, b) = (start(&left, i + 1), start(&right, j + 1));
                at = a.min(b);
                i += usize::from(a <= b);
                j += usize::from(b <= a);
            }
            merged
        };
        Ok(reduce_in_pairs(steps, merge).unwrap_or_default())
    }

    fn network(&self, network: &Network) -> Result<Steps<Point>> {
        let readings =
            network.inputs.iter().map(|input| self.input(input)).collect::<Result<Vec<_>>>()?;
        let halves: Vec<Option<Halves>> = (network.inputs.iter())
            .map(|input| match input {
                Input::Alike { count, .. } if self.ask.variance => Some(Halves::new(*count)),
                _ => None,
            })
            .collect();
        let mut changes: Vec<(usize, usize, usize)> = (readings.iter().enumerate())
            .flat_map(|(input, steps)| {
                steps.iter().enumerate().map(move |(rank, step)| (step.0, input, rank))
            })
            .collect();
        changes.sort_unstable();
        let mut current: Vec<&Reading> = readings.iter().map(|steps| &steps[0].1).collect();
        let mut steps = Vec::new();
        for together in changes.chunk_by(|a, b| a.0 == b.0) {
            if network.pair_steps > 10_000 || steps.len() % 256 == 0 {
                self.run.check()?;
            }
            for &(_, input, rank) in together {
                current[input] = &readings[input][rank].1;
            }
            steps.push((together[0].0, self.network_point(network, &current, &halves)));
        }
        Ok(steps)
    }

    fn network_point(
        &self,
        network: &Network,
        readings: &[&Reading],
        halves: &[Option<Halves>],
    ) -> Point {
        let counts = |input: usize| &readings[input].counts[..];
        let moments = if self.ask.variance {
            let means = network.chances_by_state(counts);
            let coupling = |input: usize| match (&halves[input], &readings[input].both_copies) {
                (Some(halves), Some(both)) => {
                    Coupling::Alike { joint: halves.split(both), onward: None }
                }
                _ => Coupling::block(counts(input), counts(input), readings[input].variance),
            };
            Moments {
                mean: means[0][2].settled(),
                variance: network_covariance(network, &means, &means, coupling),
            }
        } else {
            Moments { mean: network.chance(counts, &mut Default::default()), variance: 0.0 }
        };
        let support = match self.ask.support {
            true => guard::network(network, moments.mean, counts, |input| &readings[input].setback),
            false => 0.0,
        };
        Point { moments, support }
    }

    fn input(&self, input: &Input) -> Result<Steps<Reading>> {
        let Ask { variance, optimistic, cautious, struck, support, .. } = self.ask;
        match input {
            Input::Block(block) => {
                let read = |Point { moments, support: units }| Reading {
                    counts: vec![moments.mean.fails, moments.mean.works],
                    variance: moments.variance,
                    both_copies: None,
                    setback: if support {
                        Setback::of_block(moments.mean, units)
                    } else {
                        Setback::default()
                    },
                };
                Ok(self.block(block)?.into_iter().map(|(at, point)| (at, read(point))).collect())
            }
            Input::Alike { source, count } => {
                let process = &self.sources[*source];
                let mut one = Cohort::new(process, *count, optimistic, 0);
                let mut two = Cohort::new(process, 2 * count, optimistic, 0);
                let mut steps = Vec::new();
                for (at, (passed, Point { moments, support: units })) in
                    self.source(process, |passed, point| (passed, point))
                {
                    self.run.check()?;
                    // The hazards lack any excess variance, so a beta that has it stands in.
                    let widened =
                        moments.shapes().filter(|_| cautious && process.excess(passed) > 0.0);
                    let follow = |cohort: &mut Cohort, size: usize| match widened {
                        Some((works, fails)) => Ok(Survivors::all(size).thinned(works, fails)),
                        None if struck => Ok(cohort.after(passed, self.run)?.thinned(units, 1.0)),
                        None => cohort.after(passed, self.run),
                    };
                    let survivors = follow(&mut one, *count)?;
                    let both_copies = variance.then(|| follow(&mut two, 2 * count)).transpose()?;
                    let setback = if support {
                        Setback::of_type(&survivors, units)
                    } else {
                        Setback::default()
                    };
                    steps.push((
                        at,
                        Reading { counts: survivors.0, variance: 0.0, both_copies, setback },
                    ));
                }
                Ok(steps)
            }
        }
    }
}
