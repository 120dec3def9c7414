//! Sums of products over a sliding window, with the running sums kept in vector registers.

use pulp::{Arch, Simd, WithSimd};

use super::kernel::NEAR;

/// Σ factor(k) · inputs[k..k + NEAR].
#[inline(always)]
pub fn sliding_sum<S: Simd>(simd: S, factors: &[f64], inputs: &[f64]) -> [f64; NEAR] {
    let mut sums = [0.0; NEAR];
    for (&factor, window) in factors.iter().zip(inputs.windows(NEAR)) {
        let (factor, window) = (simd.splat_f64s(factor), S::as_simd_f64s(&window[..NEAR]).0);
        for (sum, &input) in S::as_mut_simd_f64s(&mut sums).0.iter_mut().zip(window) {
            *sum = simd.mul_add_e_f64s(factor, input, *sum);
        }
    }
    sums
}

/// Writes Σ factor(k) · input(i + k) to each output i, of which there is a multiple of [`NEAR`].
#[inline(always)]
pub fn sliding_sums<S: Simd>(simd: S, factors: &[f64], inputs: &[f64], outputs: &mut [f64]) {
    for (block, output) in outputs.as_chunks_mut::<NEAR>().0.iter_mut().enumerate() {
        *output = sliding_sum(simd, factors, &inputs[block * NEAR..]);
    }
}

/// Σ factor(k) · value(last − i − k) for each i below `count`, over the values that there are.
pub fn mirrored_sums(factors: &[f64], values: &[f64], last: isize, count: usize) -> Vec<f64> {
    let mut outputs = vec![0.0; count.next_multiple_of(NEAR)];
    let mut inputs = vec![0.0; outputs.len() + factors.len()];
    let mirrored = values.iter().take((last + 1).max(0) as usize).rev();
    let padding = (last + 1 - values.len() as isize).max(0) as usize;
    inputs.iter_mut().skip(padding).zip(mirrored).for_each(|(input, value)| *input = *value);
    Arch::new().dispatch(Call { factors, inputs: &inputs, outputs: &mut outputs });
    outputs.truncate(count);
    outputs
}

struct Call<'a> {
    factors: &'a [f64],
    inputs: &'a [f64],
    outputs: &'a mut [f64],
}

impl WithSimd for Call<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        sliding_sums(simd, self.factors, self.inputs, self.outputs);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mirrored_sums_take_each_pair_that_exists() {
        let (factors, values): (_, Vec<f64>) = ([3.0, 5.0, 7.0], (1..=40).map(f64::from).collect());
        let value = |at: isize| if (0..40).contains(&at) { values[at as usize] } else { 0.0 };
        for last in -3..120 {
            let sum = |i: isize| (0..3).map(|k| factors[k as usize] * value(last - i - k)).sum();
            let expected: Vec<f64> = (0..35).map(sum).collect();
            assert_eq!(mirrored_sums(&factors, &values, last, 35), expected);
        }
    }
}
