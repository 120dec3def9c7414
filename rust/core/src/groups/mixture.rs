//! Shortens a mixture of gamma distributions, by merging those that can hardly be told apart.

use rustc_hash::FxHashMap;

/// A cell's width in log shape, and in log mean as a share of the standard deviation
/// or of a third, whichever is less.
const SHAPE_WIDTH: f64 = 0.08;
const MEAN_WIDTH: f64 = 0.15;

/// Each part is a weight, a shape and a reciprocal scale. A merged part keeps the mean and the
/// variance of those in its cell, so the distribution function moves by at most about 1e-4.
pub fn shortened(parts: &[[f64; 3]]) -> Vec<[f64; 3]> {
    // A cell holds a reference mean, the weight, and two weighted moments about that reference.
    let (mut places, mut cells) = (FxHashMap::default(), Vec::<[f64; 4]>::new());
    // Cells are laid out from the centre, so that the unit of time does not move them.
    let log_means: Vec<f64> = parts.iter().map(|[_, shape, scale]| (shape / scale).ln()).collect();
    let centre: f64 = parts.iter().zip(&log_means).map(|(part, log)| part[0] * log).sum();
    // Far fewer shapes differ than means.
    let mut rows = FxHashMap::default();
    for (&[weight, shape, scale], log_mean) in parts.iter().zip(log_means) {
        let (row, fineness) = *rows.entry(shape.to_bits()).or_insert_with(|| {
            let row = (shape.ln() / SHAPE_WIDTH).round();
            (row as i64, (0.5 * SHAPE_WIDTH * row).exp().max(3.0) / MEAN_WIDTH)
        });
        let (mean, column) = (shape / scale, (log_mean - centre) * fineness);
        let place =
            *places.entry((row, (column + 0.5_f64.copysign(column)) as i64)).or_insert_with(|| {
                cells.push([mean, 0.0, 0.0, 0.0]);
                cells.len() - 1
            });
        let [reference, total, first, second] = &mut cells[place];
        let ratio = mean / *reference;
        *total += weight;
        *first += weight * (ratio - 1.0);
        *second += weight * ((ratio - 1.0).powi(2) + ratio * ratio / shape);
    }
    let merged = |[reference, total, first, second]: [f64; 4]| {
        let shift = first / total;
        let shape = (1.0 + shift).powi(2) / (second / total - shift * shift);
        [total, shape, shape / (reference * (1.0 + shift))]
    };
    // The moments of a weight near underflow have lost their digits.
    cells.into_iter().filter(|cell| cell[1] > 1e-250).map(merged).collect()
}
