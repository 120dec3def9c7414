//! Adaptive Gauss-Legendre quadrature of a function that is not negative.

/// The positive nodes of the six-point rule, with their weights.
const RULE: [(f64, f64); 3] = [
    (0.238_619_186_083_196_9, 0.467_913_934_572_691),
    (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
    (0.932_469_514_203_152, 0.171_324_492_379_170_4),
];
const TOLERANCE: f64 = 1e-8;
const MOST_SPLITS: usize = 400;

/// The integral between the first and last of some sorted edges, which should bracket any feature.
pub fn integrate(height: impl Fn(f64) -> f64, edges: &[f64]) -> f64 {
    let rule = |low: f64, high: f64| {
        let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
        half * RULE
            .iter()
            .map(|(node, weight)| {
                weight * (height(middle - half * node) + height(middle + half * node))
            })
            .sum::<f64>()
    };
    let spans = edges.windows(2).filter(|span| span[1] > span[0]);
    let mut pending: Vec<_> =
        spans.map(|span| (span[0], span[1], rule(span[0], span[1]))).collect();
    let mut total: f64 = pending.iter().map(|span| span.2).sum();
    for _ in 0..MOST_SPLITS {
        let Some((low, high, whole)) = pending.pop().filter(|_| total.is_finite()) else { break };
        let middle = (low + high) / 2.0;
        let (left, right) = (rule(low, middle), rule(middle, high));
        total += left + right - whole;
        if (left + right - whole).abs() > TOLERANCE * total {
            pending.extend([(low, middle, left), (middle, high, right)]);
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_exact_and_a_kink_is_found() {
        assert!((integrate(|x| x.powi(11), &[0.0, 1.0]) - 1.0 / 12.0).abs() < 1e-15);
        assert!((integrate(|x| (x - 0.3).abs(), &[0.0, 0.0, 1.0]) - 0.29).abs() < 1e-7);
    }
}
