//! The posterior of one node's reliability curve.

use std::sync::{Arc, OnceLock};

use super::guard::unseen_failure;
use super::moments::Moments;
use super::pairs::Pairs;
use super::process::Process;
use super::steps::{Ask, Point, Sweep};
use crate::error::require;
use crate::numeric::{Chance, reduce_in_pairs, union};
use crate::run::Run;
use crate::structure::{Plan, Scratch};
use crate::{Error, Result};

/// Enough ages for each task to outweigh its set-up, and few enough to keep its lists in cache.
const MOST_AGES_PER_TASK: usize = 16_384;
/// Below this a mean's square, and so its variance, is lost to underflow.
const SMALLEST_CONDITION: f64 = 1e-140;

/// An uncertain reliability, and the variables whose quantiles are its guarded limits.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub posterior: Moments,
    pub pessimistic: Moments,
    /// With an unseen failure in every part at once. Its quantile is a lower limit too, and the
    /// better one when redundant parts are known very unevenly.
    pub floor: Moments,
    pub optimistic: Moments,
}

impl Band {
    pub(super) fn unguarded(posterior: Moments) -> Self {
        Self { posterior, pessimistic: posterior, floor: posterior, optimistic: posterior }
    }
}

#[derive(Debug)]
pub struct Curve {
    pub(super) plan: Plan,
    pub(super) sources: Vec<Arc<Process>>,
    knots: OnceLock<Vec<f64>>,
    means: OnceLock<Vec<Chance>>,
}

impl Curve {
    pub fn of_process(process: Arc<Process>) -> Self {
        Self::new(Plan::Unit(0), vec![process])
    }

    pub(super) fn new(plan: Plan, sources: Vec<Arc<Process>>) -> Self {
        Self { plan, sources, knots: OnceLock::new(), means: OnceLock::new() }
    }

    /// The process behind the curve, if it is a single one.
    pub(super) fn process(&self) -> Option<&Arc<Process>> {
        if let Plan::Unit(source) = self.plan { Some(&self.sources[source]) } else { None }
    }

    /// Whether some of the evidence is another model's posterior.
    pub fn borrows(&self) -> bool {
        self.sources.iter().flat_map(|process| process.guarded_shares()).any(|&share| share < 0.999)
    }

    /// Every age at which anything about the curve can change.
    pub fn knots(&self) -> &[f64] {
        if let Some(process) = self.process() {
            return process.ages();
        }
        self.knots.get_or_init(|| {
            let lists = self.sources.iter().map(|process| process.ages().to_vec());
            reduce_in_pairs(lists.collect(), |a, b| union(&a, &b)).unwrap_or_default()
        })
    }

    /// The mean at each of [`Self::knots`].
    pub fn knot_means(&self, run: &Run) -> Result<&[Chance]> {
        if let Some(means) = self.means.get() {
            return Ok(means);
        }
        let means = self.means(self.knots(), run)?;
        Ok(self.means.get_or_init(|| means))
    }

    /// The last age at which some path through the structure has evidence for all its parts.
    pub fn reach(&self) -> f64 {
        if let Some(process) = self.process() {
            return process.reach();
        }
        let reaches: Vec<f64> = self.sources.iter().map(|process| process.reach()).collect();
        let mut ages = reaches.clone();
        ages.sort_by(f64::total_cmp);
        let reached = ages.partition_point(|&age| {
            let known = reaches.iter().map(|&reach| Chance::new(f64::from(u8::from(reach >= age))));
            self.plan.chance(&known.collect::<Vec<_>>(), &mut Scratch::default()).works > 0.5
        });
        ages[reached - 1]
    }

    /// Splits sorted ages into tasks, and joins what `task` makes of each.
    fn in_tasks<T: Send>(
        &self,
        ages: &[f64],
        variance: bool,
        run: &Run,
        task: impl Fn(&[f64]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        require(
            ages.is_sorted() && ages.iter().all(|age| !age.is_nan()),
            "ages must be sorted numbers",
        )?;
        let work = self.plan.work(variance).saturating_mul(ages.len());
        let pieces = (work / 2_000_000).clamp(1, 16);
        let chunks: Vec<&[f64]> =
            ages.chunks(ages.len().div_ceil(pieces).clamp(1, MOST_AGES_PER_TASK)).collect();
        let mut joined = Vec::with_capacity(ages.len());
        run.map(chunks.len(), work, |rank| task(chunks[rank]))?
            .into_iter()
            .for_each(|done| joined.extend(done));
        Ok(joined)
    }

    /// What `keep` makes of the point at each of some sorted ages.
    pub(super) fn read<T: Send>(
        &self,
        ages: &[f64],
        ask: Ask,
        run: &Run,
        keep: fn(Point) -> T,
    ) -> Result<Vec<T>> {
        self.in_tasks(ages, ask.variance, run, |ages| {
            let points = Sweep { sources: &self.sources, ages, ask, run }.points(&self.plan)?;
            Ok(points.into_iter().map(keep).collect())
        })
    }

    /// The mean at sorted ages.
    pub fn means(&self, ages: &[f64], run: &Run) -> Result<Vec<Chance>> {
        self.read(ages, Ask::default(), run, |point| point.moments.mean)
    }

    /// R(t)/R(`given`) at sorted ages, or R(t) if `given` is 0. It is 1 at ages up to `given`.
    pub fn band(&self, ages: &[f64], given: f64, guard: bool, run: &Run) -> Result<Vec<Band>> {
        if given <= 0.0 {
            return self.band_since(ages, 0.0, guard, run);
        }
        let (early, later) = ages.split_at(ages.partition_point(|&age| age <= given));
        let mut band = vec![Band::unguarded(Moments::WORKING); early.len()];
        let reached = self.means(&[given], run)?[0].works >= SMALLEST_CONDITION;
        band.extend(match self.process() {
            None if reached => self.band_since(later, given, guard, run)?,
            _ => self.carried_on(given, reached)?.band_since(later, 0.0, guard, run)?,
        });
        Ok(band)
    }

    /// A part or a series, for units that have survived `given`. Late entrants can carry a part on
    /// after all its earlier units have failed.
    fn carried_on(&self, given: f64, reached: bool) -> Result<Self> {
        let rest: Vec<_> =
            self.sources.iter().map(|process| Arc::new(process.after(given))).collect();
        let goes_on = |(process, rest): (&Arc<Process>, &Arc<Process>)| {
            let mut cursor = process.cursor();
            cursor.advance(|knot| knot <= given);
            rest.reach() > 0.0 || cursor.moments(false).mean.works >= SMALLEST_CONDITION
        };
        if !(reached || self.plan.is_chain() && self.sources.iter().zip(&rest).all(goes_on)) {
            return Err(Error::Invalid(format!(
                "given = {given}: the fit expects no unit to survive to that age"
            )));
        }
        Ok(Self::new(Plan::Series((0..rest.len()).map(Plan::Unit).collect()), rest))
    }

    fn band_since(&self, ages: &[f64], given: f64, guard: bool, run: &Run) -> Result<Vec<Band>> {
        let ask = Ask { support: guard, ..Ask::moments(false) };
        let ask = if guard { ask.guarded_since(given) } else { ask };
        let plain = self.points_since(ages, given, ask, run)?;
        if !guard {
            return Ok(plain.iter().map(|point| Band::unguarded(point.moments)).collect());
        }
        let hopeful = self.points_since(ages, given, Ask::moments(true), run)?;
        let floors = match given > 0.0 || self.plan.is_chain() {
            true => vec![Moments::FAILED; ages.len()],
            false => {
                let ask = Ask { struck: true, ..Ask::moments(true) }.guarded_since(0.0);
                self.read(ages, ask, run, |point| point.moments)?
            }
        };
        let band = plain.iter().zip(hopeful).zip(floors).map(|((plain, hopeful), floor)| Band {
            posterior: plain.moments,
            pessimistic: hopeful.moments.and(unseen_failure(plain.support)).settled(),
            floor,
            optimistic: hopeful.moments,
        });
        Ok(band.collect())
    }

    fn points_since(&self, ages: &[f64], given: f64, ask: Ask, run: &Run) -> Result<Vec<Point>> {
        let mut points = self.read(ages, ask, run, |point| point)?;
        if given > 0.0 {
            let start = self.read(&[given], ask, run, |point| point.moments)?[0];
            let covariances = self.in_tasks(ages, true, run, |ages| {
                let ages = [&[given], ages].concat();
                let row =
                    Pairs { sources: &self.sources, ages: &ages, optimistic: ask.optimistic, run }
                        .row(&self.plan)?;
                Ok(row[1..].iter().map(|pair| pair.1).collect())
            })?;
            for (point, covariance) in points.iter_mut().zip(covariances) {
                point.moments = ratio(point.moments, start, covariance);
            }
        }
        Ok(points)
    }
}

/// The moments of `later`/`start`: exact in series, and otherwise as if both were lognormal.
fn ratio(later: Moments, start: Moments, covariance: f64) -> Moments {
    if later.mean.works <= 0.0 {
        return Moments::FAILED;
    }
    let scale = start.mean.works;
    let mean = Chance {
        works: later.mean.works / scale,
        fails: start.mean.above(later.mean).max(0.0) / scale,
    }
    .settled();
    let shared = covariance / scale / later.mean.works;
    let log_spread = later.relative_variance().ln_1p() + start.relative_variance().ln_1p()
        - 2.0 * shared.ln_1p();
    Moments {
        mean,
        variance: (mean.works.powi(2) * log_spread.max(0.0).exp_m1()).min(mean.works * mean.fails),
    }
}
