//! Searching and merging sorted sequences.

/// Like `partition_point`, at a cost logarithmic in the answer instead of the length.
pub fn gallop(sorted: &[f64], before: impl Fn(f64) -> bool) -> usize {
    let (mut low, mut stride) = (0, 1);
    while low + stride <= sorted.len() && before(sorted[low + stride - 1]) {
        low += stride;
        stride *= 2;
    }
    let high = (low + stride - 1).min(sorted.len());
    low + sorted[low..high].partition_point(|&value| before(value))
}

/// The distinct values of two strictly rising sequences, in order.
pub fn union(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut merged = Vec::with_capacity(left.len() + right.len());
    let (mut i, mut j) = (0, 0);
    while i < left.len() && j < right.len() {
        let (a, b) = (left[i], right[j]);
        merged.push(a.min(b));
        i += usize::from(a <= b);
        j += usize::from(b <= a);
    }
    merged.extend_from_slice(&left[i..]);
    merged.extend_from_slice(&right[j..]);
    merged
}

/// Combines neighbours, then neighbouring results, so that merging n lists costs log n passes.
pub fn reduce_in_pairs<T>(mut items: Vec<T>, combine: impl Fn(T, T) -> T) -> Option<T> {
    while items.len() > 1 {
        let mut rest = items.into_iter();
        items = Vec::with_capacity(rest.len().div_ceil(2));
        while let Some(first) = rest.next() {
            items.push(match rest.next() {
                Some(second) => combine(first, second),
                None => first,
            });
        }
    }
    items.pop()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn galloping_finds_every_boundary() {
        for length in 0..40 {
            let sorted: Vec<f64> = (0..length).map(f64::from).collect();
            for boundary in 0..=length {
                assert_eq!(gallop(&sorted, |value| value < f64::from(boundary)), boundary as usize);
            }
        }
    }

    #[test]
    fn lists_merge_without_repeats() {
        let lists = vec![vec![1.0, 3.0], vec![], vec![0.0, 3.0, 4.0]];
        assert_eq!(reduce_in_pairs(lists, |a, b| union(&a, &b)).unwrap(), [0.0, 1.0, 3.0, 4.0]);
    }
}
