//! The posterior of a part or a structure, from the draws of its types.

use std::sync::Arc;

use super::area::{COARSE, FINE, area, base_ends, knot_ends};
use super::curve::Curve;
use super::draws::Draws;
use super::predictive::Predictive;
use super::urn::age_of;
use crate::Result;
use crate::error::require;
use crate::numeric::{Chance, union};
use crate::random::{Seed, quick_stream, stream};
use crate::run::Run;
use crate::structure::{Graph, Plan, Scratch};

/// Limits come from at most this many curves, spread evenly over the sweeps. Means use every sweep.
const MOST_CURVES: usize = 20_000;
const DRAWS_PER_TASK: usize = 64;
/// The means of so many ages are found together.
const AGES_AT_ONCE: usize = 32;
/// Evaluations between checks for Ctrl-C.
const CHECK_EVERY: usize = 1024;
/// A curve's falls that are larger than this each end a panel of its area.
const LARGE_FALL: f64 = 0.002;
/// Up to this weight of precision and lives, curves differ by far more than a coarse rule errs.
const MOST_UNITS_OF_A_ROUGH_CURVE: f64 = 1000.0;

pub struct Block {
    plan: Plan,
    types: Vec<Arc<Draws>>,
    /// Each type's number in the whole fit, so that it has the same curves in every block.
    numbers: Vec<usize>,
    all_types: usize,
    seed: Seed,
    /// The rough arithmetic of one mean at one age.
    work: usize,
    /// Whether any type has several parts, whose new lives then depend on each other.
    has_alike: bool,
}

/// A block in one sweep: either its predictive distribution, or a curve drawn given it.
struct Reader<'a, Source> {
    plan: &'a Plan,
    sources: Vec<Source>,
    chances: Vec<Chance>,
    scratch: Scratch,
}

impl Reader<'_, Predictive<'_>> {
    fn at(&mut self, age: f64) -> Chance {
        for (chance, source) in self.chances.iter_mut().zip(&mut self.sources) {
            *chance = source.at(age);
        }
        let alike = |source: usize, parts| self.sources[source].survivors(parts);
        self.plan.chance_by(&self.chances, &alike, &mut self.scratch).settled()
    }

    /// The same at many ages, but only where each type has one part.
    fn at_each(
        &mut self,
        ages: &[f64],
        mut take: impl FnMut(usize, Chance) -> Result<()>,
    ) -> Result<()> {
        let mut table = vec![[Chance::WORKING; AGES_AT_ONCE]; self.sources.len()];
        let mut levels = [0.0; AGES_AT_ONCE];
        for (first, ages) in (0..).step_by(AGES_AT_ONCE).zip(ages.chunks(AGES_AT_ONCE)) {
            for (source, row) in self.sources.iter_mut().zip(&mut table) {
                source.at_each(ages, &mut levels, row);
            }
            for rank in 0..ages.len() {
                self.chances.iter_mut().zip(&table).for_each(|(chance, row)| *chance = row[rank]);
                take(first + rank, self.plan.chance(&self.chances, &mut self.scratch).settled())?;
            }
        }
        Ok(())
    }
}

impl Reader<'_, Curve<'_>> {
    fn at(&mut self, age: f64) -> Chance {
        for (chance, source) in self.chances.iter_mut().zip(&mut self.sources) {
            *chance = source.at(age);
        }
        self.plan.chance(&self.chances, &mut self.scratch).settled()
    }

    fn level(&mut self, age: f64) -> f64 {
        let Chance { works, fails } = self.at(age);
        if fails < 0.5 { 0.0 - (-fails).ln_1p() } else { -works.ln() }
    }

    fn age_at(&mut self, level: f64, knots: &[f64]) -> f64 {
        let knot = knots.partition_point(|&age| self.level(age) < level);
        // Floats that are not negative sort as their bits do.
        let [mut low, mut high] = [knot, knot + 1].map(|knot| age_of(knots, knot).to_bits());
        // Much of a curve's fall is at the knots.
        if knot < knots.len() && self.level(knots[knot].next_down()) < level {
            return knots[knot];
        }
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            *(if self.level(f64::from_bits(middle)) >= level { &mut high } else { &mut low }) =
                middle;
        }
        f64::from_bits(high)
    }
}

impl Block {
    /// `kinds` gives the type of each part of `graph`, as a place in `all`.
    pub fn new(
        graph: &Graph,
        kinds: &[usize],
        all: &[Arc<Draws>],
        seed: Seed,
        run: &Run,
    ) -> Result<Self> {
        let parts = graph.part_numbers();
        require(
            kinds.len() == parts.iter().flatten().count()
                && kinds.iter().all(|&kind| kind < all.len()),
            "each part needs a type with draws",
        )?;
        require(
            all.iter().all(|own| own.count() == all[0].count()),
            "the types' draws must match",
        )?;
        let source_of: Vec<_> = parts.iter().map(|part| part.map(|part| kinds[part])).collect();
        let mut plan = Plan::compile(graph, graph.root(), &source_of, run)?;
        let numbers = plan.renumber_sources();
        let mut alike = vec![0_usize; all.len()];
        kinds.iter().for_each(|&kind| alike[kind] += 1);
        let work = plan.work(false)
            + numbers.iter().map(|&kind| 100 + alike[kind].pow(3) / 6).sum::<usize>();
        let types = numbers.iter().map(|&kind| all[kind].clone()).collect();
        Ok(Self {
            plan,
            types,
            numbers,
            all_types: all.len(),
            seed,
            work,
            has_alike: alike.iter().any(|&parts| parts > 1),
        })
    }

    pub fn sweeps(&self) -> usize {
        self.types[0].count()
    }

    pub fn curves(&self) -> usize {
        self.sweeps().min(MOST_CURVES)
    }

    fn reader<Source>(&self, sources: Vec<Source>) -> Reader<'_, Source> {
        let chances = vec![Chance::WORKING; sources.len()];
        Reader { plan: &self.plan, sources, chances, scratch: Scratch::default() }
    }

    fn predictive(&self, sweep: usize) -> Reader<'_, Predictive<'_>> {
        self.reader(self.types.iter().map(|own| Predictive::new(own, sweep)).collect())
    }

    fn sweep_of(&self, curve: usize) -> usize {
        curve * self.sweeps() / self.curves()
    }

    fn curve(&self, curve: usize) -> Reader<'_, Curve<'_>> {
        let draw = |(own, number): (_, &usize)| {
            let mut rng = quick_stream(self.seed, curve * self.all_types + number);
            Curve::draw(Arc::as_ref(own), self.sweep_of(curve), &mut rng)
        };
        self.reader(self.types.iter().zip(&self.numbers).map(draw).collect())
    }

    /// Runs `each` on every index below `count`, in tasks that each fill one vector. `each` is given
    /// a function to call at every evaluation, of which it makes about `evaluations`.
    fn in_tasks(
        &self,
        count: usize,
        evaluations: usize,
        run: &Run,
        each: impl Fn(usize, &mut Vec<f64>, &mut dyn FnMut() -> Result<()>) -> Result<()> + Sync,
    ) -> Result<Vec<Vec<f64>>> {
        let per_task = DRAWS_PER_TASK.max(count / 256);
        let work = self.work.saturating_mul(evaluations).saturating_mul(count);
        run.map(count.div_ceil(per_task), work, |task| {
            let (mut found, mut spent) = (Vec::new(), 0);
            let mut tick = || {
                spent += self.work;
                if spent > 100 * CHECK_EVERY {
                    spent = 0;
                    return run.check();
                }
                Ok(())
            };
            for index in task * per_task..count.min((task + 1) * per_task) {
                each(index, &mut found, &mut tick)?;
            }
            Ok(found)
        })
    }

    /// The mean reliability at each age, each followed by its complement.
    pub fn means(&self, ages: &[f64], run: &Run) -> Result<Vec<f64>> {
        let mut means = Vec::new();
        for ages in ages.chunks(4096) {
            let sums = self.in_tasks(self.sweeps(), ages.len(), run, |sweep, sums, tick| {
                sums.resize(2 * ages.len(), 0.0);
                let mut reader = self.predictive(sweep);
                let mut add = |rank: usize, chance: Chance| {
                    sums[2 * rank] += chance.works;
                    sums[2 * rank + 1] += chance.fails;
                    tick()
                };
                if self.has_alike {
                    (ages.iter().enumerate()).try_for_each(|(rank, &age)| add(rank, reader.at(age)))
                } else {
                    reader.at_each(ages, add)
                }
            })?;
            let total = |at: usize| sums.iter().map(|own| own[at]).sum::<f64>();
            means.extend((0..2 * ages.len()).map(|at| total(at) / self.sweeps() as f64));
        }
        Ok(means)
    }

    /// For each sweep, its mean reliability at each age.
    pub fn sweep_means(&self, ages: &[f64], run: &Run) -> Result<Vec<f64>> {
        let found = self.in_tasks(self.sweeps(), ages.len(), run, |sweep, found, tick| {
            let mut reader = self.predictive(sweep);
            found.extend(ages.iter().map(|&age| reader.at(age).works));
            tick()
        })?;
        Ok(found.concat())
    }

    /// For each sweep, a new unit's mean working time before an age.
    pub fn sweep_areas(&self, up_to: f64, run: &Run) -> Result<Vec<f64>> {
        let knots = knot_ends(&self.types);
        let found = self.in_tasks(self.sweeps(), 400, run, |sweep, found, tick| {
            let (mut reader, mut going) = (self.predictive(sweep), Ok(()));
            let ends = [&knots[..], &base_ends(&self.types, sweep)].concat();
            found.push(area(ends, up_to, FINE, |age| {
                going = std::mem::replace(&mut going, Ok(())).and_then(|()| tick());
                if going.is_ok() { reader.at(age).works } else { 0.0 }
            }));
            going
        })?;
        Ok(found.concat())
    }

    /// For each curve, its cumulative hazard at each age.
    pub fn levels(&self, ages: &[f64], run: &Run) -> Result<Vec<f64>> {
        let found = self.in_tasks(self.curves(), 100 + ages.len(), run, |curve, found, _| {
            let mut reader = self.curve(curve);
            found.extend(ages.iter().map(|&age| reader.level(age)));
            run.check()
        })?;
        Ok(found.concat())
    }

    /// For each curve named, its reliability at each age.
    pub fn reliabilities(&self, curves: &[usize], ages: &[f64], run: &Run) -> Result<Vec<f64>> {
        require(curves.iter().all(|&curve| curve < self.curves()), "there is no such curve")?;
        let found = self.in_tasks(curves.len(), 100 + ages.len(), run, |rank, found, tick| {
            let mut reader = self.curve(curves[rank]);
            ages.iter().try_for_each(|&age| {
                found.push(reader.at(age).works);
                tick()
            })?;
            run.check()
        })?;
        Ok(found.concat())
    }

    /// The first age at which each curve named reaches the level beside it. `curves` are in order.
    pub fn lives(&self, curves: &[usize], levels: &[f64], run: &Run) -> Result<Vec<f64>> {
        require(
            curves.len() == levels.len()
                && curves.is_sorted()
                && curves.last() < Some(&self.curves()),
            "each level needs one of the curves, in order",
        )?;
        let knots = self.types.iter().fold(Vec::new(), |all, own| union(&all, &own.knots));
        let evaluations = 100 + 64 * levels.len() / self.curves();
        let found = self.in_tasks(self.curves(), evaluations, run, |curve, found, _| {
            let own =
                curves.partition_point(|&at| at < curve)..curves.partition_point(|&at| at <= curve);
            let mut reader = None;
            levels[own].iter().try_for_each(|&level| {
                found.push(reader.get_or_insert_with(|| self.curve(curve)).age_at(level, &knots));
                run.check()
            })
        })?;
        Ok(found.concat())
    }

    /// Each curve's area up to an age.
    pub fn areas(&self, up_to: f64, run: &Run) -> Result<Vec<f64>> {
        let knots = knot_ends(&self.types);
        let found = self.in_tasks(self.curves(), 500, run, |curve, found, _| {
            let (mut reader, sweep) = (self.curve(curve), self.sweep_of(curve));
            let mut ends = [&knots[..], &base_ends(&self.types, sweep)].concat();
            let least = LARGE_FALL * self.types.len().min(50) as f64;
            reader.sources.iter_mut().for_each(|source| source.add_falls(least, &mut ends));
            let is_rough = |own: &Arc<Draws>| own.row(sweep).units() <= MOST_UNITS_OF_A_ROUGH_CURVE;
            let rule = if self.types.iter().all(is_rough) { COARSE } else { FINE };
            found.push(area(ends, up_to, rule, |age| reader.at(age).works));
            run.check()
        })?;
        Ok(found.concat())
    }

    /// For each sweep, the two shapes of the beta distribution of the first type's reliability.
    pub fn beta_shapes(&self, age: f64, run: &Run) -> Result<Vec<f64>> {
        let found = self.in_tasks(self.sweeps(), 5, run, |sweep, found, tick| {
            let mut source = Predictive::new(&self.types[0], sweep);
            source.at(age);
            found.extend(source.shapes(&mut stream(self.seed, usize::MAX - sweep)));
            tick()
        })?;
        Ok(found.concat())
    }
}
