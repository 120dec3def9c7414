//! The units among which the lower limit puts its unseen failure.

use super::*;
use crate::structure::tests::{chance_of, minimal_cuts};

fn support(curve: &Curve, ages: &[f64], before: bool) -> Vec<f64> {
    let ask = Ask { support: true, before, ..Ask::default() };
    curve.read(ages, ask, &Run::serial(), |point| point.support).unwrap()
}

/// One more failure in each part of the worst of three sets: the cut set with the largest summed
/// loss, the likeliest one, and the single part that loses most.
fn by_listing_cuts(model: &Model, age: f64) -> f64 {
    let case = |struck: usize| -> Vec<Chance> {
        let mean = |(part, source): (usize, &Arc<Process>)| {
            let units = outliving(source, age);
            let kept = if struck >> part & 1 == 1 { units / (units + 1.0) } else { 1.0 };
            Chance::new(kept * factor_moment(source, (0.0, age), 1, 0.0))
        };
        model.sources.iter().enumerate().map(mean).collect()
    };
    let parts = 0..model.sources.len();
    let working: Vec<bool> =
        (0..1 << parts.len()).map(|state| works(&model.graph, state)).collect();
    let after = |struck| chance_of(&case(struck), |state| working[state]);
    let losses: Vec<f64> = parts.clone().map(|part| after(0) - after(1 << part)).collect();
    let log_risks: Vec<f64> = case(usize::MAX).iter().map(|part| part.fails.ln()).collect();
    let heaviest = |sets: &[usize], weights: &[f64]| {
        let sum = |set: usize| -> f64 {
            parts.clone().filter(|part| set >> part & 1 == 1).map(|part| weights[part]).sum()
        };
        *sets.iter().max_by(|&&a, &&b| sum(a).total_cmp(&sum(b))).unwrap()
    };
    let (cuts, singles) =
        (minimal_cuts(&model.graph), parts.clone().map(|part| 1 << part).collect::<Vec<_>>());
    let sets = [heaviest(&cuts, &losses), heaviest(&cuts, &log_risks), heaviest(&singles, &losses)];
    let least = sets.map(after).into_iter().fold(1.0, f64::min);
    least / (after(0) - least)
}

#[test]
fn the_support_is_that_of_the_worst_cut_set() {
    let parts = uneven_parts();
    let models = [
        Model::new(series(), &parts[..2]),
        Model::new(graph(3, &[(1, &[0, 1, 2])]), &parts[..3]),
        Model::new(graph(3, &[(2, &[0, 1, 2])]), &parts[..3]),
        Model::new(graph(5, &[(3, &[0, 1, 2, 3, 4])]), &parts),
        Model::new(bridge(), &parts),
    ];
    let ages = [1.0, 1.75, 2.0, 2.75, 3.0, 3.25, 4.75];
    for model in models {
        let expected = ages.map(|age| by_listing_cuts(&model, age));
        assert_close(&support(&model.curve(), &ages, false), &expected);
    }
}

#[test]
fn with_no_failures_the_likeliest_cut_set_decides() {
    // No part alone loses anything. The bridge's cut sets {0, 1} and {3, 4} have two parts, but the
    // likeliest are those of three thinly tested ones.
    for (units, cut) in [
        ([2, 900, 3, 800, 4], &[0, 2, 4][..]),
        ([900, 2, 3, 4, 800], &[1, 2, 3]),
        ([5, 6, 2, 7, 8], &[0, 1]),
        ([7, 8, 2, 5, 6], &[3, 4]),
    ] {
        let model = Model::new(bridge(), &units.map(|units| part(&[(9.0, 0, units)])));
        let odds: f64 = cut.iter().map(|&part| f64::from(units[part] + 1)).product();
        assert_close(&support(&model.curve(), &[1.0], false), &[odds - 1.0]);
    }
}

#[test]
fn a_failure_of_a_type_strikes_all_its_parts() {
    for (failures, units) in [(0, 20), (3, 20), (1, 3)] {
        let sources = [part(&[(1.0, failures, failures + units)])];
        let found = |graph| support(&Model::typed(graph, &[0, 0], &sources).curve(), &[1.0], false);
        let s = f64::from(units);
        // In series the factor is the square of Beta(s, 1), whose mean is s/(s + 2).
        assert_close(&found(series()), &[s / 2.0]);
        // In parallel the mean loss competes with a fall to the success-run limit.
        let [first, second] = beta_moments(s, failures.into());
        let (mean, limit) = (2.0 * first - second, 0.025_f64.powf(1.0 / s));
        let usual = mean - (2.0 * first * s / (s + 1.0) - second * s / (s + 2.0));
        let fall = mean - (2.0 * first * limit - second * limit * limit);
        let loss = usual.max(fall / ((s + 1.0) * (1.0 - limit)));
        assert_close(&found(parallel()), &[(mean - loss) / loss]);
    }
}

#[test]
fn a_type_counts_in_a_cut_set_by_the_unreliability_of_one_part() {
    // Two of four must work. The type's 1/12 is below the others' 1/5 and 1/10, so the likeliest
    // cut set has both of those and one of the type, and all three sources are struck.
    let sources = [11, 4, 9].map(|units| part(&[(9.0, 0, units)]));
    let fall = 1.0 - 0.025_f64.powf(1.0 / 11.0);
    let (both, one) = (fall / 12.0, 2.0 * (1.0 - fall) / 12.0);
    let risk = both * (1.0 - 0.8 * 0.9) + one * 0.2 * 0.1;
    for types in [[0, 0, 1, 2], [1, 2, 0, 0]] {
        let model = Model::typed(graph(4, &[(2, &[0, 1, 2, 3])]), &types, &sources);
        assert_close(&support(&model.curve(), &[1.0], false), &[(1.0 - risk) / risk]);
    }
}

#[test]
fn units_suspended_at_an_age_speak_for_that_age_and_no_later() {
    let curve = Curve::of_process(part(&[(1.0, 2, 9), (2.0, 0, 4)]));
    let ages = [0.5, 0.75, 1.0, 1.5, 1.75, 2.0, 2.5, 3.0];
    assert_eq!(support(&curve, &ages, false), [9.0, 9.0, 7.0, 4.0, 4.0, 4.0, 0.0, 0.0]);
    assert_eq!(support(&curve, &ages, true), [9.0, 9.0, 9.0, 4.0, 4.0, 4.0, 0.0, 0.0]);
}

#[test]
fn with_late_entry_the_guard_rests_on_the_fewest_units_watched_so_far() {
    let late = part(&[(1.0, 0, 5), (2.0, 0, 2), (3.0, 0, 7), (6.0, 0, 11)]);
    let chain = Model::new(series(), &[late.clone(), part(&[(9.0, 0, 50)])]).curve();
    for curve in [Curve::of_process(late), chain] {
        for (age, given, units) in
            [(0.5, 0.0, 5.0), (4.0, 0.0, 2.0), (4.0, 1.5, 2.0), (4.0, 2.0, 7.0), (4.0, 3.5, 11.0)]
        {
            assert_close(&[guard_units(band_at(&curve, age, given))], &[units]);
        }
    }
    // Units lost at age 0 itself count too.
    let curve = Curve::of_process(part(&[(0.0, 0, 3), (6.0, 0, 11)]));
    assert_close(&[guard_units(band_at(&curve, 4.0, 0.0))], &[3.0]);
}

#[test]
fn the_guard_acts_on_its_share_of_the_support() {
    let curve = Curve::of_process(block([1.0, 2.0], &[2.0, 4.0]));
    assert_eq!(support(&curve, &[0.5, 1.0, 2.0, 3.0], false), [5.0, 4.0, 2.0, 1.5]);
    let found = [0.5, 1.0, 2.0, 3.0, 4.0].map(|age| guard_units(band_at(&curve, age, 0.0)));
    assert_close(&found, &[2.5, 2.0, 0.5, 0.375, 0.0]);
}

#[test]
fn late_entrants_lend_no_support_to_a_curve_that_has_reached_zero() {
    let revived = Curve::of_process(part(&[(1.0, 2, 2), (4.0, 1, 5)]));
    assert_eq!(support(&revived, &[0.5, 3.0], false), [2.0, 0.0]);
}
