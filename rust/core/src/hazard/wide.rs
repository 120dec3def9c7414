//! Positive numbers with an exponent each, since a sweep's weights span thousands of decades.

use std::f64::consts::LN_2;

use crate::numeric::vectorised;

/// The exponent that stands for zero. Two of them can be added without overflow.
pub const ZERO: i32 = -(1 << 29);
const FRACTION: u64 = (1 << 52) - 1;

/// `value · 2^exponent` as a mantissa in [1, 2) and an exponent.
#[inline(always)]
pub fn normalised(value: f64, exponent: i32) -> (f64, i32) {
    let bits = value.to_bits();
    let own = (bits >> 52) as i32 & 0x7ff;
    let exponent = if own == 0 { ZERO } else { (exponent + own - 1023).max(ZERO) };
    (f64::from_bits(bits & FRACTION | 1023 << 52), exponent)
}

/// 2^exponent, held between 2^−500 and 2^900 so that products are never subnormal, which is slow.
#[inline(always)]
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent.clamp(-500, 900) + 1023) as u64) << 52)
}

#[derive(Debug, Clone, Default)]
pub struct Wides {
    pub mantissas: Vec<f64>,
    pub exponents: Vec<i32>,
}

impl Wides {
    pub fn one() -> Self {
        Self { mantissas: vec![1.0], exponents: vec![0] }
    }

    pub fn len(&self) -> usize {
        self.mantissas.len()
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.mantissas.clone_from(&other.mantissas);
        self.exponents.clone_from(&other.exponents);
    }

    /// Cuts the end off, or pads it with zeros.
    pub fn resize(&mut self, len: usize) {
        self.mantissas.resize(len, 1.0);
        self.exponents.resize(len, ZERO);
    }

    pub fn ln(&self, i: usize) -> f64 {
        match self.exponents[i] {
            exponent if exponent < ZERO / 2 => f64::NEG_INFINITY,
            exponent => self.mantissas[i].ln() + f64::from(exponent) * LN_2,
        }
    }

    /// Adds `value · 2^exponent` to an entry.
    pub fn add(&mut self, i: usize, value: f64, exponent: i32) {
        let (value, exponent) = normalised(value, exponent);
        let top = exponent.max(self.exponents[i]);
        let sum = value * power_of_two(exponent - top)
            + self.mantissas[i] * power_of_two(self.exponents[i] - top);
        (self.mantissas[i], self.exponents[i]) = normalised(sum, top);
    }

    /// Multiplies entry i by `first + step · i`.
    pub fn scale(&mut self, first: f64, step: f64) {
        vectorised(
            #[inline(always)]
            || {
                let entries = self.mantissas.iter_mut().zip(&mut self.exponents);
                for (i, (mantissa, exponent)) in entries.enumerate() {
                    let factor = first + step * f64::from(i as i32);
                    (*mantissa, *exponent) = normalised(*mantissa * factor, *exponent);
                }
            },
        );
    }

    /// Becomes at least `len` powers of `base`, from the 0th, with mantissas in [1, 4).
    #[inline(always)]
    pub fn fill_with_powers(&mut self, base: f64, len: usize) {
        const BLOCK: usize = 32;
        let times = |a: (f64, i32), b: (f64, i32)| normalised(a.0 * b.0, a.1 + b.1);
        let (base, mut stride) = (normalised(base, 0), (1.0, 0));
        let (mut mantissas, mut exponents) = ([1.0; BLOCK], [0; BLOCK]);
        for i in 0..BLOCK {
            (mantissas[i], exponents[i]) = stride;
            stride = times(stride, base);
        }
        self.resize(len.next_multiple_of(BLOCK));
        let blocks = self.mantissas.as_chunks_mut::<BLOCK>().0.iter_mut();
        let mut start = (1.0, 0);
        for (block, powers) in blocks.zip(self.exponents.as_chunks_mut::<BLOCK>().0) {
            for i in 0..BLOCK {
                (block[i], powers[i]) = (mantissas[i] * start.0, exponents[i] + start.1);
            }
            start = times(start, stride);
        }
    }
}
