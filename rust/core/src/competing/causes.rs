//! The chance of each cause for each failure, averaged over draws.

use super::curves::{Curves, in_tasks};
use super::problem::{Record, interval_chances};
use crate::Result;
use crate::run::Run;

/// Draws are thinned to keep to this many pairs of a draw and an age, down to [`FEWEST_DRAWS`].
/// So many failures leave so little doubt about the modes that few draws are enough.
const MOST_PAIRS: usize = 20_000_000;
const FEWEST_DRAWS: usize = 100;

/// A row for each record, all of which are failures, with an entry for each mode.
pub fn cause_probabilities(curves: &Curves, records: &[Record], run: &Run) -> Result<Vec<f64>> {
    let modes = curves.clocks.len();
    let edges_of = |record: &Record| {
        if record.time < record.until { record.fine_edges() } else { vec![record.time.ln()] }
    };
    let ages: usize = records.iter().map(|record| edges_of(record).len()).sum();
    let stride = (curves.count() / (MOST_PAIRS / ages.max(1)).max(FEWEST_DRAWS)).max(1);
    let work = 30 * modes * (curves.count() / stride) * ages.div_ceil(records.len().max(1));
    let rows = in_tasks(records.len(), work, run, |row| {
        let (record, edges) = (&records[row], edges_of(&records[row]));
        let possible = |mode: usize| record.candidates >> mode & 1 == 1;
        let (readings, slopes): (Vec<f64>, Vec<f64>) = edges
            .iter()
            .flat_map(|&edge| curves.clocks.iter().map(move |clock| clock.read(edge)))
            .unzip();
        let (mut sums, mut chances) = (vec![0.0; modes], vec![0.0; modes]);
        for curve in (0..curves.count()).step_by(stride).map(|draw| curves.curve(draw)) {
            chances.fill(0.0);
            if edges.len() > 1 {
                interval_chances(&readings, curve.shapes, curve.log_rates, &mut chances);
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
        sums.iter().map(|sum| sum / total).collect::<Vec<f64>>()
    })?;
    Ok(rows.concat())
}
