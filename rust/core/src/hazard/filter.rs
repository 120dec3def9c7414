//! The inner loop of a sweep: a convolution with a [`Series`], in vectors chosen at run time.
//!
//! Tilting by the cell's rate leaves a kernel that falls only as a power of the lag, so each output
//! is near the largest input so far. One exponent then serves a long stretch of plain floats.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::kernel::{Contour, NEAR, NODES, Series};
use super::sliding::{sliding_sum, sliding_sums};
use super::wide::{Wides, normalised, power_of_two};

/// A stretch ends at an input that is this many powers of two above its first.
const HEADROOM: i32 = 380;

/// Working memory, kept between calls.
pub struct Filter<'a> {
    pub contour: &'a Contour,
    powers: Wides,
    tilted: Vec<i32>,
    /// The stretch, after [`NEAR`] earlier inputs.
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> Filter<'a> {
    pub fn new(contour: &'a Contour) -> Self {
        let (inputs, outputs, weights) = Default::default();
        Self { contour, powers: Wides::default(), tilted: Vec::new(), inputs, outputs, weights }
    }

    /// Replaces value(i) with Σ kernel(k) · rate^−k · value(i − k).
    ///
    /// With a `partner`, which is indexed from the other end, it also returns the old values'
    /// sums Σ partner(i) · rate^−k · value(i − k), in the form that a series multiplies.
    pub fn apply(
        &mut self,
        kernel: &Series,
        rate: f64,
        values: &mut Wides,
        partner: Option<&Wides>,
    ) -> Series {
        Arch::new().dispatch(Call { filter: self, kernel, rate, values, partner })
    }
}

struct Call<'a, 'b> {
    filter: &'a mut Filter<'b>,
    kernel: &'a Series,
    rate: f64,
    values: &'a mut Wides,
    partner: Option<&'a Wides>,
}

/// Real parts, then imaginary parts.
type Split = [[f64; NODES]; 2];

fn split(numbers: &[Complex64; NODES]) -> Split {
    [numbers.map(|z| z.re), numbers.map(|z| z.im)]
}

impl WithSimd for Call<'_, '_> {
    type Output = Series;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Series {
        let Self { filter, kernel, rate, values, partner } = self;
        let Filter { contour, powers, tilted, inputs, outputs, weights } = filter;
        let len = values.len();
        powers.fill_with_powers(rate, len);
        tilted.resize(len, 0);
        for ((sum, own), power) in tilted.iter_mut().zip(&values.exponents).zip(&powers.exponents) {
            *sum = own + power;
        }
        for buffer in [&mut *inputs, &mut *outputs, &mut *weights] {
            buffer.resize(buffer.len().max(len + 2 * NEAR), 0.0);
        }
        inputs[..NEAR].fill(0.0);
        let (ratios, far) = (split(&contour.ratios), split(&kernel.far));
        let (mut state, mut sums) = ([[0.0; NODES]; 2], [[0.0; NODES]; 2]);
        let mut lagged = Series::ZERO;
        let mut start = 0;
        while start < len {
            let scale = tilted[start];
            let count = stretch(&tilted[start..], scale + HEADROOM);
            let range = start..start + count;
            let mantissas = &mut values.mantissas[range.clone()];
            let exponents = &mut values.exponents[range.clone()];
            let tilt = (&powers.mantissas[range.clone()], &powers.exponents[range.clone()]);
            let (fresh, own) = (&mut inputs[NEAR..NEAR + count], &tilted[range]);
            for i in 0..count {
                fresh[i] = mantissas[i] * tilt.0[i] * power_of_two(own[i] - scale);
            }
            near_terms(simd, &kernel.near, inputs, &mut outputs[..count.next_multiple_of(NEAR)]);
            let (outputs, delayed) = (&mut outputs[..count], &inputs[..count]);
            if let Some(partner) = partner {
                let mirror = len - start - count..len - start;
                let other = (&partner.mantissas[mirror.clone()], &partner.exponents[mirror]);
                let own = &mut weights[..count];
                for (i, (mantissa, exponent)) in other.0.iter().zip(other.1).rev().enumerate() {
                    own[i] = mantissa / tilt.0[i] * power_of_two(exponent + scale - tilt.1[i]);
                }
                near_lags(simd, &weights[..count], inputs, &mut lagged.near);
                if len > NEAR {
                    let sums = Some((&weights[..count], &mut sums));
                    far_terms(simd, [&ratios, &far], &mut state, delayed, outputs, sums);
                }
            } else if len > NEAR {
                far_terms(simd, [&ratios, &far], &mut state, delayed, outputs, None);
            }
            for i in 0..count {
                (mantissas[i], exponents[i]) =
                    normalised(outputs[i] / tilt.0[i], scale - tilt.1[i]);
            }
            start += count;
            if let Some(next) = tilted.get(start) {
                let shrink =
                    power_of_two((scale - next) / 2) * power_of_two((scale - next - 1) / 2);
                inputs.copy_within(count..count + NEAR, 0);
                for value in inputs[..NEAR].iter_mut().chain(state.as_flattened_mut()) {
                    *value = if value.abs() > 1e-150 / shrink { *value * shrink } else { 0.0 };
                }
            }
        }
        lagged.far = std::array::from_fn(|j| Complex64::new(sums[0][j], sums[1][j]));
        lagged
    }
}

/// How many exponents come before the first that passes `most`.
#[inline(always)]
fn stretch(exponents: &[i32], most: i32) -> usize {
    let mut count = 0;
    for block in exponents.as_chunks::<16>().0 {
        if block.iter().fold(false, |passed, &exponent| passed | (exponent > most)) {
            break;
        }
        count += 16;
    }
    count + exponents[count..].iter().take_while(|&&exponent| exponent <= most).count()
}

#[inline(always)]
fn near_terms<S: Simd>(simd: S, taps: &[f64; NEAR], inputs: &[f64], outputs: &mut [f64]) {
    let mut reversed = *taps;
    reversed.reverse();
    sliding_sums(simd, &reversed, &inputs[1..], outputs);
}

#[inline(always)]
fn near_lags<S: Simd>(simd: S, weights: &[f64], inputs: &[f64], lagged: &mut [f64; NEAR]) {
    let sums = sliding_sum(simd, weights, &inputs[1..]);
    lagged.iter_mut().zip(sums.iter().rev()).for_each(|(lag, sum)| *lag += sum);
}

/// Runs the geometric recurrences, and adds them to the outputs and to any weighted sums.
#[inline(always)]
fn far_terms<S: Simd>(
    simd: S,
    [ratios, far]: [&Split; 2],
    state: &mut Split,
    delayed: &[f64],
    outputs: &mut [f64],
    sums: Option<(&[f64], &mut Split)>,
) {
    // Local copies can live in registers.
    let [mut re, mut im] = *state;
    let [mut sum_re, mut sum_im] = sums.as_ref().map_or([[0.0; NODES]; 2], |sums| *sums.1);
    let (along, across) = (S::as_simd_f64s(&ratios[0]).0, S::as_simd_f64s(&ratios[1]).0);
    let against = ratios[1].map(|part| -part);
    let opposed = far[1].map(|part| -part);
    let against = S::as_simd_f64s(&against).0;
    let (far_re, far_im) = (S::as_simd_f64s(&far[0]).0, S::as_simd_f64s(&opposed).0);
    // Summing across lanes is slow, so it waits until it cannot hold the recurrences up.
    let mut totals = [simd.splat_f64s(0.0); NEAR];
    for (block, (outputs, delayed)) in
        outputs.chunks_mut(NEAR).zip(delayed.chunks(NEAR)).enumerate()
    {
        for (i, (total, &input)) in totals.iter_mut().zip(delayed).enumerate() {
            let (re, im) = (S::as_mut_simd_f64s(&mut re).0, S::as_mut_simd_f64s(&mut im).0);
            let (input, mut parts) = (simd.splat_f64s(input), [simd.splat_f64s(0.0); 2]);
            for j in 0..re.len() {
                let turned = simd.mul_add_e_f64s(im[j], against[j], input);
                im[j] = simd.mul_add_e_f64s(im[j], along[j], simd.mul_f64s(re[j], across[j]));
                re[j] = simd.mul_add_e_f64s(re[j], along[j], turned);
                parts[0] = simd.mul_add_e_f64s(re[j], far_re[j], parts[0]);
                parts[1] = simd.mul_add_e_f64s(im[j], far_im[j], parts[1]);
            }
            *total = simd.add_f64s(parts[0], parts[1]);
            if let Some((weights, _)) = &sums {
                let weight = simd.splat_f64s(weights[block * NEAR + i]);
                let sum_re = S::as_mut_simd_f64s(&mut sum_re).0;
                let sum_im = S::as_mut_simd_f64s(&mut sum_im).0;
                for j in 0..re.len() {
                    sum_re[j] = simd.mul_add_e_f64s(re[j], weight, sum_re[j]);
                    sum_im[j] = simd.mul_add_e_f64s(im[j], weight, sum_im[j]);
                }
            }
        }
        for (output, &total) in outputs.iter_mut().zip(&totals) {
            *output += simd.reduce_sum_f64s(total);
        }
    }
    *state = [re, im];
    if let Some((_, sums)) = sums {
        *sums = [sum_re, sum_im];
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::kernel::Terms;
    use super::*;
    use crate::numeric::log_sum_exp;
    use crate::random::stream;

    #[test]
    fn vectors_and_scalars_match_a_convolution_of_logarithms() {
        let (contour, mut rng) = (Contour::new(300, 0.0), stream([3; 32], 0));
        let mut kernel = Series { near: [0.5; NEAR], ..Series::ZERO };
        kernel.far[0] = 0.5.into();
        let mut terms = Terms::new(&contour, &kernel);
        for (len, steepest) in [(1, 1), (32, 3), (33, 900), (300, 12), (300, 700)] {
            let (mut values, mut exponent) = (Wides::default(), 0);
            values.resize(len);
            for i in 0..len {
                exponent += rng.random_range(-steepest..=steepest);
                values.add(i, rng.random_range(1.0..2.0), exponent);
            }
            let (mut vector, mut scalar, rate) = (values.clone(), values.clone(), 3.0_f64);
            let filter = &mut Filter::new(&contour);
            filter.apply(&kernel, rate, &mut vector, None);
            Call { filter, kernel: &kernel, rate, values: &mut scalar, partner: None }
                .with_simd(pulp::Scalar::new());
            let mut narrow = values.clone();
            let call = Call { filter, kernel: &kernel, rate, values: &mut narrow, partner: None };
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3).dispatch(call);
            #[cfg(not(target_arch = "x86_64"))]
            Arch::new().dispatch(call);
            for i in 0..len {
                let term =
                    |k: usize| terms.up_to(k + 1)[k].ln() - k as f64 * rate.ln() + values.ln(i - k);
                let expected = log_sum_exp(&(0..=i).map(term).collect::<Vec<_>>());
                for found in [&vector, &narrow, &scalar] {
                    assert!((found.ln(i) - expected).abs() < 1e-10, "{i} of {len}");
                }
            }
        }
    }
}
