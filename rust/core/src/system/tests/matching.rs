//! The process that stands for a block, or for another model's posterior.

use super::*;
use crate::system::matching::{Outline, Unmatched};

/// The paper's weight for a knot that multiplies E R by p and E R² by q.
fn paper_weight(before: [f64; 2], past: [f64; 2]) -> f64 {
    let (p, q) = (past[0] / before[0], past[1] / before[1]);
    (p - q) / (q - p * p)
}

/// At age 4 the thinly tested part dies, and the pair's relative variance falls.
fn uneven_pair() -> Model {
    let thin = part(&[(1.0, 1, 3), (3.0, 1, 2), (4.0, 1, 1)]);
    let thick = part(&[(0.5, 100, 200), (2.0, 10, 100), (5.0, 2, 90), (6.0, 80, 88), (8.0, 4, 8)]);
    Model::new(parallel(), &[thin, thick])
}

fn from_raw(moments: &[[f64; 2]]) -> Arc<Process> {
    let central = |&[first, second]: &[f64; 2]| Moments {
        mean: Chance::new(first),
        variance: second - first * first,
    };
    let ages = (1..=moments.len()).map(|age| age as f64).collect();
    Arc::new(Process::from_moments(ages, &moments.iter().map(central).collect::<Vec<_>>()).unwrap())
}

fn moments_of(process: &Process, age: f64) -> [f64; 2] {
    [1, 2].map(|order| factor_moment(process, (0.0, age), order, 0.0))
}

#[test]
fn a_series_is_matched_exactly_to_its_end() {
    let model = Model::new(series(), &uneven_parts()[1..3]);
    let matched = model.curve().matched(&Run::serial()).unwrap();
    assert_eq!(matched.ages(), [0.5, 1.5, 2.0, 3.0, 4.5, 5.0, 8.0]);
    for &age in matched.ages() {
        assert_close(&moments_of(&matched, age), &model.moments(age, Law::Posterior));
    }
    // The last hazard is 1 at any weight, so it gets the units that the one before left.
    let (failures, at_risk) = (matched.table().failures(), matched.table().at_risk());
    assert_close(&failures[5..], &[at_risk[4] - failures[4], 0.0]);
    assert!(matched.failures(true) == failures && !matched.has_excess());
}

#[test]
fn the_papers_weights_are_zero_where_nothing_matches() {
    let (model, run) = (uneven_pair(), Run::serial());
    let curve = model.curve();
    let found =
        Outline::new(&curve, &run).unwrap().matched_weights(Unmatched::Ignore, &run).unwrap();
    let moments: Vec<_> =
        curve.knots().iter().map(|&age| model.moments(age, Law::Posterior)).collect();
    let expected: Vec<f64> =
        moments.windows(2).map(|pair| paper_weight(pair[0], pair[1]).max(0.0)).collect();
    assert_eq!(expected[3], 0.0);
    // The pair cannot fail at the first knot, which takes the weight of the second.
    assert_close(&found, &[&expected[..1], &expected].concat());
}

#[test]
fn a_matched_process_keeps_its_precision_until_it_can_catch_up() {
    let model = uneven_pair();
    let matched = model.curve().matched(&Run::serial()).unwrap();
    let (failures, at_risk) = (matched.table().failures(), matched.table().at_risk());
    for (knot, &age) in matched.ages().iter().enumerate() {
        let (found, expected) = (moments_of(&matched, age), model.moments(age, Law::Posterior));
        if age == 4.0 || age == 5.0 {
            assert_close(
                &[found[0], at_risk[knot]],
                &[expected[0], at_risk[knot - 1] - failures[knot - 1]],
            );
        } else {
            assert_close(&found, &expected);
        }
    }
}

#[test]
fn the_upper_limit_has_the_lower_hazard_and_the_missing_variance() {
    let (parts, run) = (uneven_parts(), Run::serial());
    let nested = Model::new(series(), &[block([0.25, 1.0], &[]), parts[1].clone()]);
    let long: Vec<Knot> = (1..=70).map(|k| (f64::from(k) / 10.0, 1, 90 - k)).collect();
    let long = Model::new(parallel(), &[part(&long), parts[1].clone()]);
    for model in [Model::new(parallel(), &parts[..2]), uneven_pair(), nested, long] {
        let curve = model.curve();
        let outline = Outline::new(&curve, &run).unwrap();
        let process = outline.process(outline.support.before.clone(), &run).unwrap();
        let (table, support) = (process.table(), process.support().unwrap());
        let (mut before, mut first, mut second) = (1.0, 1.0, 1.0);
        for (knot, band) in curve.band(table.ages(), 0.0, true, &run).unwrap().iter().enumerate() {
            let (exact, units) = (band.optimistic, table.at_risk()[knot] + 1.0);
            let hopeful = table.failures()[knot].min((1.0 - exact.mean.works / before) * units);
            let factor = beta_moments(units - hopeful, hopeful);
            (before, first, second) = (exact.mean.works, first * factor[0], second * factor[1]);
            let missing = (exact.variance - (second - first * first)).max(0.0);
            assert_close(
                &[support.hopeful[knot], support.excess[knot]],
                &[hopeful, missing / (first * first)],
            );
        }
        assert!(process.has_excess());
    }
}

#[test]
fn a_block_remembers_late_entry_in_redundancy_and_what_needs_no_guard() {
    let run = Run::serial();
    let matched = |graph, first: &Arc<Process>| {
        Model::new(graph, &[first.clone(), part(&[(3.0, 0, 5)])]).curve().matched(&run).unwrap()
    };
    // Unfailed parts in parallel are worth (a + 1)(b + 1) − 1 units.
    let (late, early) = (part(&[(1.0, 0, 2), (3.0, 0, 10)]), part(&[(1.0, 0, 10), (3.0, 0, 2)]));
    let pair = matched(parallel(), &late);
    assert_close(&pair.support().unwrap().before, &[17.0, 65.0]);
    assert_close(pair.guarded_shares(), &[1.0, 65.0 / 17.0]);
    let three = [late.clone(), part(&[(3.0, 0, 5)]), part(&[(3.0, 0, 7)])];
    let vote = Model::new(graph(3, &[(2, &[0, 1, 2])]), &three).curve().matched(&run).unwrap();
    assert_close(vote.guarded_shares(), &[1.0, 47.0 / 17.0]);
    assert!(matched(series(), &late).guarded_shares().is_empty());
    assert!(matched(parallel(), &early).guarded_shares().is_empty());
    assert!(matched(parallel(), &block([1.0, 2.0], &[])).guarded_shares().is_empty());
    let borrowing = matched(series(), &block([1.0, 2.0], &[0.0, 0.0]));
    assert_eq!(borrowing.guarded_shares(), [1.0, 2.0 / 5.0]);
    assert_eq!(borrowing.support().unwrap().past, [4.0, 1.5]);
    assert!(Curve::of_process(borrowing).borrows() && !Curve::of_process(pair).borrows());
}

#[test]
fn a_posterior_is_taken_with_its_moments_and_not_guarded_again() {
    let raw = [beta_moments(18.0, 2.0), beta_moments(18.0, 2.0), beta_moments(13.0, 7.0)];
    let process = from_raw(&raw);
    assert_close(process.table().at_risk(), &[20.0, 18.0, 18.0]);
    assert_close(&process.support().unwrap().before, &[20.0, 18.0, 18.0]);
    assert_close(&process.support().unwrap().past, &[18.0, 18.0, 13.0]);
    let curve = Curve::of_process(process);
    for (age, expected) in [1.0, 2.0, 3.0].into_iter().zip(raw) {
        let band = band_at(&curve, age, 0.0);
        for found in [band.posterior, band.pessimistic, band.optimistic] {
            assert_moments(found, expected);
        }
    }
    assert_eq!(band_at(&curve, 4.0, 0.0).pessimistic, Moments::FAILED);
    assert!(Process::from_moments(vec![1.0], &[]).is_err());
}

#[test]
fn a_posterior_that_grows_surer_is_held_at_its_worth() {
    let raw = [beta_moments(9.0, 1.0), beta_moments(80.0, 20.0), beta_moments(4.0, 6.0)];
    let process = from_raw(&raw);
    assert_close(&process.table().at_risk()[..2], &[10.0, 80.0]);
    assert_close(&moments_of(&process, 3.0), &raw[2]);
}

#[test]
fn a_leap_in_variance_gets_the_least_weight_but_keeps_its_support() {
    let raw = [beta_moments(900.0, 100.0), beta_moments(4.45, 0.55), beta_moments(3.0, 3.0)];
    let process = from_raw(&raw);
    assert_eq!(process.table().at_risk()[1], 1e-9);
    assert_close(&process.support().unwrap().before[1..2], &[4.45 / 2.0]);
    assert_close(&moments_of(&process, 3.0), &raw[2]);
}

#[test]
fn a_posterior_may_be_sure_of_a_fall_or_end_in_one() {
    let sure = from_raw(&[[0.5, 0.25]]);
    assert_eq!(sure.table().at_risk(), [1e12]);
    let ended = from_raw(&[beta_moments(6.0, 2.0), [0.0, 0.0], [0.0, 0.0]]);
    let upper = band_at(&Curve::of_process(ended), 2.0, 0.0).optimistic.mean.works;
    assert!(upper > 0.0 && upper < 1e-9);
}

#[test]
fn a_last_failure_gets_the_units_left_even_after_an_unmatched_knot() {
    let thick = part(&[(0.5, 100, 200), (2.0, 10, 100), (5.0, 90, 90)]);
    let model = Model::new(parallel(), &[uneven_pair().sources[0].clone(), thick]);
    let (curve, run) = (model.curve(), Run::serial());
    let found = Outline::new(&curve, &run).unwrap().matched_weights(Unmatched::Ignore, &run);
    let [a, b, c] = [2.0, 3.0, 4.0].map(|age| model.moments(age, Law::Posterior));
    let at_three = paper_weight(a, b);
    assert_close(&found.unwrap()[3..], &[at_three, 0.0, at_three * c[0] / a[0]]);
}
