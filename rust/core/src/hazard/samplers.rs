//! The paper's samplers over pairs of S-paths: a Gibbs chain, and sequential importance sampling.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, Open01};

use super::curves::Steps;
use super::fit::{Fit, impossible};
use super::mean::MeanHazard;
use super::measure::{Atom, complete};
use super::paths::Paths;
use super::prior::{ChangePoint, Prior};
use super::side::{Cell, cells};
use super::timeline::{Timeline, even};
use crate::Result;
use crate::numeric::log_sum_exp;
use crate::random::{Seed, choose, stream};
use crate::run::Run;

/// Work on a list of samples is cut into this many tasks, whatever the threads.
const TASKS: usize = 32;

/// The edges to add because the mean hazard is linear between them: evenly, and ever closer toward
/// each end, where a hazard can change by decades.
pub fn mean_edges() -> Vec<f64> {
    let closer = |count: i32| (0..count).map(|step| 0.75_f64.powi(step) / 70.0);
    even(1.0, 256).chain(closer(64)).chain(closer(24).map(|gap| 1.0 - gap)).collect()
}

/// A change point and two paths.
#[derive(Clone)]
pub struct Sample {
    pub change_point: f64,
    /// On each side, the cell at each atom's innermost failure, and the failures it explains.
    jumps: [Vec<(usize, usize)>; 2],
    /// The failures that the floor explains.
    taken: usize,
}

/// The data and the prior. The timeline has the prior's edges.
#[derive(Clone, Copy)]
pub struct Model<'a> {
    pub timeline: &'a Timeline,
    pub prior: &'a Prior,
}

/// What the paths' weights are at one change point.
struct Layout {
    change_point: f64,
    sides: [Paths; 2],
    /// The floor's, from the failures at the change point on.
    moments: Option<Vec<f64>>,
    tied: usize,
}

fn ln_void(cells: &[Cell]) -> f64 {
    cells.iter().map(|cell| cell.ln_void).sum()
}

/// Ln of the weight of an atom that explains m failures, in each of the cells.
fn ln_places(cells: &[Cell], m: usize) -> Vec<f64> {
    cells.iter().map(|cell| cell.ln_moment(m)).collect()
}

impl Model<'_> {
    fn cells(self, change_point: f64) -> [Vec<Cell>; 2] {
        [0, 1].map(|side| cells(self.timeline, self.prior, side, change_point))
    }

    fn layout(self, change_point: f64, run: &Run) -> Result<Layout> {
        let [falling, rising] = self.cells(change_point);
        let sides = [Paths::new(falling, run)?, Paths::new(rising, run)?];
        let failures = self.timeline.total_failures() as usize;
        let tied = failures - sides[0].failures() - sides[1].failures();
        let exposure = self.timeline.total_exposure();
        let moments = self.prior.floor.map(|f| f.ln_moments(failures, exposure).split_off(tied));
        Ok(Layout { change_point, sides, moments, tied })
    }

    fn change_point(self, chance: f64) -> f64 {
        match &self.prior.change_point {
            ChangePoint::Known(age) => *age,
            ChangePoint::Unknown(law) => law.inverse(chance),
        }
    }

    /// The places and masses of a sample's atoms (the paper's Theorem 2.1, ii).
    fn atoms(self, rng: &mut impl Rng, cells: [&[Cell]; 2], sample: &Sample) -> [Vec<Atom>; 2] {
        [0, 1].map(|side| {
            let atom = |&(home, m): &(usize, usize)| {
                let mut chances = ln_places(&cells[side][home..], m);
                let best = chances.iter().copied().fold(f64::MIN, f64::max);
                chances.iter_mut().for_each(|chance| *chance = (*chance - best).exp());
                cells[side][home + choose(rng, &chances)].place(rng, m)
            };
            sample.jumps[side].iter().map(atom).collect()
        })
    }

    /// The weighted mean of the hazard given the paths (the paper's equations 26, 28 and 30).
    pub fn mean(self, samples: &[(&Sample, f64)], run: &Run) -> Result<MeanHazard> {
        let (ages, index) = (&self.timeline.ages, self.prior.index);
        let (count, share) = (ages.len() - 1, samples.len().div_ceil(TASKS));
        let parts = run.map(samples.len().div_ceil(share), usize::MAX, |task| {
            let mut masses = [vec![0.0; count], vec![0.0; count]];
            for (sample, weight) in samples.iter().skip(task * share).take(share) {
                run.check()?;
                for (side, cells) in self.cells(sample.change_point).iter().enumerate() {
                    let mut add = |home: usize, m: usize, factor: f64, ln_unit: f64| {
                        for (mass, cell) in masses[side][home..].iter_mut().zip(&cells[home..]) {
                            *mass += factor * (cell.ln_moment(m + 1) - ln_unit).exp();
                        }
                    };
                    add(0, 0, *weight, 0.0);
                    for &(home, m) in &sample.jumps[side] {
                        let ln_unit = log_sum_exp(&ln_places(&cells[home..], m));
                        add(home, m, weight * (m as f64 - index), ln_unit);
                    }
                }
            }
            Ok(masses)
        })?;
        let pieces = [0, 1].map(|side| {
            let piece = |cell: usize| {
                let own = if side == 0 { cell } else { count - 1 - cell };
                let mass: f64 = parts.iter().map(|masses| masses[side][own]).sum();
                [ages[cell], ages[cell + 1], mass, mass, mass]
            };
            (0..count).map(piece).filter(|piece| piece[2] != 0.0).collect()
        });
        let exposure = self.timeline.total_exposure();
        let floor = |taken: usize| self.prior.floor.map_or(0.0, |f| f.mean(taken as f64, exposure));
        let floors = samples.iter().map(|(s, weight)| [s.change_point, *weight, floor(s.taken)]);
        self.prior.later.mean(floors, pieces)
    }
}

impl Layout {
    /// The failures that a side's path leaves to the floor.
    fn open(&self, side: usize, path: &[usize]) -> usize {
        self.sides[side].failures() - path[self.sides[side].failures()]
    }

    fn sample(&self, paths: &[Vec<usize>; 2]) -> Sample {
        let jumps = [0, 1].map(|side| {
            let steps = self.sides[side].homes.iter().zip(paths[side].windows(2));
            steps.map(|(&home, s)| (home, s[1] - s[0])).filter(|jump| jump.1 > 0).collect()
        });
        let taken = self.tied + self.open(0, &paths[0]) + self.open(1, &paths[1]);
        Sample { change_point: self.change_point, jumps, taken }
    }

    /// Sequential importance paths (Algorithm 3.3), with ln of a weight whose mean is the evidence.
    fn propose(
        &self,
        model: Model,
        rng: &mut impl Rng,
        given: Option<&[Vec<usize>; 2]>,
    ) -> ([Vec<usize>; 2], f64) {
        let given = |side: usize| given.map(|paths| &paths[side][..]);
        // The first path sees a floor that knows only its own side, and the second one mends that.
        let exposure = model.timeline.exposed(0, self.change_point);
        let trial = model.prior.floor.map(|f| f.ln_moments(self.sides[0].failures(), exposure));
        let (falling, first) = self.sides[0].propose(rng, trial.as_deref(), given(0));
        let open = self.open(0, &falling);
        let floor = self.moments.as_ref().map(|moments| &moments[open..]);
        let (rising, second) = self.sides[1].propose(rng, floor, given(1));
        let voids = ln_void(&self.sides[0].cells) + ln_void(&self.sides[1].cells);
        let ln_weight = first + second + voids - trial.map_or(0.0, |trial| trial[open]);
        let possible = (floor.is_some() || self.tied == 0) && !ln_weight.is_nan();
        ([falling, rising], if possible { ln_weight } else { f64::NEG_INFINITY })
    }
}

/// The state of a Gibbs chain.
pub struct Chain {
    layout: Layout,
    paths: [Vec<usize>; 2],
}

impl Chain {
    pub fn start(model: Model, rng: &mut impl Rng, run: &Run) -> Result<Self> {
        let layout = model.layout(model.change_point(rng.sample(Open01)), run)?;
        let (paths, ln_weight) = layout.propose(model, rng, None);
        if ln_weight == f64::NEG_INFINITY { Err(impossible()) } else { Ok(Self { layout, paths }) }
    }

    /// Moves the paths and the change point, and draws a curve. `reweighted` says that the units
    /// at risk have changed since the last step.
    pub fn step(
        &mut self,
        model: Model,
        reweighted: bool,
        rng: &mut impl Rng,
        run: &Run,
    ) -> Result<(Sample, Steps)> {
        if reweighted {
            self.layout = model.layout(self.layout.change_point, run)?;
        }
        let unknown = matches!(model.prior.change_point, ChangePoint::Unknown(_));
        if unknown && model.prior.floor.is_none() {
            self.leap(model, rng, run)?;
        }
        for side in 0..2 {
            let other = self.layout.open(1 - side, &self.paths[1 - side]);
            let floor = self.layout.moments.as_ref().map(|moments| &moments[other..]);
            self.layout.sides[side].cycle(rng, floor, &mut self.paths[side]);
            run.check()?;
        }
        let sample = self.layout.sample(&self.paths);
        let atoms =
            model.atoms(rng, [0, 1].map(|side| &self.layout.sides[side].cells[..]), &sample);
        let between = [
            atoms[0].iter().map(|atom| atom.age).fold(0.0, f64::max),
            atoms[1].iter().map(|atom| atom.age).fold(1.0, f64::min),
        ];
        let Model { timeline, prior } = model;
        let curve = complete(rng, timeline, prior, sample.change_point, atoms, sample.taken);
        if let ChangePoint::Unknown(law) = &prior.change_point {
            let [low, high] = between.map(|age| law.at(age));
            let candidate = law.inverse(low + (high - low) * rng.sample::<f64, _>(Open01));
            if between[0] < candidate && candidate < between[1] {
                self.slide(model, candidate, rng, run)?;
            }
        }
        Ok((sample, curve))
    }

    /// A Metropolis step between the innermost atoms, where only the floor explains failures.
    fn slide(&mut self, model: Model, candidate: f64, rng: &mut impl Rng, run: &Run) -> Result<()> {
        let now: f64 = self.layout.sides.iter().map(|side| ln_void(&side.cells)).sum();
        let then: f64 = model.cells(candidate).iter().map(|cells| ln_void(cells)).sum();
        if now - then < rng.sample(Exp1) {
            let explained = [0, 1].map(|side| self.paths[side][self.layout.sides[side].failures()]);
            self.layout = model.layout(candidate, run)?;
            for side in (0..2).filter(|_| model.prior.floor.is_some()) {
                let (path, failures) = (&mut self.paths[side], self.layout.sides[side].failures());
                path.pop();
                path.resize(failures + 1, explained[side]);
                path.push(failures);
            }
        }
        Ok(())
    }

    /// With no floor, sliding never passes a failure. This proposes a fresh state instead.
    fn leap(&mut self, model: Model, rng: &mut impl Rng, run: &Run) -> Result<()> {
        let layout = model.layout(model.change_point(rng.sample(Open01)), run)?;
        let (paths, then) = layout.propose(model, rng, None);
        let now = self.layout.propose(model, rng, Some(&self.paths)).1;
        if now - then < rng.sample(Exp1) {
            *self = Self { layout, paths };
        }
        Ok(())
    }
}

/// Weighted samples, with the change point from its prior, resampled to equally weighted curves.
pub fn importance(model: Model, draws: usize, seed: Seed, run: &Run) -> Result<Fit> {
    // Weights at a new change point cost the square of the failures, so large fits share them.
    let shared = match model.prior.change_point {
        ChangePoint::Known(_) => draws.div_ceil(TASKS),
        ChangePoint::Unknown(_) => 1 + model.timeline.total_failures() as usize / 200,
    };
    let tasks = draws.div_ceil(shared);
    let batches = run.map(tasks, usize::MAX, |task| {
        let rng = &mut stream(seed, 1 + task);
        let stratum = (task as f64 + rng.sample::<f64, _>(Open01)) / tasks as f64;
        let layout = model.layout(model.change_point(stratum), run)?;
        let sample = |_| {
            let (paths, ln_weight) = layout.propose(model, rng, None);
            run.check().map(|()| (layout.sample(&paths), ln_weight))
        };
        (0..shared).map(sample).collect::<Result<Vec<_>>>()
    })?;
    let (samples, ln_weights): (Vec<Sample>, Vec<f64>) = batches.into_iter().flatten().unzip();
    let ln_total = log_sum_exp(&ln_weights);
    if !ln_total.is_finite() {
        return Err(impossible());
    }
    let weights = ln_weights.iter().map(|ln_weight| (ln_weight - ln_total).exp());
    let weighted: Vec<_> = samples.iter().zip(weights).filter(|pair| pair.1 > 1e-14).collect();
    let (mut picks, mut passed) = (Vec::with_capacity(draws), stream(seed, 0).random::<f64>());
    for &(sample, weight) in &weighted {
        passed += weight * draws as f64;
        picks.resize((passed as usize).min(draws), sample);
    }
    picks.resize(draws, weighted[weighted.len() - 1].0);
    let curves = run.map(draws, usize::MAX, |draw| {
        let (rng, sample) = (&mut stream(seed, 1 + tasks + draw), picks[draw]);
        let [falling, rising] = model.cells(sample.change_point);
        let atoms = model.atoms(rng, [&falling, &rising], sample);
        Ok(complete(rng, model.timeline, model.prior, sample.change_point, atoms, sample.taken))
    })?;
    Ok(Fit {
        curves,
        change_points: picks.iter().map(|sample| sample.change_point).collect(),
        ln_evidence: Some(ln_total - (samples.len() as f64).ln()),
        effective_draws: Some(1.0 / weighted.iter().map(|pair| pair.1 * pair.1).sum::<f64>()),
        mean: Some(model.mean(&weighted, run)?),
        ..Fit::default()
    })
}
