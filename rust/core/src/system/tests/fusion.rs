//! A block's own tests on top of its parts'.

use super::*;
use crate::Error;

fn fused(model: &Model, own: Arc<Process>, fusion: Fusion) -> Arc<Process> {
    let root = model.graph.root();
    let system = model.fit(&[(root, own)], fusion).unwrap();
    system.curve(root, &Run::serial()).unwrap().process().unwrap().clone()
}

#[test]
fn the_parts_hazards_weigh_as_the_weakest_link_or_as_their_moments() {
    let model = Model::new(
        series(),
        &[part(&[(1.0, 1, 4), (5.0, 0, 3)]), part(&[(2.0, 2, 10), (5.0, 0, 8)])],
    );
    let own = part(&[(1.5, 1, 6), (5.0, 0, 5)]);
    let weakest = fused(&model, own.clone(), Fusion::Weakest);
    assert_eq!(weakest.ages(), [1.0, 1.5, 2.0, 5.0]);
    assert_close(weakest.table().at_risk(), &[4.0 + 6.0, 3.0 + 6.0, 3.0 + 5.0, 3.0 + 5.0]);
    assert_close(weakest.table().failures(), &[1.0, 1.0, 0.2 * 3.0, 0.0]);
    // In series, a knot's matched weight is the units at risk of the part that failed there.
    let moments = fused(&model, own, Fusion::Moments);
    assert_close(moments.table().at_risk(), &[4.0 + 6.0, 10.0 + 6.0, 10.0 + 5.0, 3.0 + 5.0]);
    assert_close(moments.table().failures(), &[1.0, 1.0, 2.0, 0.0]);
}

#[test]
fn the_parts_fall_stands_where_the_block_has_less_than_one_unit() {
    let sources = [part(&[(1.0, 0, 4)]), part(&[(2.0, 2, 10), (3.0, 3, 8), (4.0, 0, 5)])];
    let own = RiskTable::new(vec![2.0, 3.0], vec![0.0, 0.25], vec![1.0, 0.5]).unwrap();
    let own = Arc::new(Process::from(own));
    let chain = fused(&Model::new(series(), &sources), own.clone(), Fusion::Weakest);
    assert_close(chain.table().at_risk(), &[5.0, 1.0, 8.5, 0.0]);
    assert_close(chain.table().failures(), &[0.0, 0.0, 3.25, 0.0]);
    assert_close(chain.failures(true), &[0.0, 0.0, 3.25, 0.0]);
    // Outside a plain series, the upper limit does not count that fall.
    let spared = [sources[0].clone(), sources[1].clone(), part(&[(0.5, 2, 2)])];
    let model = Model::new(graph(3, &[(1, &[1, 2]), (2, &[0, 3])]), &spared);
    let other = fused(&model, own, Fusion::Weakest);
    assert_close(other.table().failures(), &[0.0, 0.0, 0.0, 3.25, 0.0]);
    assert_close(other.failures(true), &[0.0, 0.0, 0.0, 0.25, 0.0]);
}

#[test]
fn a_block_is_overruled_by_five_knots_and_a_far_steeper_fall() {
    // One part's evidence ends early. The other loses one unit at each of the ages 1, 2, …
    let overruled = |failures: u32, units: u32, own: &[Knot]| {
        let mut knots: Vec<Knot> =
            (0..failures).map(|k| (f64::from(k + 1), 1, units - k)).collect();
        knots.push((9.0, 0, units - failures));
        let model = Model::new(series(), &[part(&[(0.5, 0, 4)]), part(&knots)]);
        model.fit(&[(2, part(own))], Fusion::Weakest).unwrap().overruled
    };
    let unfailed = [(20.0, 0, 10)];
    assert_eq!(overruled(5, 10, &unfailed), [(2, 1.0)]);
    assert_eq!(overruled(5, 16, &unfailed), [(2, 1.0)]);
    assert_eq!(overruled(5, 17, &unfailed), []);
    assert_eq!(overruled(4, 10, &unfailed), []);
    // Only the block's failures within the span count as its fall, and earlier ones scale the gap.
    for (age, failures, warned) in
        [(0.75, 3, true), (0.75, 5, false), (1.0, 3, false), (5.0, 3, false), (5.5, 3, true)]
    {
        let own = [(age, failures, 10), (20.0, 0, 10 - failures)];
        assert_eq!(overruled(5, 10, &own).len(), usize::from(warned), "{own:?}");
    }
}

#[test]
fn evidence_flows_upward_only() {
    let (parts, run) = (uneven_parts(), Run::serial());
    let model = Model::new(graph(3, &[(1, &[0, 1]), (2, &[3, 2])]), &parts[..3]);
    let system =
        model.fit(&[(3, parts[3].clone()), (4, parts[4].clone())], Fusion::Weakest).unwrap();
    let mean = |curve: Result<Curve>| curve.unwrap().means(&[4.0], &run).unwrap()[0].works;
    let own = |part: usize| factor_moment(&parts[part], (0.0, 4.0), 1, 0.0);
    assert_close(&[mean(system.curve(0, &run))], &[own(0)]);
    assert_close(&[mean(system.predicted(3, &run))], &[1.0 - (1.0 - own(0)) * (1.0 - own(1))]);
    assert_close(&[mean(system.predicted(4, &run))], &[mean(system.curve(3, &run)) * own(2)]);
    assert!(system.predicted(0, &run).is_err() && system.predicted(5, &run).is_err());
}

#[test]
fn evidence_that_does_not_fit_the_structure_is_refused() {
    let parts = uneven_parts();
    let nested = graph(3, &[(1, &[0, 1]), (2, &[3, 2])]);
    let fit = |source_of: &[usize], nodes: usize, tested: &[usize]| {
        let source_of = (0..nodes).map(|node| source_of.get(node).copied()).collect();
        let tested: Vec<_> = tested.iter().map(|&node| (node, parts[0].clone())).collect();
        let (graph, run) = (Arc::new(nested.clone()), Run::serial());
        System::fit(graph, source_of, parts[..3].into(), &tested, Fusion::Weakest, &run).err()
    };
    let invalid = Some(Error::Invalid("the evidence does not match the structure".into()));
    assert_eq!(fit(&[0, 1, 2], 4, &[]), invalid);
    assert_eq!(fit(&[0, 1, 3], 5, &[]), invalid);
    for tested in [&[4, 3][..], &[3, 3], &[0], &[5]] {
        assert_eq!(fit(&[0, 1, 2], 5, tested), invalid);
    }
    assert_eq!(fit(&[0, 1, 1], 5, &[3]), Some(Error::Shared { node: 3, source_index: 1 }));
}
