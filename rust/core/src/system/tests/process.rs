//! Adding, scaling and cutting processes.

use super::*;
use crate::system::stretch::Stretch;

fn own_tests() -> Arc<Process> {
    part(&[(2.0, 1, 6), (3.0, 1, 2)])
}

fn units_for_guard(process: &Process) -> Vec<f64> {
    let knots = 0..process.ages().len();
    knots.map(|knot| process.guard_units(knot, process.support_before(knot))).collect()
}

#[test]
fn a_sum_adds_counts_and_support_and_dilutes_the_excess() {
    let (block, own) = (block([0.5, 1.0], &[]), own_tests());
    for sum in [block.plus(&own), own.plus(&block)] {
        assert_eq!(sum.table(), &table(&[(1.0, 1, 10), (2.0, 1, 9), (3.0, 3, 5)]));
        let support = sum.support().unwrap();
        assert_eq!(support.before, [11.0, 8.0, 4.0]);
        assert_eq!(support.past, [10.0, 7.0, 2.5]);
        assert_eq!(support.hopeful, [0.5, 1.0, 2.0]);
        let kept: f64 = (0.5 / 10.0 + 1.0 / 5.0) / (0.5 / 4.0 + 1.0 / 3.0);
        assert_close(&support.excess, &[0.16 * 0.1, 0.16 * 0.1, kept * kept * 0.3]);
        assert!(support.guarded.is_empty() && sum.has_excess());
    }
    assert!(own.plus(&own).support().is_none() && !own.has_excess());
}

#[test]
fn a_knot_without_units_adds_nothing() {
    let gap = part(&[(0.5, 0, 0), (3.0, 1, 2)]);
    let sum = block([0.5, 1.0], &[]).plus(&part(&[(4.0, 0, 0)])).plus(&gap);
    let excess = &sum.support().unwrap().excess;
    assert!(excess[0] == 0.0 && excess[1] > 0.0 && excess[3] == excess[2]);
    let sum = block([0.0, 0.0], &[0.5, 0.5]).plus(&part(&[(4.0, 0, 0)]));
    assert_eq!(sum.guarded_shares(), [0.5, 0.5, 1.0]);
    assert!(!sum.has_excess());
}

#[test]
fn a_sum_is_guarded_by_the_units_that_need_it() {
    // A share of 2 halves the units that count. Below 1, the guard's failure is diluted.
    let (block, own) = (block([0.5, 1.0], &[2.0, 0.5]), own_tests());
    for sum in [block.plus(&own), own.plus(&block)] {
        assert_close(&units_for_guard(&sum), &[2.5 + 6.0, 8.0 * 8.0 / 7.0, 4.0 * 4.0 / 3.0]);
    }
}

#[test]
fn another_models_posterior_acts_by_its_weight_in_a_sum() {
    let sum = block([1.5, 2.5], &[0.0, 0.0]).plus(&own_tests());
    let (support, [first, last]) = (sum.support().unwrap(), [0.4_f64, 0.6]);
    assert_close(&support.hopeful, &[1.0 + 0.5 * first, 1.0, 3.0 + 0.5 * last]);
    assert_close(&units_for_guard(&sum), &[121.0 / 6.0, 64.0 / 6.0, 16.0 / 2.0]);
    // Each rise in the excess is cut by the same power of the weight at its own knot.
    let power = (support.excess[0] / 0.1).log(first);
    assert!((power - 3.0).abs() < 1e-9);
    let [early, late] = [0.1 * first.powf(power), 0.2 * last.powf(power)];
    assert_close(&support.excess, &[early, early, early + late]);
}

#[test]
fn a_weight_scales_the_counts_and_brings_back_the_whole_guard() {
    let borrowed = block([1.5, 1.0], &[0.0, 3.0]);
    let heavier = borrowed.scaled(0.5, 4.0).unwrap();
    assert_eq!(heavier.table(), &table(&[(0.5, 4, 16), (1.5, 8, 12)]));
    let Support { before, past, hopeful, excess, guarded } = heavier.support().unwrap().clone();
    assert_eq!(
        [before, past, hopeful, excess, guarded],
        [[20.0, 8.0], [16.0, 6.0], [4.0, 4.0], [0.025, 0.075], [1.0, 3.0]]
    );
    let slower = borrowed.scaled(3.0, 1.0).unwrap();
    assert_eq!(slower.failures(true), [1.5, 1.0]);
    assert_eq!(slower.guarded_shares(), [0.0, 3.0]);
}

#[test]
fn ages_that_round_together_stay_apart() {
    let scaled = part(&[(1.0, 1, 3), (1.1, 1, 2), (1.2, 1, 1)]).scaled(5e-324, 1.0).unwrap();
    assert_eq!(scaled.ages(), [5e-324, 1e-323, 1.5e-323]);
}

#[test]
fn the_reach_and_the_last_gap_follow_the_units_watched() {
    let gaps = part(&[
        (1.0, 0, 0),
        (2.0, 1, 3),
        (3.0, 0, 0),
        (4.0, 1, 2),
        (5.0, 0, 1),
        (6.0, 0, 0),
        (7.0, 0, 0),
    ]);
    assert_eq!((gaps.reach(), gaps.last_gap()), (5.0, Some(3.0)));
    assert_eq!((own_tests().reach(), own_tests().last_gap()), (3.0, None));
    assert_eq!(part(&[(0.0, 0, 0), (2.0, 1, 3)]).last_gap(), None);
    assert_eq!(Process::default().reach(), 0.0);
}

#[test]
fn a_support_that_does_not_fit_its_table_is_refused() {
    let sound = block([0.5, 1.0], &[]);
    let spoilers: [fn(&mut Support); 4] = [
        |support| support.before.truncate(1),
        |support| support.excess[0] = f64::NAN,
        |support| support.guarded = vec![1.0],
        |support| support.hopeful[1] = 4.0,
    ];
    for spoil in spoilers {
        let mut support = sound.support().unwrap().clone();
        spoil(&mut support);
        assert!(Process::new(sound.table().clone(), Some(support)).is_err());
    }
}

#[test]
fn a_long_process_reads_the_same_in_leaps_as_in_steps() {
    let knots: Vec<Knot> = (1..=400).map(|k| (f64::from(k), k % 3, 2_000 - 2 * k)).collect();
    let process = part(&knots);
    let mut cursor = process.cursor();
    for age in [5.0, 127.0, 128.0, 129.0, 130.0, 390.0, 400.0] {
        assert_eq!(cursor.advance(|knot| knot <= age), age as usize);
        for spare in [false, true] {
            let expected =
                [1, 2].map(|order| factor_moment(&process, (0.0, age), order, spare.into()));
            assert_moments(cursor.moments(spare), expected);
        }
    }
}

#[test]
fn a_stretch_ends_only_where_units_are_lost_between_failures() {
    let mut open = Stretch::default();
    let ended = [(1.0, 9.0), (2.0, 8.0), (0.0, 6.0), (1.0, 4.0)].map(|(failures, at_risk)| {
        open.extend(failures, at_risk).map(|ended| (ended.survivors, ended.failures))
    });
    assert_eq!(ended, [None, None, None, Some((6.0, 3.0))]);
}
