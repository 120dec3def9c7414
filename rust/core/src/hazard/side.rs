//! One side of the change point, as cells from its outer end inward.

use num_complex::Complex64;
use rand::{Rng, RngExt};

use super::measure::Atom;
use super::prior::Prior;
use super::timeline::Timeline;
use crate::random::log_gamma;

/// Ages over which the intensity is even and the exposure linear.
///
/// An atom that explains m failures has a Gamma(m − index) mass. Its rate is 1/scale plus the
/// exposure: `rate` at the outer edge, and y times that further in, with y from 1 to 1 + `growth`.
#[derive(Debug, Clone, Copy)]
pub struct Cell {
    pub outer: f64,
    pub inner: f64,
    /// At the outer edge.
    pub failures: usize,
    pub scale: f64,
    pub rate: f64,
    pub growth: f64,
    ln_growth: f64,
    /// The cell's intensity, times (scale · rate)^index.
    pub activity: f64,
    pub index: f64,
    /// ln E exp(−exposure · mass): the weight of having no atom that explains a failure.
    pub ln_void: f64,
}

pub(super) fn exprel(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.exp_m1() / x }
}

impl Cell {
    /// The mean of y^power over the cell.
    pub fn mean_power(&self, power: f64) -> f64 {
        exprel((1.0 + power) * self.ln_growth) / exprel(self.ln_growth)
    }

    /// `mean_power(index − m)` for m = 1, 2, …, each with (1 + growth)^−m.
    pub fn mean_powers(&self) -> impl Iterator<Item = (f64, f64)> + use<> {
        let (index, shrink) = (self.index, 1.0 / (1.0 + self.growth));
        let (first, mut fall) = (self.mean_power(index - 1.0), 1.0);
        // (1 − (1 + growth)^(1 + index − m)) / growth, which the recurrence keeps from cancelling.
        let mut drop = -index * first;
        (1_usize..).map(move |m| {
            fall = if fall > 1e-200 { fall * shrink } else { 0.0 };
            if m == 1 {
                return (first, fall);
            }
            drop = (1.0 + drop) * shrink;
            (drop / (m as f64 - 1.0 - index), fall)
        })
    }

    /// ln of the weight of an atom here that explains m given failures, without (1 − index)_(m−1).
    pub fn ln_moment(&self, m: usize) -> f64 {
        (self.activity * self.mean_power(self.index - m as f64)).ln() - m as f64 * self.rate.ln()
    }

    /// An atom in the cell, given that it explains m failures.
    pub fn place(&self, rng: &mut impl Rng, m: usize) -> Atom {
        let (shape, u) = (m as f64 - self.index, rng.random::<f64>());
        let total = (1.0 - shape) * self.ln_growth;
        let part = if total.abs() < 1e-12 { u } else { (u * total.exp_m1()).ln_1p() / total };
        let ln_y = part * self.ln_growth;
        let share = (part * exprel(ln_y) / exprel(self.ln_growth)).min(1.0);
        let mass = (log_gamma(rng, shape) - ln_y).exp() / self.rate;
        Atom { age: self.outer + share * (self.inner - self.outer), mass }
    }
}

/// Below this squared width, [`narrow_mean_exponent`] stands for [`mean_exponent`].
pub const NARROW: f64 = 1e-3;

/// Of each term of that series to the one before, from the last back.
#[inline(always)]
pub fn narrow_ratios(index: f64) -> [f64; 8] {
    std::array::from_fn(|back| (index - (8 - back) as f64) / (10 - back) as f64)
}

#[inline(always)]
pub fn narrow_mean_exponent(
    index: f64,
    ratios: &[f64; 8],
    t: Complex64,
    at_start: Complex64,
) -> Complex64 {
    let slope = if index == 0.0 { Complex64::ONE } else { at_start * index };
    let mut series = Complex64::ONE;
    for ratio in ratios {
        series = 1.0 + series * (t * ratio);
    }
    at_start + slope * t * series * 0.5
}

/// The mean over x from a start to 1 + `t` times it of the Laplace exponent, up to a constant: ln x
/// at index 0, and x^index / index otherwise. `at_start` is its value at the start.
pub fn mean_exponent(index: f64, t: Complex64, at_start: Complex64) -> Complex64 {
    if t.norm_sqr() < NARROW {
        return narrow_mean_exponent(index, &narrow_ratios(index), t, at_start);
    }
    let end = 1.0 + t;
    let ln_end = Complex64::new(0.5 * end.norm_sqr().ln(), end.arg());
    if index == 0.0 {
        at_start + end / t * ln_end - 1.0
    } else {
        at_start * ((ln_end * (1.0 + index)).exp() - 1.0) / (t * (1.0 + index))
    }
}

/// The cells of one side, as far in as `until`. The timeline has the prior's edges.
pub fn cells(timeline: &Timeline, prior: &Prior, side: usize, until: f64) -> Vec<Cell> {
    let (ages, index) = (&timeline.ages, prior.index);
    let last = ages.len() - 1;
    let at_one = if index == 0.0 { 0.0 } else { 1.0 / index };
    let cell = |step: usize| {
        let (edge, next) =
            if side == 0 { (step, step + 1) } else { (last - step, last - step - 1) };
        let outer = ages[edge];
        let inner = if side == 0 { ages[next].min(until) } else { ages[next].max(until) };
        let width = if side == 0 { inner - outer } else { outer - inner };
        (width > 0.0).then(|| {
            let intensity = prior.intensity[side].across(outer.min(inner), width);
            let scale = prior.scale(side, outer.min(inner));
            let rate = 1.0 / scale + timeline.exposure[side][edge];
            let growth = timeline.at_risk[edge.min(next)] * width / rate;
            let ln_tilt = (scale * timeline.exposure[side][edge]).ln_1p();
            let activity = intensity * (index * ln_tilt).exp();
            let further = mean_exponent(index, growth.into(), at_one.into()).re - at_one;
            let ln_void = -intensity * ln_tilt * exprel(index * ln_tilt) - activity * further;
            let (failures, ln_growth) = (timeline.failures[edge] as usize, growth.ln_1p());
            Cell {
                outer,
                inner,
                failures,
                scale,
                rate,
                growth,
                ln_growth,
                activity,
                index,
                ln_void,
            }
        })
    };
    (0..last).map_while(cell).collect()
}
