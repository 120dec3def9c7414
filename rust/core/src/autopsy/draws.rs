//! What is kept of each sweep, for one type: its parameters, and how many lives lie in each band.
//!
//! A *band* is one cell, or with much data a run of cells. Within such a run the probability is
//! shared out as it was on average over all sweeps, so the mean curve is still exact at every knot.

use std::f64::consts::FRAC_PI_2;

use super::base::{Base, Family};
use super::urn::{Urn, age_of, knot_below};
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;

const MOST_BANDS: usize = 255;
/// A row starts with the rate, the shape and the precision.
const PARAMETERS: usize = 3;

#[derive(Debug)]
pub struct Draws {
    pub family: Family,
    pub knots: Vec<f64>,
    /// The first cell of each band, and then the number of cells.
    pub bounds: Vec<usize>,
    /// For each cell, its band's share up to its own end; empty if every band is one cell.
    pub profile: Vec<f64>,
    /// For each sweep: the parameters, and the lives up to the end of each band.
    pub rows: Vec<f64>,
}

/// The stretch from one knot to the next. Ages are mostly read in order, so a reader keeps its last.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub band: usize,
    ages: [f64; 2],
    /// In a run of cells, the band's share that lies before each of the two ages.
    shares: Option<[f64; 2]>,
}

impl Place {
    pub const NOWHERE: Self = Self { band: usize::MAX, ages: [0.0; 2], shares: None };

    #[inline(always)]
    pub fn holds(&self, age: f64) -> bool {
        self.ages[0] <= age && age < self.ages[1]
    }

    /// In a run of cells, the shares after and before an age.
    #[inline(always)]
    pub fn share(&self, age: f64) -> Option<Chance> {
        let ([start, end], [before, after]) = (self.ages, self.shares?);
        Some(Chance::new(before + (after - before) * (age - start) / (end - start)).flipped())
    }

    pub fn is_gap(&self) -> bool {
        self.shares.is_none()
    }
}

/// One sweep.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub base: Base,
    pub precision: f64,
    passed: &'a [f64],
}

impl Row<'_> {
    /// The precision and all the lives.
    pub fn units(&self) -> f64 {
        self.precision + self.passed[self.passed.len() - 1]
    }

    /// The lives before a band, in it, and after it.
    pub fn lives(&self, band: usize) -> [f64; 3] {
        let before = band.checked_sub(1).map_or(0.0, |earlier| self.passed[earlier]);
        [before, self.passed[band] - before, self.passed[self.passed.len() - 1] - self.passed[band]]
    }
}

impl Draws {
    pub fn new(
        family: Family,
        knots: Vec<f64>,
        bounds: Vec<usize>,
        profile: Vec<f64>,
        rows: Vec<f64>,
    ) -> Result<Self> {
        let cells = 2 * knots.len() + 1;
        let ordinary = |value: &f64| (1e-200..=1e200).contains(value);
        require(knots.iter().all(ordinary) && knots.is_sorted_by(|a, b| a < b), "knots must rise")?;
        require(
            bounds.first() == Some(&0)
                && bounds.ends_with(&[cells - 1, cells])
                && bounds.is_sorted_by(|a, b| a < b),
            "bands must cover the cells",
        )?;
        let rises_to_one = |band: &[usize]| {
            let shares = &profile[band[0]..band[1]];
            shares[0] >= 0.0 && shares.is_sorted() && shares.last() == Some(&1.0)
        };
        require(
            if profile.is_empty() {
                bounds.len() == cells + 1
            } else {
                profile.len() == cells && bounds.windows(2).all(rises_to_one)
            },
            "the profile must share out each band",
        )?;
        let width = PARAMETERS + bounds.len() - 1;
        let sound = |row: &[f64]| {
            ordinary(&row[0])
                && (1e-4..=1e6).contains(&row[1])
                && (ordinary(&row[2]) || (row[2] == f64::INFINITY && knots.is_empty()))
                && row[PARAMETERS] >= 0.0
                && row[PARAMETERS..].is_sorted()
                && row[width - 1] < 1e10
        };
        require(
            !rows.is_empty() && rows.len().is_multiple_of(width) && rows.chunks(width).all(sound),
            "each draw needs positive parameters and rising counts",
        )?;
        Ok(Self { family, knots, bounds, profile, rows })
    }

    pub fn width(&self) -> usize {
        PARAMETERS + self.bands()
    }

    pub fn count(&self) -> usize {
        self.rows.len() / self.width()
    }

    pub(super) fn bands(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn row(&self, draw: usize) -> Row<'_> {
        let row = &self.rows[draw * self.width()..][..self.width()];
        Row {
            base: Base::new(self.family, row[0], row[1]),
            precision: row[2],
            passed: &row[PARAMETERS..],
        }
    }

    /// The age at which a band starts; infinity for the one past the last.
    pub(super) fn start(&self, band: usize) -> f64 {
        age_of(&self.knots, knot_below(self.bounds[band]))
    }

    pub(super) fn is_gap(&self, band: usize) -> bool {
        self.bounds[band].is_multiple_of(2) && self.bounds[band + 1] == self.bounds[band] + 1
    }

    pub(super) fn place(&self, age: f64) -> Place {
        let knot = self.knots.partition_point(|&knot| knot <= age);
        let (cell, ages) = (2 * knot, [knot, knot + 1].map(|knot| age_of(&self.knots, knot)));
        if self.profile.is_empty() {
            return Place { band: cell, ages, shares: None };
        }
        let band = self.bounds.partition_point(|&first| first <= cell) - 1;
        let before = if cell == self.bounds[band] { 0.0 } else { self.profile[cell - 1] };
        Place { band, ages, shares: (!self.is_gap(band)).then(|| [before, self.profile[cell]]) }
    }
}

/// One chain's draws, as they are made.
pub(super) struct Recorder(Draws);

impl Recorder {
    pub fn new(urn: &Urn, draws: usize) -> Self {
        let knots = if urn.is_parametric() { Vec::new() } else { urn.knots.to_vec() };
        let cells = 2 * knots.len() + 1;
        let (mut bounds, mut profile): (Vec<usize>, _) = ((0..=cells).collect(), Vec::new());
        if cells > MOST_BANDS {
            // Narrow in both tails, where a band's few lives are much of what is known.
            let bound = |band: usize| {
                let angle = FRAC_PI_2 * band as f64 / MOST_BANDS as f64;
                band + ((cells - MOST_BANDS) as f64 * angle.sin().powi(2)).round() as usize
            };
            bounds = (0..=MOST_BANDS).map(bound).collect();
            (bounds[1], bounds[MOST_BANDS - 1]) = (1, cells - 1);
            profile = vec![0.0; cells];
        }
        let rows = Vec::with_capacity(draws * (PARAMETERS + bounds.len() - 1));
        Self(Draws { family: urn.base.family, knots, bounds, profile, rows })
    }

    pub fn record(&mut self, urn: &Urn) {
        let Draws { bounds, profile, rows, .. } = &mut self.0;
        rows.extend([urn.base.rate, urn.base.shape, urn.precision]);
        if urn.is_parametric() {
            return rows.push(0.0);
        }
        let mut passed = 0;
        if profile.is_empty() {
            return rows.extend(urn.lives.counts.iter().map(|count| {
                passed += count;
                f64::from(passed)
            }));
        }
        rows.extend(bounds.windows(2).map(|band| {
            passed += urn.lives.counts[band[0]..band[1]].iter().sum::<u32>();
            f64::from(passed)
        }));
        let scale = 1.0 / (1.0 + urn.pull * f64::from(passed));
        for (cell, (sum, &count)) in profile.iter_mut().zip(&urn.lives.counts).enumerate() {
            *sum += scale * (urn.base_mass(&(cell..cell + 1)) + urn.pull * f64::from(count));
        }
    }

    pub fn join(chains: Vec<Self>) -> Result<Draws> {
        let all = chains.into_iter().map(|chain| chain.0).reduce(|mut all, chain| {
            all.profile.iter_mut().zip(chain.profile).for_each(|(sum, own)| *sum += own);
            all.rows.extend(chain.rows);
            all
        });
        let Draws { family, knots, bounds, mut profile, rows } = all.expect("there is a chain");
        for band in bounds.windows(2) {
            let Some(shares) = profile.get_mut(band[0]..band[1]) else { break };
            (1..shares.len()).for_each(|cell| shares[cell] += shares[cell - 1]);
            let total = shares[shares.len() - 1];
            shares
                .iter_mut()
                .for_each(|share| *share = if total > 0.0 { *share / total } else { 1.0 });
        }
        Draws::new(family, knots, bounds, profile, rows)
    }
}
