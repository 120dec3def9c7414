//! The weights e(k) with which a cell's atoms explain k failures.
//!
//! They are the Taylor coefficients of exp(Σ c(m) z^m), where c(m) is the weight of one atom that
//! explains m, and both are held without the factor rate^−k. The first few come from a recurrence.
//! For the rest, Cauchy's integral is bent round the branch cut along the hyperbola of Weideman and
//! Trefethen (2007), and the trapezoid rule turns it into a short sum of geometric sequences.

use std::array::from_fn;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::side::{Cell, NARROW, mean_exponent, narrow_mean_exponent, narrow_ratios};
use crate::numeric::vectorised;

/// Terms that are held one by one.
pub const NEAR: usize = 32;
/// Conjugate pairs of geometric sequences.
pub const NODES: usize = 40;
/// The most activity in a cell for which the integral is free of cancellation.
pub const MOST_ACTIVITY: f64 = 0.25;

/// A sequence: `near[k]` below [`NEAR`], and then Re Σ `far[j]` · `ratio[j]`^(k − NEAR).
#[derive(Debug, Clone)]
pub struct Series {
    pub near: [f64; NEAR],
    pub far: [Complex64; NODES],
}

impl Series {
    pub const ZERO: Self = Self { near: [0.0; NEAR], far: [Complex64::ZERO; NODES] };
}

pub struct Contour {
    pub ratios: [Complex64; NODES],
    /// The real and imaginary parts of each ratio's powers below [`NEAR`], and its next power.
    powers: Vec<[[f64; NEAR]; 2]>,
    strides: [Complex64; NODES],
    weights: [Complex64; NODES],
    /// 1 − z at each node, and the Laplace exponent there.
    gaps: [Complex64; NODES],
    exponents: [Complex64; NODES],
    /// The coefficients of (1 − z)^(index − 1).
    binomials: [f64; NEAR],
    index: f64,
}

/// Up to this squared size, [`small_exp_m1`] is right to 1e-15.
const SMALL: f64 = 2.5e-3;

fn exp_m1(z: Complex64) -> Complex64 {
    if z.norm_sqr() > SMALL { z.exp() - 1.0 } else { small_exp_m1(z) }
}

#[inline(always)]
fn small_exp_m1(z: Complex64) -> Complex64 {
    const RATIOS: [f64; 7] = [1. / 8., 1. / 7., 1. / 6., 1. / 5., 1. / 4., 1. / 3., 1. / 2.];
    z * RATIOS.iter().fold(Complex64::ONE, |sum, ratio| 1.0 + sum * (z * ratio))
}

impl Contour {
    /// For terms up to the `longest`. The worst term's relative error is about 1e-9 at 4,000 and
    /// 1e-7 at 20,000, and more in a cell whose rate grows by far more than 1/`longest`.
    pub fn new(longest: usize, index: f64) -> Self {
        let range = (longest as f64 / NEAR as f64).max(16.0);
        let length = |angle: f64| {
            let spare = 4.0 * angle - PI;
            (((PI - 2.0 * angle) * range + spare) / (spare * angle.sin())).acosh()
        };
        let digits = |angle: &f64| (PI - 2.0 * angle) / length(*angle);
        let angles = (80..120).map(|hundredths| f64::from(hundredths) / 100.0);
        let angle = angles.max_by(|a, b| digits(a).total_cmp(&digits(b))).unwrap_or(1.0);
        let step = length(angle) / NODES as f64;
        let size = PI * (4.0 * angle - PI) / (step * range * NEAR as f64);
        let turn = |j: usize| Complex64::new(-angle, (j as f64 + 0.5) * step);
        let nodes: [Complex64; NODES] = from_fn(|j| (1.0 + turn(j).sin()) * size);
        let gaps = nodes.map(|node| -exp_m1(-node));
        let mut binomials = [1.0; NEAR];
        (1..NEAR).for_each(|m| binomials[m] = binomials[m - 1] * (m as f64 - index) / m as f64);
        let powers = |node: &Complex64| {
            let powers: [Complex64; NEAR] = from_fn(|k| (node * k as f64).exp());
            [powers.map(|z| z.re), powers.map(|z| z.im)]
        };
        let strides = nodes.map(|node| (node * NEAR as f64).exp());
        Self {
            ratios: nodes.map(Complex64::exp),
            powers: nodes.iter().map(powers).collect(),
            strides,
            weights: from_fn(|j| turn(j).cos() * strides[j] * size * step / PI),
            gaps,
            exponents: gaps
                .map(|gap| if index == 0.0 { gap.ln() } else { gap.powf(index) / index }),
            binomials,
            index,
        }
    }

    /// The first `len` of a cell's e(k).
    pub fn kernel(&self, cell: &Cell, len: usize) -> Series {
        let (mut series, mut sized) = (Series::ZERO, [0.0; NEAR]);
        let taps = len.min(NEAR);
        for (m, (power, _)) in (1..taps).zip(cell.mean_powers()) {
            sized[m] = cell.activity * self.binomials[m - 1] * power;
        }
        // k e(k) = Σ m c(m) e(k − m), with each e added to all later sums as soon as it is known.
        series.near = sized;
        series.near[0] = 1.0;
        for k in 1..taps {
            let term = series.near[k] / k as f64;
            series.near[k] = term;
            series.near[k + 1..].iter_mut().zip(&sized[1..]).for_each(|(sum, c)| *sum += c * term);
        }
        if len > NEAR {
            series.far = vectorised(
                #[inline(always)]
                || self.far_weights(cell),
            );
        }
        series
    }

    /// Series serve most nodes, so they run over all of them at once, and the rest are done again.
    #[inline(always)]
    fn far_weights(&self, cell: &Cell) -> [Complex64; NODES] {
        let Cell { index, growth, activity, .. } = *cell;
        let at_one = if index == 0.0 { 0.0 } else { 1.0 / index };
        let whole = mean_exponent(index, growth.into(), at_one.into());
        let (ratios, mut far) = (narrow_ratios(index), [Complex64::ZERO; NODES]);
        let mut exponents = far;
        for j in 0..NODES {
            let width = self.gaps[j].inv() * growth;
            let mean = narrow_mean_exponent(index, &ratios, width, self.exponents[j]);
            exponents[j] = (whole - mean) * activity;
            far[j] = self.weights[j] * small_exp_m1(exponents[j]);
        }
        for j in 0..NODES {
            if growth * growth >= NARROW * self.gaps[j].norm_sqr() {
                let mean = mean_exponent(index, self.gaps[j].inv() * growth, self.exponents[j]);
                far[j] = self.weights[j] * exp_m1((whole - mean) * activity);
            } else if exponents[j].norm_sqr() > SMALL {
                far[j] = self.weights[j] * exp_m1(exponents[j]);
            }
        }
        far
    }

    /// Σ lagged(m) · (the coefficient of z^m in (1 + rise − z)^(index − 1)), where `lagged` holds
    /// the sums that a series' `near` and `far` multiply.
    pub fn mean_density(&self, lagged: &Series, rise: f64) -> f64 {
        let shrink = 1.0 / (1.0 + rise);
        let terms = lagged.near.iter().zip(&self.binomials).rev();
        let near = terms.fold(0.0, |sum, (lag, binomial)| sum * shrink + lag * binomial);
        let node = |j: usize| {
            let gap = self.gaps[j] + rise;
            let value = if self.index == 0.0 { gap.inv() } else { gap.powf(self.index - 1.0) };
            (value * self.weights[j] * lagged.far[j]).re
        };
        let far = if lagged.far[0] == Complex64::ZERO { 0.0 } else { (0..NODES).map(node).sum() };
        let lead = if self.index == 0.0 { shrink } else { shrink.powf(1.0 - self.index) };
        (near * lead + far).max(0.0)
    }
}

/// The terms of a series, worked out as far as they are asked for.
pub struct Terms<'a> {
    contour: &'a Contour,
    known: Vec<f64>,
    next: [Complex64; NODES],
}

impl<'a> Terms<'a> {
    pub fn new(contour: &'a Contour, series: &Series) -> Self {
        Self { contour, known: series.near.to_vec(), next: series.far }
    }

    /// At least `count` of them.
    #[inline]
    pub fn up_to(&mut self, count: usize) -> &[f64] {
        while count > self.known.len() {
            self.extend();
        }
        &self.known
    }

    #[inline(never)]
    fn extend(&mut self) {
        let block = vectorised(
            #[inline(always)]
            || {
                let mut block = [0.0; NEAR];
                for (term, [re, im]) in self.next.iter().zip(&self.contour.powers) {
                    for k in 0..NEAR {
                        block[k] += term.re * re[k] - term.im * im[k];
                    }
                }
                block
            },
        );
        self.known.extend(block.map(|term| term.max(0.0)));
        for (term, stride) in self.next.iter_mut().zip(&self.contour.strides) {
            // Sequences that have died away are dropped before they turn subnormal.
            *term = if term.l1_norm() > 1e-200 { *term * stride } else { Complex64::ZERO };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hazard::side::cells;
    use crate::hazard::{ChangePoint, Later, Prior, Ramp, Units};
    use crate::run::Run;

    fn cell(index: f64, growth: f64) -> Cell {
        let units = Units::new(&[1.0], &[true], &[1.0], &[0.0], &Run::serial()).unwrap();
        let prior = Prior {
            intensity: from_fn(|_| Ramp::new(vec![0.0, 1.0], vec![0.0, 0.04]).unwrap()),
            scales: [vec![growth], vec![growth]],
            index,
            floor: None,
            change_point: ChangePoint::Known(1.0),
            later: Later::rising(0.0, 1.0),
        };
        cells(&units.timeline, &prior, 0, 1.0)[0]
    }

    #[test]
    fn geometric_sequences_match_the_full_recurrence() {
        for (index, growth, len, allowed) in [
            (0.0, 0.002, 300, 1e-13),
            (0.0, 75.0, 300, 1e-10),
            (0.5, 0.25, 300, 1e-9),
            (0.0, 0.002, 4000, 1e-8),
            (0.5, 0.002, 4000, 1e-6),
        ] {
            let (contour, cell) = (Contour::new(len, index), cell(index, growth));
            let (mut sized, mut slow, mut binomial) = (vec![0.0], vec![1.0], 1.0);
            let mut terms = Terms::new(&contour, &contour.kernel(&cell, len));
            for k in 1..len {
                sized.push(cell.activity * binomial * cell.mean_power(index - k as f64));
                binomial *= (k as f64 - index) / k as f64;
                let sum: f64 = sized[1..].iter().zip(slow.iter().rev()).map(|(c, e)| c * e).sum();
                slow.push(sum / k as f64);
                assert!(
                    (terms.up_to(k + 1)[k] / slow[k] - 1.0).abs() < allowed,
                    "term {k} of {cell:?}"
                );
            }
        }
    }

    #[test]
    fn an_unexposed_cell_has_negative_binomial_terms_up_to_the_size_limit() {
        let (contour, cell, mut term) = (Contour::new(20_001, 0.0), cell(0.0, 1e-20), 1.0);
        let mut terms = Terms::new(&contour, &contour.kernel(&cell, 20_001));
        for k in 1..=20_000 {
            term *= (cell.activity + k as f64 - 1.0) / k as f64;
            assert!((terms.up_to(k + 1)[k] / term - 1.0).abs() < 1e-7, "term {k}");
        }
    }
}
