//! Importance against sums over every state of small structures. A state has a bit for each
//! part, set if the part works.

use super::{Gate, Graph, Measure};
use crate::numeric::Chance;
use crate::run::Run;

/// The parts come first, and then gates as (needed, children).
pub fn graph(parts: usize, gates: &[(usize, &[usize])]) -> Graph {
    let gate = |&(needed, children): &(usize, &[usize])| Gate { needed, children: children.into() };
    let parts = std::iter::repeat_n(gate(&(0, &[])), parts);
    Graph::new(parts.chain(gates.iter().map(gate)).collect()).unwrap()
}

pub fn bridge() -> Graph {
    graph(5, &[(2, &[0, 3]), (2, &[1, 4]), (3, &[0, 2, 4]), (3, &[1, 2, 3]), (1, &[5, 6, 7, 8])])
}

pub fn count_parts(graph: &Graph) -> usize {
    graph.gates().iter().filter(|gate| gate.children.is_empty()).count()
}

pub fn works(graph: &Graph, state: usize) -> bool {
    let mut up = state;
    for (node, gate) in graph.gates().iter().enumerate().skip(count_parts(graph)) {
        let working = gate.children.iter().filter(|&&child| up >> child & 1 == 1).count();
        up |= usize::from(working >= gate.needed) << node;
    }
    up >> graph.root() == 1
}

/// Each with a bit for each of its parts.
pub fn minimal_cuts(graph: &Graph) -> Vec<usize> {
    let all = (1 << count_parts(graph)) - 1;
    let cuts: Vec<usize> = (0..=all).filter(|cut| !works(graph, all ^ cut)).collect();
    let minimal = |&cut: &usize| cuts.iter().all(|&other| other == cut || other & cut != other);
    cuts.iter().copied().filter(minimal).collect()
}

pub fn chance_of(case: &[Chance], event: impl Fn(usize) -> bool) -> f64 {
    let chance = |state: usize| -> f64 {
        let side = |(part, own): (usize, &Chance)| [own.fails, own.works][state >> part & 1];
        case.iter().enumerate().map(side).product()
    };
    (0..1 << case.len()).filter(|&state| event(state)).map(chance).sum()
}

const MEASURES: [Measure; 5] = [
    Measure::Birnbaum,
    Measure::Criticality,
    Measure::FussellVesely,
    Measure::RiskAchievement,
    Measure::RiskReduction,
];

fn by_definition(graph: &Graph, measure: Measure, case: &[Chance], part: usize) -> f64 {
    let bit = 1 << part;
    let risk = chance_of(case, |state| !works(graph, state));
    let if_failed = chance_of(case, |state| !works(graph, state & !bit));
    let if_working = chance_of(case, |state| !works(graph, state | bit));
    match measure {
        Measure::Birnbaum => if_failed - if_working,
        Measure::Criticality => {
            chance_of(case, |state| !works(graph, state) && works(graph, state | bit)) / risk
        }
        Measure::FussellVesely => {
            let cuts = minimal_cuts(graph);
            chance_of(case, |state| cuts.iter().any(|cut| cut & bit != 0 && cut & state == 0))
                / risk
        }
        Measure::RiskAchievement => if_failed / risk,
        Measure::RiskReduction => risk / if_working,
    }
}

#[test]
fn every_measure_equals_its_definition() {
    let graphs = [
        bridge(),
        graph(5, &[(1, &[0, 1, 2]), (3, &[5, 3, 4])]),
        graph(5, &[(2, &[0, 1]), (2, &[5, 2, 3]), (2, &[4, 6])]),
        // Part 1 never matters.
        graph(5, &[(2, &[0, 1]), (1, &[0, 5]), (2, &[6, 2, 3, 4])]),
    ];
    let cases = [0.9, 0.35, 0.6, 0.75, 0.2, 0.15, 0.8, 0.45, 0.7, 0.95].map(Chance::new);
    for (graph, measure) in graphs.iter().flat_map(|graph| MEASURES.map(|each| (graph, each))) {
        let found = graph.importance(measure, &cases, &Run::serial()).unwrap();
        assert_eq!(found.len(), cases.len());
        for (case, found) in cases.chunks(5).zip(found.chunks(5)) {
            for (part, found) in found.iter().enumerate() {
                let expected = by_definition(graph, measure, case, part);
                assert!((found - expected).abs() < 1e-12, "{measure:?} of {part} in {graph:?}");
            }
        }
    }
}

#[test]
fn many_cases_keep_their_order() {
    let cases: Vec<Chance> = (0..400).map(|rank| Chance::new(f64::from(rank) / 400.0)).collect();
    let found = graph(2, &[(2, &[0, 1])]).importance(Measure::Birnbaum, &cases, &Run::serial());
    let partners: Vec<f64> = (0..400).map(|rank| cases[rank ^ 1].works).collect();
    assert_eq!(found.unwrap(), partners);
}

#[test]
fn removing_nearly_all_the_risk_keeps_its_precision() {
    let case = [1e-4, 1e-19].map(|fails| Chance::new(fails).flipped());
    let found = graph(2, &[(2, &[0, 1])]).importance(Measure::RiskReduction, &case, &Run::serial());
    assert!((found.unwrap()[0] / 1e15 - 1.0).abs() < 1e-12);
}

#[test]
fn ratios_to_no_risk_are_nan_and_part_of_a_case_is_refused() {
    let (pair, run) = (graph(2, &[(2, &[0, 1])]), Run::serial());
    for measure in MEASURES {
        let found = pair.importance(measure, &[Chance::WORKING; 2], &run).unwrap();
        assert_eq!(found[0].is_nan(), measure != Measure::Birnbaum);
        assert!(pair.importance(measure, &[Chance::WORKING; 3], &run).is_err());
    }
}
