use bnprel_core::numeric::{Chance, binomial, ln_gamma, log_add, log_sum_exp, union};

#[test]
fn chances_combine_and_compare_on_the_precise_side() {
    let (a, b) = (Chance::new(0.75), Chance::new(0.5));
    assert_eq!((a.and(b), a.or(b)), (Chance::new(0.375), Chance::new(0.875)));
    assert_eq!((a.above(b), b.above(a.flipped())), (0.25, 0.25));
    let (rare, rarer) = (Chance::new(3e-12), Chance::new(1e-12));
    assert_eq!(rare.above(rarer), 3e-12 - 1e-12);
    assert_eq!(rarer.flipped().above(rare.flipped()), 3e-12 - 1e-12);
}

#[test]
fn settling_keeps_the_smaller_side() {
    let rounded = Chance { works: 1.0 + 1e-15, fails: 1e-30 };
    assert_eq!(rounded.settled(), Chance { works: 1.0, fails: 1e-30 });
    assert_eq!(rounded.flipped().settled(), Chance { works: 1e-30, fails: 1.0 });
}

#[test]
fn binomial_chances_equal_their_formula_where_powers_would_underflow() {
    for (count, works) in [(7, 0.6_f64), (1_000, 0.001), (1_000, 0.3), (1_000, 0.999)] {
        let found = binomial(count, Chance::new(works));
        assert_eq!(found.len(), count + 1);
        for (k, found) in found.into_iter().enumerate() {
            let (n, k) = (count as f64, k as f64);
            let ways = ln_gamma(n + 1.0) - ln_gamma(k + 1.0) - ln_gamma(n - k + 1.0);
            let expected = (ways + k * works.ln() + (n - k) * (1.0 - works).ln()).exp();
            assert!((found - expected).abs() < 1e-10 * expected + 1e-300);
        }
    }
}

#[test]
fn log_sums_take_their_terms_in_any_order() {
    for (a, b, sum) in
        [(2f64.ln(), 5f64.ln(), 7f64.ln()), (-1e3, 1e3, 1e3), (f64::NEG_INFINITY, 2.0, 2.0)]
    {
        for found in [log_add(a, b), log_add(b, a), log_sum_exp(&[a, b]), log_sum_exp(&[b, a])] {
            assert!((found - sum).abs() < 1e-15);
        }
    }
}

#[test]
fn a_union_holds_each_value_of_either_list_once() {
    let list =
        |set: u32| -> Vec<f64> { (0..4).filter(|k| set >> k & 1 == 1).map(f64::from).collect() };
    for (a, b) in (0..16).flat_map(|a| (0..16).map(move |b| (a, b))) {
        assert_eq!(union(&list(a), &list(b)), list(a | b));
    }
}
