//! Shortens mixtures of gamma distributions, by merging those that can hardly be told apart.

use rustc_hash::FxHashMap;

/// A cell's width in log shape, and in log mean as a share of the standard deviation
/// or of a third, whichever is less.
const SHAPE_WIDTH: f64 = 0.08;
const MEAN_WIDTH: f64 = 0.15;

/// A grid over shapes and means. One serves every group, since their mixtures share their parts.
#[derive(Default)]
pub struct Cells {
    centre: f64,
    /// For each shape, its row and how finely that is cut. Far fewer shapes differ than means.
    rows: FxHashMap<u64, (i64, f64)>,
    numbers: FxHashMap<(i64, i64), u32>,
    /// For each cell, the reciprocal of a mean within it.
    references: Vec<f64>,
}

impl Cells {
    /// They are laid out from a typical log rate, so that the unit of time does not move them.
    pub fn around(centre: f64) -> Self {
        Self { centre, ..Self::default() }
    }

    /// The cell of the distribution with this shape and reciprocal scale.
    pub fn number(&mut self, (shape, scale): (f64, f64)) -> u32 {
        let (row, fineness) = *self.rows.entry(shape.to_bits()).or_insert_with(|| {
            let row = (shape.ln() / SHAPE_WIDTH).round();
            (row as i64, (0.5 * SHAPE_WIDTH * row).exp().max(3.0) / MEAN_WIDTH)
        });
        let column = ((shape / scale).ln() - self.centre) * fineness;
        let place = (row, (column + 0.5_f64.copysign(column)) as i64);
        *self.numbers.entry(place).or_insert_with(|| {
            self.references.push(scale / shape);
            self.references.len() as u32 - 1
        })
    }

    pub fn merger(&self) -> Merger<'_> {
        Merger { references: &self.references, sums: vec![[0.0; 3]; self.references.len()] }
    }
}

/// A merged part keeps the mean and the variance of those in its cell, so the distribution
/// function moves by at most about 1e-4.
pub struct Merger<'a> {
    references: &'a [f64],
    /// For each cell, the weight and two weighted moments about its reference.
    sums: Vec<[f64; 3]>,
}

impl Merger<'_> {
    pub fn add(&mut self, cell: u32, weight: f64, (shape, scale): (f64, f64)) {
        let [total, first, second] = &mut self.sums[cell as usize];
        let unit = self.references[cell as usize] / scale;
        let ratio = shape * unit;
        *total += weight;
        *first += weight * (ratio - 1.0);
        *second += weight * ((ratio - 1.0).powi(2) + ratio * unit);
    }

    /// Each part's weight, shape and reciprocal scale.
    pub fn parts(&self) -> Vec<[f64; 3]> {
        let merged = |(&[total, first, second], reference): (&[f64; 3], &f64)| {
            let shift = first / total;
            let shape = (1.0 + shift).powi(2) / (second / total - shift * shift);
            [total, shape, shape * reference / (1.0 + shift)]
        };
        // The moments of a weight near underflow have lost their digits.
        let cells = self.sums.iter().zip(self.references);
        cells.filter(|(sums, _)| sums[0] > 1e-250).map(merged).collect()
    }
}
