//! The area under a reliability curve, which is the mean life, with its uncertainty.

use std::ops::Range;

use super::curve::{Band, Curve};
use super::moments::Moments;
use super::pairs::Pairs;
use super::steps::Ask;
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;
use crate::run::Run;

/// The arithmetic allowed for the covariances between cells, and the limits on their number.
const COVARIANCE_WORK: usize = 300_000_000;
const CELLS: (usize, usize) = (16, 192);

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
    pub fn average(&self, end: f64, guard: bool, dies_out: bool, run: &Run) -> Result<Band> {
        require(end > 0.0 && end.is_finite(), "the range of ages must be positive and finite")?;
        let mut cells = self.flat_spans(end, run)?;
        let reach = self.reach();
        let mut known = cells.partition_point(|cell| cell.age <= reach);
        let (mean, known_mean) = (average(&cells, cells.len()), average(&cells, known));
        if !self.plan.is_chain() {
            let most = (2 * COVARIANCE_WORK / self.plan.work(true)).isqrt().clamp(CELLS.0, CELLS.1);
            let beyond = coarsened(&cells[known..], most / 2);
            cells = coarsened(&cells[..known], most);
            known = cells.len();
            cells.extend(beyond);
        }
        let ages: Vec<f64> = cells.iter().map(|cell| cell.age).collect();
        let [variance, known_variance] = self.variances(&cells, &ages, known, run)?;
        let posterior = Moments { mean, variance };
        if !guard {
            return Ok(Band::unguarded(posterior));
        }
        let ask = Ask { support: true, least_since: Some(0.0), ..Ask::default() };
        let support = self.read(&ages, ask, run, |point| point.support)?;
        let hopeful =
            self.read(&ages, Ask { optimistic: true, ..Ask::default() }, run, |point| {
                point.moments.mean
            })?;
        let (mut lost, mut gained) = (0.0, 0.0);
        for (rank, ((cell, units), hopeful)) in cells.iter().zip(support).zip(hopeful).enumerate() {
            let gain = hopeful.above(cell.mean);
            if rank < known {
                lost += cell.width * (hopeful.works / (units + 1.0) - gain);
            }
            if !dies_out || units > 1.0 - 1e-9 {
                gained += cell.width * gain;
            }
        }
        let known_part = Moments { mean: known_mean, variance: known_variance };
        Ok(Band {
            posterior,
            pessimistic: known_part.and(one_unit_of(lost, average(&cells, known).works)),
            optimistic: posterior
                .or(one_unit_of(gained, average(&cells, cells.len()).fails).flipped()),
        })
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

    /// The variance of the sum over all cells, and over the first `known`.
    fn variances(&self, cells: &[Cell], ages: &[f64], known: usize, run: &Run) -> Result<[f64; 2]> {
        if self.plan.is_chain() {
            // In series, Cov(R(s), R(t)) is R(s)'s relative variance times both means.
            let spreads = self.read(ages, Ask { variance: true, ..Ask::default() }, run, |p| {
                p.moments.relative_variance()
            })?;
            return Ok([cells.len(), known].map(|count| {
                let (mut variance, mut later) = (0.0, 0.0);
                for (cell, spread) in cells[..count].iter().zip(&spreads).rev() {
                    let area = cell.width * cell.mean.works;
                    variance += spread * area * (area + 2.0 * later);
                    later += area;
                }
                variance
            }));
        }
        let work = self.plan.work(true).saturating_mul(cells.len().pow(2) / 2);
        let rows = run.map(cells.len(), work, |first| {
            let row =
                Pairs { sources: &self.sources, ages: &ages[first..], optimistic: false, run }
                    .row(&self.plan)?;
            let sum = |others: Range<usize>| -> f64 {
                let term = |other: usize| {
                    cells[other].width
                        * row[other - first].1
                        * if other == first { 1.0 } else { 2.0 }
                };
                cells[first].width * others.map(term).sum::<f64>()
            };
            Ok([sum(first..cells.len()), sum(first..known)])
        })?;
        Ok(rows.iter().fold([0.0; 2], |sum, row| [sum[0] + row[0], sum[1] + row[1]]))
    }
}

/// The average over all cells of a curve that follows the first `count`, and is zero after them.
fn average(cells: &[Cell], count: usize) -> Chance {
    let mut sum = Chance { works: 0.0, fails: cells[count..].iter().map(|cell| cell.width).sum() };
    for cell in &cells[..count] {
        sum.works += cell.width * cell.mean.works;
        sum.fails += cell.width * cell.mean.fails;
    }
    sum.settled()
}

/// What is left when one more unit takes its random share, on average `part` of `whole`.
fn one_unit_of(part: f64, whole: f64) -> Moments {
    let share = (part / whole).min(1.0);
    if share > 1e-300 && whole > 0.0 {
        Moments::beta((1.0 - share) / share, 1.0)
    } else {
        Moments::WORKING
    }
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
    let mut passed = 0.0;
    let labelled: Vec<(usize, Cell)> = (spans.iter())
        .map(|span| {
            let weight = 0.6 * doubt(span) / all_doubt + 0.15 * span.width / all_width;
            passed += weight;
            let middle = passed - weight / 2.0
                + 0.25 * (first.above(span.mean) / whole_fall).clamp(0.0, 1.0);
            ((middle * most as f64) as usize, *span)
        })
        .collect();
    let merge = |group: &[(usize, Cell)]| {
        let width: f64 = group.iter().map(|member| member.1.width).sum();
        let mut passed = 0.0;
        let middle = group.iter().find(|member| {
            passed += member.1.width;
            passed >= width / 2.0
        });
        Cell { width, ..middle.unwrap_or(&group[0]).1 }
    };
    labelled.chunk_by(|a, b| a.0 == b.0).map(merge).collect()
}
