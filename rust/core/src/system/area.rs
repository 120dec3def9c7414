//! The area under a reliability curve, which is the mean life, with its uncertainty.

use super::curve::{Band, Curve};
use super::guard::unseen_failure;
use super::moments::Moments;
use super::pairs::Pairs;
use super::steps::Ask;
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;
use crate::random;
use crate::run::Run;
use crate::structure::Scratch;

/// The arithmetic allowed for the covariances between cells, and the limits on their number.
const COVARIANCE_WORK: usize = 300_000_000;
const CELLS: (usize, usize) = (16, 192);

const DRAWS: usize = 4_000;
/// A structure that takes more arithmetic a draw is not simulated. So many parts share its
/// uncertainty that two moments describe it.
const MOST_WORK_PER_DRAW: usize = 60_000;
const DRAWN_CELLS: usize = 96;
const UNWATCHED_CELLS: u32 = 128;

/// The average of a curve over a range of ages.
pub struct Average {
    pub band: Band,
    /// Draws of the posterior, pessimistic and optimistic average, for a long tail that two moments
    /// cannot describe. There are none if they would cost too much.
    pub draws: Vec<[f64; 3]>,
}

/// A span of ages over which the curve is taken as flat. Widths are fractions of the whole range.
#[derive(Clone, Copy)]
struct Cell {
    age: f64,
    width: f64,
    mean: Chance,
}

impl Curve {
    /// The curve's average over ages up to `end`. The mean is exact; so is the variance in series,
    /// and otherwise it is a sum over a grid of cells.
    ///
    /// The guard adds one unit that fails at once, for the lower limit, and one that lasts, for the
    /// upper. If the curve `dies_out`, that unit lasts only as long as the last real one.
    pub fn average(&self, end: f64, guard: bool, dies_out: bool, run: &Run) -> Result<Average> {
        require(end > 0.0 && end.is_finite(), "the range of ages must be positive and finite")?;
        let mut cells = self.flat_spans(end, run)?;
        let mean = average(&cells);
        if !self.plan.is_chain() {
            let most = (2 * COVARIANCE_WORK / self.plan.work(true)).isqrt();
            cells = coarsened(&cells, most.clamp(CELLS.0, CELLS.1));
        }
        let ages: Vec<f64> = cells.iter().map(|cell| cell.age).collect();
        let posterior = Moments { mean, variance: self.variance(&cells, &ages, run)? };
        if !guard {
            let draws = self.draw_averages(&cells, mean, [None; 2], run)?;
            return Ok(Average { band: Band::unguarded(posterior), draws });
        }
        let ask = Ask { support: true, ..Ask::default() }.guarded_since(0.0);
        let support = self.read(&ages, ask, run, |point| point.support)?;
        let ask = Ask { optimistic: true, ..Ask::default() };
        let hopeful = self.read(&ages, ask, run, |point| point.moments.mean)?;
        let ask = Ask { support: true, for_guard: true, ..Ask::default() };
        let watched = match dies_out {
            true => self.read(&ages, ask, run, |point| point.support > 1.0 - 1e-9)?,
            false => vec![true; ages.len()],
        };
        let (mut lost, mut gained) = (0.0, 0.0);
        for (((cell, units), hopeful), watched) in
            cells.iter().zip(support).zip(hopeful).zip(watched)
        {
            let gain = hopeful.above(cell.mean);
            lost += cell.width * (hopeful.works / (units + 1.0) - gain);
            // A part with less than one unit, such as a weak prior, does not end the others' lives.
            if watched || gain <= cell.mean.works {
                gained += cell.width * gain;
            }
        }
        let cautious =
            Moments { mean, variance: posterior.variance * self.caution(&cells, &ages, run)? };
        let on_grid = average(&cells);
        let units = [units_for(lost, on_grid.works), units_for(gained, on_grid.fails)];
        let [kept, unfilled] = units.map(|units| units.map_or(Moments::WORKING, unseen_failure));
        let band = Band {
            posterior,
            pessimistic: cautious.and(kept),
            floor: Moments::FAILED,
            optimistic: cautious.or(unfilled.flipped()),
        };
        Ok(Average { band, draws: self.draw_averages(&cells, mean, units, run)? })
    }

    /// The rough share of the area up to `end` that is lost if each part fails as soon as its
    /// evidence ends, and the first age at which some is. Only a spare can hide such a loss.
    pub fn unwatched_share(&self, end: f64, run: &Run) -> Result<(f64, f64)> {
        let reaches: Vec<f64> = self.sources.iter().map(|process| process.reach()).collect();
        if reaches.iter().all(|&reach| reach >= end) {
            return Ok((0.0, end));
        }
        let mut cursors: Vec<_> = self.sources.iter().map(|process| process.cursor()).collect();
        let (mut whole, mut lost, mut from) = (0.0, 0.0, end);
        let scratch = &mut Scratch::default();
        for cell in 0..UNWATCHED_CELLS {
            run.check()?;
            let age = end * ((f64::from(cell) + 0.5) / f64::from(UNWATCHED_CELLS));
            let mut means = Vec::with_capacity(cursors.len());
            for cursor in &mut cursors {
                cursor.advance(|knot| knot <= age);
                means.push(cursor.moments(false).mean);
            }
            let assumed = self.plan.chance(&means, scratch);
            for (mean, &reach) in means.iter_mut().zip(&reaches) {
                if reach < age && mean.works > 0.0 {
                    (*mean, from) = (Chance::FAILED, from.min(reach));
                }
            }
            whole += assumed.works;
            lost += assumed.above(self.plan.chance(&means, scratch));
        }
        Ok((lost / f64::max(whole, f64::MIN_POSITIVE), from))
    }

    /// The seed is fixed, so that one question has one answer.
    fn draw_averages(
        &self,
        cells: &[Cell],
        mean: Chance,
        units: [Option<f64>; 2],
        run: &Run,
    ) -> Result<Vec<[f64; 3]>> {
        let cells = coarsened(cells, DRAWN_CELLS);
        let factors: usize =
            self.sources.iter().map(|process| process.ages().len().min(cells.len())).sum();
        if 50 * factors + self.plan.work(false) * cells.len() > MOST_WORK_PER_DRAW {
            return Ok(Vec::new());
        }
        let ages: Vec<f64> = cells.iter().map(|cell| cell.age).collect();
        let mut curves = vec![0.0; DRAWS * ages.len()];
        self.sample(&ages, [0; 32], &mut curves, run)?;
        let grid_error = mean.works / average(&cells).works.max(f64::MIN_POSITIVE);
        let mut rng = random::stream([1; 32], 0);
        let draws = curves.chunks(ages.len()).map(|curve| {
            let area: f64 = cells.iter().zip(curve).map(|(cell, height)| cell.width * height).sum();
            let area = (area * grid_error).min(1.0);
            let [lost, gained] = units
                .map(|units| units.map_or(0.0, |units| random::beta(&mut rng, units, 1.0).fails));
            [area, area * (1.0 - lost), area + (1.0 - area) * gained]
        });
        Ok(draws.collect())
    }

    /// The factor by which the sources' excess variance widens that of the sum over cells.
    fn caution(&self, cells: &[Cell], ages: &[f64], run: &Run) -> Result<f64> {
        if !self.sources.iter().any(|process| process.has_excess()) {
            return Ok(1.0);
        }
        let spread = |cautious: bool| -> Result<f64> {
            let ask = Ask { cautious, ..Ask::moments(false) };
            let spreads = self.read(ages, ask, run, |point| point.moments.variance.sqrt())?;
            Ok(cells.iter().zip(spreads).map(|(cell, spread)| cell.width * spread).sum())
        };
        Ok((spread(true)? / spread(false)?).powi(2).max(1.0))
    }

    /// The spans between knots, up to `end`.
    fn flat_spans(&self, end: f64, run: &Run) -> Result<Vec<Cell>> {
        let knots = &self.knots()[..self.knots().partition_point(|&knot| knot < end)];
        let starts = std::iter::once((&0.0, &Chance::WORKING))
            .chain(knots.iter().zip(self.knot_means(run)?));
        let spans =
            starts.zip(knots.iter().chain([&end])).filter(|((start, _), stop)| stop > start);
        // Just after its first knot, a span has lost the units that were suspended there.
        Ok(spans
            .map(|((start, &mean), stop)| Cell {
                age: start.next_up(),
                width: (stop - start) / end,
                mean,
            })
            .collect())
    }

    /// The variance of the sum over cells.
    fn variance(&self, cells: &[Cell], ages: &[f64], run: &Run) -> Result<f64> {
        if self.plan.is_chain() {
            // In series, Cov(R(s), R(t)) is R(s)'s relative variance times both means.
            let spreads = self
                .read(ages, Ask::moments(false), run, |point| point.moments.relative_variance())?;
            let (mut variance, mut later) = (0.0, 0.0);
            for (cell, spread) in cells.iter().zip(spreads).rev() {
                let area = cell.width * cell.mean.works;
                variance += spread * area * (area + 2.0 * later);
                later += area;
            }
            return Ok(variance);
        }
        let work = self.plan.work(true).saturating_mul(cells.len().pow(2) / 2);
        let rows = run.map(cells.len(), work, |first| {
            let pairs =
                Pairs { sources: &self.sources, ages: &ages[first..], optimistic: false, run };
            let row = pairs.row(&self.plan)?;
            let onward: f64 =
                cells[first..].iter().zip(&row).map(|(cell, pair)| cell.width * pair.1).sum();
            Ok(cells[first].width * (2.0 * onward - cells[first].width * row[0].1))
        })?;
        Ok(rows.iter().sum())
    }
}

fn average(cells: &[Cell]) -> Chance {
    let sum = |side: fn(Chance) -> f64| cells.iter().map(|cell| cell.width * side(cell.mean)).sum();
    Chance { works: sum(|mean| mean.works), fails: sum(|mean| mean.fails) }.settled()
}

/// The number of units among which one more takes, on average, `part` of `whole`.
fn units_for(part: f64, whole: f64) -> Option<f64> {
    let share = (part / whole).min(1.0);
    (share > 1e-300 && whole > 0.0).then(|| (1.0 - share) / share)
}

/// About `most` cells, finest where the curve is uncertain or falls, each read at its middle.
fn coarsened(spans: &[Cell], most: usize) -> Vec<Cell> {
    if spans.len() <= most {
        return spans.to_vec();
    }
    let doubt = |span: &Cell| span.width * (span.mean.works * span.mean.fails).sqrt();
    let total = |measure: &dyn Fn(&Cell) -> f64| {
        spans.iter().map(measure).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    let (all_doubt, all_width) = (total(&doubt), total(&|span| span.width));
    let first = spans[0].mean;
    let whole_fall = first.above(spans[spans.len() - 1].mean).max(f64::MIN_POSITIVE);
    let (mut passed, mut last_label, mut start) = (0.0, 0, 0);
    let mut cells = Vec::new();
    for (rank, span) in spans.iter().enumerate() {
        let weight = 0.6 * doubt(span) / all_doubt + 0.15 * span.width / all_width;
        let fallen = (first.above(span.mean) / whole_fall).clamp(0.0, 1.0);
        let label = ((passed + weight / 2.0 + 0.25 * fallen) * most as f64) as usize;
        if label > last_label && rank > start {
            cells.push(merged(&spans[start..rank]));
            start = rank;
        }
        (passed, last_label) = (passed + weight, label);
    }
    cells.push(merged(&spans[start..]));
    cells
}

fn merged(spans: &[Cell]) -> Cell {
    let width: f64 = spans.iter().map(|span| span.width).sum();
    let mut passed = 0.0;
    let middle = spans.iter().find(|span| {
        passed += span.width;
        passed >= width / 2.0
    });
    Cell { width, ..*middle.unwrap_or(&spans[0]) }
}
