//! Quick work on short tables.

/// A search ends with four fixed steps among so many entries, so its table needs this many to spare.
pub const WINDOW: usize = 15;

/// Runs `work` with AVX2 where there is any, which changes no result. Wider vectors would slow the
/// clock for the scalar work between these loops. What `work` calls must be `#[inline(always)]`.
#[inline(always)]
pub fn in_fours<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(vectors) = pulp::x86::V3::try_new() {
        return vectors.vectorize(work);
    }
    work()
}

/// How many of a table's first `len` entries pass a test, which the entries that pass it precede.
#[inline(always)]
pub fn leading(table: &[f64], len: usize, passes: impl Fn(f64) -> bool) -> usize {
    let (mut start, mut left) = (0, len);
    while left > WINDOW {
        let half = left / 2;
        start = std::hint::select_unpredictable(passes(table[start + half]), start + half, start);
        left -= half;
    }
    let (window, mut passed) = (&table[start..start + WINDOW], 0);
    for step in [8, 4, 2, 1] {
        passed += step * usize::from(passes(window[passed + step - 1]));
    }
    len.min(start + passed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_agrees_with_the_library() {
        let table: Vec<f64> = (0..100).map(|at| f64::from(at / 3)).collect();
        for (len, limit) in (0..=100 - WINDOW).flat_map(|len| (0..35).map(move |at| (len, at))) {
            let passes = |entry: f64| entry < f64::from(limit);
            let expected = table[..len].partition_point(|&entry| passes(entry));
            assert_eq!(in_fours(|| leading(&table, len, passes)), expected);
        }
    }
}
