//! The posterior mean of the hazard, from the mean density of each side's measure.

use super::side::Cell;
use crate::Result;
use crate::error::require;

/// Two ages, then a quadratic density's values at the first, midway and at the second, each
/// multiplied by the width.
pub type Piece = [f64; 5];

/// The errors allowed in a piece's mass: as a share of itself, and of the hazard.
const TOLERANCE: [f64; 2] = [1e-6, 1e-10];
const DEEPEST: u32 = 48;

/// The mass in the first `share` of a piece.
fn mass(&[_, _, start, middle, end]: &Piece, share: f64) -> f64 {
    let (slope, bend) = (4.0 * middle - 3.0 * start - end, 2.0 * (start + end) - 4.0 * middle);
    share * (start + share * (slope / 2.0 + share * bend / 3.0))
}

/// Follows a convex `density` of the share of the way into a cell, by adaptive Simpson's rule.
/// `level` is about the size of the hazard there. With few `cells`, each has a large share of it
/// and is followed more closely.
pub(super) fn tabulate(
    cell: &Cell,
    density: impl Fn(f64) -> f64,
    level: f64,
    cells: usize,
    pieces: &mut Vec<Piece>,
) {
    let age = |share: f64| match share {
        1.0 => cell.inner,
        _ => cell.outer + share * (cell.inner - cell.outer),
    };
    let mut keep = |from: f64, width: f64, values: [f64; 3]| {
        let ([a, b, c], outer, inner) = (values.map(|v| v * width), age(from), age(from + width));
        pieces.push(if outer < inner { [outer, inner, a, b, c] } else { [inner, outer, c, b, a] });
    };
    let values = [0.0, 0.5, 1.0].map(&density);
    // Convexity puts the whole mass above the midpoint's value.
    let share = TOLERANCE[0] * (cells as f64 / 2000.0).min(1.0);
    let allowed = share * values[1] + TOLERANCE[1] * level;
    let bend = values[0] + values[2] - 2.0 * values[1];
    if bend * bend <= allowed * values[1].max(allowed) {
        return keep(0.0, 1.0, values);
    }
    let mut waiting = vec![(0.0, 1.0, values, 0)];
    while let Some((from, width, [a, c, e], depth)) = waiting.pop() {
        let [b, d] = [0.25, 0.75].map(|share| density(from + share * width));
        let error = (a - 4.0 * b + 6.0 * c - 4.0 * d + e).abs() / 180.0;
        for (from, values) in [(from, [a, b, c]), (from + width / 2.0, [c, d, e])] {
            if error > share * c + allowed / width && depth < DEEPEST {
                waiting.push((from, width / 2.0, values, depth + 1));
            } else {
                keep(from, width / 2.0, values);
            }
        }
    }
}

#[derive(Debug, Clone)]
pub struct MeanHazard {
    pub floor: f64,
    /// Each side's, in order of age.
    pub pieces: [Vec<Piece>; 2],
    /// The growth with age past the data and the pieces.
    pub drift: f64,
    /// The falling side's mass from each piece on, and the rising side's before it.
    totals: [Vec<f64>; 2],
}

impl MeanHazard {
    pub fn new(floor: f64, pieces: [Vec<Piece>; 2], drift: f64) -> Result<Self> {
        let values = pieces.iter().flatten().flatten().chain([&floor, &drift]);
        require(
            values.into_iter().all(|value| (0.0..1e300).contains(value)),
            "a mean hazard must be finite, and not negative",
        )?;
        let mut totals = [vec![0.0], vec![0.0]];
        for (i, piece) in pieces[0].iter().rev().enumerate() {
            totals[0].push(totals[0][i] + mass(piece, 1.0));
        }
        totals[0].reverse();
        for (i, piece) in pieces[1].iter().enumerate() {
            totals[1].push(totals[1][i] + mass(piece, 1.0));
        }
        Ok(Self { floor, pieces, drift, totals })
    }

    pub fn at(&self, age: f64) -> f64 {
        let side = |side: usize| {
            let i = self.pieces[side].partition_point(|piece| piece[1] <= age);
            let inside = self.pieces[side].get(i).filter(|piece| piece[0] < age);
            let part = inside.map_or(0.0, |p| mass(p, (age - p[0]) / (p[1] - p[0])));
            (self.totals[side][i] + if side == 0 { -part } else { part }).max(0.0)
        };
        let end = self.pieces[1].last().map_or(1.0, |piece| piece[1].max(1.0));
        self.floor + side(0) + side(1) + self.drift * (age.min(f64::MAX) - end).max(0.0)
    }
}
