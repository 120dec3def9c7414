//! Plain loops, compiled for each vector width and chosen at run time.

/// `work`, and all that it calls, must be `#[inline(always)]` to gain anything.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// A dot product whose order of addition lets the compiler use vectors.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left, right) = (left.as_chunks::<16>(), right[..left.len()].as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in left.0.iter().zip(right.0) {
        (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    let rest: f64 = left.1.iter().zip(right.1).map(|(a, b)| a * b).sum();
    (0..4).map(|i| (lanes[i] + lanes[i + 4]) + (lanes[i + 8] + lanes[i + 12])).sum::<f64>() + rest
}
