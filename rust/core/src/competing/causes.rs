//! The chance of each cause for each failure, averaged over draws.

use super::curves::Curves;
use super::mode::Clock;
use super::record::{CELLS, Record, interval_chances};
use crate::Result;
use crate::run::Run;

/// Draws are thinned to keep to this many pairs of a draw and an age, down to [`FEWEST_DRAWS`].
/// So many failures leave so little doubt about the modes that few draws are enough.
const MOST_PAIRS: usize = 20_000_000;
const FEWEST_DRAWS: usize = 100;
const WORK_PER_TASK: usize = 2_000_000;

/// A row for each record, all of which are failures, with an entry for each mode.
pub fn cause_probabilities(curves: &Curves, records: &[Record], run: &Run) -> Result<Vec<f64>> {
    let modes = curves.clocks.len();
    let ages: usize = records.iter().map(|r| if r.is_interval() { CELLS + 1 } else { 1 }).sum();
    let stride = (curves.count() / (MOST_PAIRS / ages.max(1)).max(FEWEST_DRAWS)).max(1);
    let work = 30 * modes * (curves.count() / stride) * ages.div_ceil(records.len().max(1));
    let tasks: Vec<_> = records.chunks((WORK_PER_TASK / work.max(1)).max(1)).collect();
    let rows = run.map(tasks.len(), work.saturating_mul(records.len()), |task| {
        Ok(tasks[task]
            .iter()
            .flat_map(|record| of_record(curves, record, stride))
            .collect::<Vec<_>>())
    })?;
    Ok(rows.concat())
}

fn of_record(curves: &Curves, record: &Record, stride: usize) -> Vec<f64> {
    let modes = curves.clocks.len();
    let possible = |mode: usize| record.candidates >> mode & 1 == 1;
    let edges = if record.is_interval() { record.edges(CELLS) } else { vec![record.time.ln()] };
    let read = if record.is_interval() { Clock::read } else { Clock::read_after };
    let (readings, slopes): (Vec<f64>, Vec<f64>) = curves
        .clocks
        .iter()
        .flat_map(|clock| edges.iter().map(move |&edge| read(clock, edge)))
        .unzip();
    let (mut sums, mut chances) = (vec![0.0; modes], vec![0.0; modes]);
    let mut rises = Vec::new();
    for curve in (0..curves.count()).step_by(stride).map(|draw| curves.curve(draw)) {
        if record.is_interval() {
            interval_chances(&readings, curve.shapes, curve.log_rates, &mut rises, &mut chances);
        } else {
            let log_hazard = |j: usize| curve.log_rates[j] + curve.shapes[j] * readings[j];
            let largest =
                (0..modes).filter(|&j| possible(j)).map(log_hazard).fold(f64::MIN, f64::max);
            (0..modes).for_each(|j| {
                chances[j] = curve.shapes[j] * slopes[j] * (log_hazard(j) - largest).exp()
            });
        }
        (0..modes).filter(|&j| !possible(j)).for_each(|j| chances[j] = 0.0);
        let total = chances.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        sums.iter_mut().zip(&chances).for_each(|(sum, chance)| *sum += chance / total);
    }
    let total = sums.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    sums.iter().map(|sum| sum / total).collect()
}
