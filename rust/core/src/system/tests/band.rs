//! A curve's moments, at one age and given an earlier one.

use super::*;

const AGES: [f64; 11] = [0.25, 1.0, 1.0, 1.25, 1.4, 2.0, 2.25, 3.0, 4.75, 5.0, 6.5];

fn models() -> Vec<Model> {
    let parts = uneven_parts();
    vec![
        Model::new(graph(3, &[(3, &[0, 1, 2])]), &parts[..3]),
        Model::new(graph(3, &[(1, &[0, 1, 2])]), &parts[..3]),
        Model::new(graph(4, &[(2, &[0, 1]), (2, &[4, 2, 3])]), &parts[..4]),
        Model::new(bridge(), &parts),
        Model::typed(graph(4, &[(2, &[0, 1, 2]), (2, &[4, 3])]), &[0, 0, 0, 1], &parts[..2]),
        Model::typed(bridge(), &[0, 1, 2, 1, 0], &parts[..3]),
    ]
}

#[test]
fn a_complete_sample_has_the_laws_of_clopper_and_pearson() {
    let curve = Curve::of_process(part(&[(1.0, 1, 9), (2.0, 3, 8), (3.0, 5, 5)]));
    for (age, failed) in [(0.5, 0.0), (1.0, 1.0), (1.5, 1.0), (2.0, 4.0), (3.0, 9.0), (4.0, 9.0)] {
        let band = band_at(&curve, age, 0.0);
        assert_moments(band.posterior, beta_moments(9.0 - failed, failed));
        assert_moments(band.pessimistic, beta_moments(9.0 - failed, failed + 1.0));
        assert_moments(band.optimistic, beta_moments(10.0 - failed, failed));
    }
}

#[test]
fn moments_equal_those_of_the_structure_polynomial() {
    let run = Run::serial();
    for model in models() {
        let curve = model.curve();
        let guarded = curve.band(&AGES, 0.0, true, &run).unwrap();
        let plain = curve.band(&AGES, 0.0, false, &run).unwrap();
        let means = curve.means(&AGES, &run).unwrap();
        assert_eq!([guarded.len(), plain.len(), means.len()], [AGES.len(); 3]);
        for (at, age) in AGES.into_iter().enumerate() {
            let (band, expected) = (plain[at], model.moments(age, Law::Posterior));
            for found in [guarded[at].posterior, band.posterior, band.pessimistic, band.optimistic]
            {
                assert_moments(found, expected);
            }
            assert_close(&[means[at].works], &expected[..1]);
            assert_eq!(means[at], means[at].settled());
            assert_moments(guarded[at].optimistic, model.moments(age, Law::Optimistic));
            let floor =
                if curve.plan.is_chain() { [0.0; 2] } else { model.moments(age, Law::Struck) };
            assert_moments(guarded[at].floor, floor);
        }
    }
}

#[test]
fn given_an_age_a_part_or_a_series_keeps_only_its_later_factors() {
    let parts = uneven_parts();
    let chains = [Model::new(graph(1, &[]), &parts[..1]), Model::new(series(), &parts[1..3])];
    for (model, given) in chains.iter().flat_map(|model| [(model, 1.75), (model, 2.0)]) {
        let bands = model.curve().band(&AGES, given, true, &Run::serial()).unwrap();
        assert_eq!(bands.len(), AGES.len());
        for (band, age) in bands.into_iter().zip(AGES) {
            let later = |spare| {
                let moment = |source, order| factor_moment(source, (given, age), order, spare);
                [1, 2]
                    .map(|order| model.sources.iter().map(|source| moment(source, order)).product())
            };
            assert_moments(band.posterior, later(0.0));
            assert_moments(band.optimistic, later(1.0));
            let least =
                model.sources.iter().map(|source| outliving(source, age)).fold(1e9, f64::min);
            if age > given {
                assert_close(&[guard_units(band)], &[least]);
            } else {
                assert_eq!(band.pessimistic, Moments::WORKING);
            }
        }
    }
}

#[test]
fn given_an_age_other_blocks_are_a_ratio_of_lognormals() {
    for model in &models()[1..] {
        let band = band_at(&model.curve(), 4.75, 2.0);
        for (found, law) in [(band.posterior, Law::Posterior), (band.optimistic, Law::Optimistic)] {
            let (start, later) = (model.moments(2.0, law), model.moments(4.75, law));
            let mean = later[0] / start[0];
            let second = mean * mean * later[1] * start[1] / model.joint(2.0, 4.75, law).powi(2);
            assert_moments(found, [mean, second]);
        }
        assert_eq!(band.floor, Moments::FAILED);
    }
}

#[test]
fn a_ratio_varies_no_more_than_a_chance_can() {
    // A part that is nearly all or nothing dies, and leaves a spare that is surely poor.
    let thin = RiskTable::new(vec![1.0, 3.0], vec![0.009, 1.0], vec![0.01, 1.0]).unwrap();
    let pair = Model::new(parallel(), &[Arc::new(thin.into()), part(&[(1.0, 950, 1_000)])]);
    let mean = 0.05 / (1.0 - 0.9 * 0.95);
    assert_moments(band_at(&pair.curve(), 3.0, 2.0).posterior, [mean, mean]);
}

#[test]
fn only_late_entrants_can_outlive_a_sample_that_has_all_failed() {
    let (dead, run) = (part(&[(1.0, 2, 2)]), Run::serial());
    let revived = Curve::of_process(part(&[(1.0, 2, 2), (2.0, 0, 0), (4.0, 1, 5)]));
    assert_moments(band_at(&revived, 4.0, 2.0).posterior, beta_moments(4.0, 1.0));
    assert_eq!(band_at(&revived, 3.0, 0.0).pessimistic, Moments::FAILED);
    let chain = Model::new(series(), &[dead.clone(), part(&[(5.0, 0, 3)])]).curve();
    for curve in [Curve::of_process(dead), chain] {
        assert!(curve.band(&[3.0], 2.0, true, &run).is_err());
    }
}

#[test]
fn the_limits_add_excess_variance_up_to_half_of_the_room_for_it() {
    let curve = Curve::of_process(block([0.5, 1.0], &[]));
    let ([first, second], later) = (beta_moments(4.5, 0.5), beta_moments(3.0, 1.0));
    assert_moments(band_at(&curve, 0.5, 0.0).optimistic, [1.0, 1.0]);
    assert_moments(band_at(&curve, 1.0, 0.0).posterior, beta_moments(3.0, 1.0));
    assert_moments(band_at(&curve, 1.0, 0.0).optimistic, [first, (first + second) / 2.0]);
    // Since age 1 the excess has grown by 0.2, which is too much again; a tenth of it is not.
    assert_moments(band_at(&curve, 3.0, 1.0).optimistic, [later[0], (later[0] + later[1]) / 2.0]);
    let heavy = Curve::of_process(Arc::new(block([0.5, 1.0], &[]).scaled(1.0, 10.0).unwrap()));
    let [first, second] = beta_moments(21.0, 10.0);
    assert_moments(band_at(&heavy, 3.0, 1.0).optimistic, [first, second + 0.02 * first * first]);
}

#[test]
fn a_curve_knows_its_knots_and_how_far_its_evidence_reaches() {
    let (parts, run) = (uneven_parts(), Run::serial());
    // The first three parts reach 7, 8 and 5.
    for (needed, reach) in [(1, 8.0), (2, 7.0), (3, 5.0)] {
        let model = Model::new(graph(3, &[(needed, &[0, 1, 2])]), &parts[..3]);
        let curve = model.curve();
        assert_eq!(curve.reach(), reach);
        assert_eq!(curve.knots(), [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 4.5, 5.0, 7.0, 8.0]);
        let found: Vec<f64> = curve.knot_means(&run).unwrap().iter().map(|m| m.works).collect();
        let mean = |&age: &f64| model.moments(age, Law::Posterior)[0];
        assert_close(&found, &curve.knots().iter().map(mean).collect::<Vec<_>>());
    }
}

#[test]
fn ages_out_of_order_are_refused() {
    let curve = Curve::of_process(part(&[(1.0, 1, 2)]));
    for ages in [&[2.0, 1.0][..], &[f64::NAN]] {
        assert!(curve.means(ages, &Run::serial()).is_err());
    }
}

#[test]
fn moments_give_back_their_shapes_and_a_sure_failure_has_no_spread() {
    let (works, fails) = Moments::beta(3.0, 5.0).shapes().unwrap();
    assert_close(&[works, fails], &[3.0, 5.0]);
    assert_eq!(Moments::WORKING.shapes(), None);
    assert_eq!(Moments::FAILED.relative_variance(), 0.0);
}

#[test]
fn failures_at_age_zero_count() {
    let curve = Curve::of_process(part(&[(0.0, 2, 9), (5.0, 0, 7)]));
    assert_moments(band_at(&curve, 1.0, 0.0).posterior, beta_moments(7.0, 2.0));
}

#[test]
fn only_the_upper_limit_of_a_type_counts_the_hopeful_failures() {
    let pair = Model::typed(series(), &[0, 0], &[block([0.5, 1.0], &[])]);
    let band = band_at(&pair.curve(), 1.0, 0.0);
    // Beta(4.5, 0.5) has the variance 0.015, which the excess takes halfway to its most, 0.09.
    let squares = [beta_moments(3.0, 1.0)[1], 0.81 + (0.015 + 0.09) / 2.0];
    assert_close(&[band.posterior.mean.works, band.optimistic.mean.works], &squares);
}
