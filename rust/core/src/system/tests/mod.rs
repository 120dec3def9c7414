//! The system model against its definitions, worked by hand or by brute force.

mod band;
mod fusion;
mod guard;
mod matching;
mod process;

use std::sync::Arc;

use super::steps::Ask;
use super::{Band, Curve, Fusion, Moments, Process, Support, System};
use crate::Result;
use crate::lifetimes::RiskTable;
use crate::numeric::Chance;
use crate::run::Run;
use crate::structure::Graph;
use crate::structure::tests::{bridge, count_parts, graph, works};

/// Age, failures and units at risk.
type Knot = (f64, u32, u32);

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-13 + 1e-10 * b.abs();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "found {found:?}, expected {expected:?}"
    );
}

/// Compares with E R and E R².
#[track_caller]
fn assert_moments(found: Moments, [first, second]: [f64; 2]) {
    assert_close(
        &[found.mean.works, found.mean.fails, found.variance],
        &[first, 1.0 - first, second - first * first],
    );
}

fn beta_moments(works: f64, fails: f64) -> [f64; 2] {
    let total = works + fails;
    [works / total, works * (works + 1.0) / (total * (total + 1.0))]
}

fn table(knots: &[Knot]) -> RiskTable {
    let column = |pick: fn(&Knot) -> f64| knots.iter().map(pick).collect();
    RiskTable::new(column(|k| k.0), column(|k| k.1.into()), column(|k| k.2.into())).unwrap()
}

fn part(knots: &[Knot]) -> Arc<Process> {
    Arc::new(table(knots).into())
}

/// A process that stands for a block, with two knots.
fn block(hopeful: [f64; 2], guarded: &[f64]) -> Arc<Process> {
    let support = Support {
        before: vec![5.0, 2.0],
        past: vec![4.0, 1.5],
        hopeful: hopeful.into(),
        excess: vec![0.1, 0.3],
        guarded: guarded.into(),
    };
    Arc::new(Process::new(table(&[(1.0, 1, 4), (3.0, 2, 3)]), Some(support)).unwrap())
}

fn series() -> Graph {
    graph(2, &[(2, &[0, 1])])
}

fn parallel() -> Graph {
    graph(2, &[(1, &[0, 1])])
}

fn band_at(curve: &Curve, age: f64, given: f64) -> Band {
    curve.band(&[age], given, true, &Run::serial()).unwrap()[0]
}

/// The s of the lower limit's U·Beta(s, 1).
fn guard_units(band: Band) -> f64 {
    let (lower, upper) = (band.pessimistic.mean.works, band.optimistic.mean.works);
    lower / (upper - lower)
}

/// The product over the knots in (`from`, `to`] of each factor's moment of this order.
fn factor_moment(process: &Process, (from, to): (f64, f64), order: usize, spare: f64) -> f64 {
    let table = process.table();
    let knots =
        (0..table.ages().len()).filter(|&k| from < table.ages()[k] && table.ages()[k] <= to);
    let factor =
        |k: usize, j: usize| 1.0 - table.failures()[k] / (table.at_risk()[k] + spare + j as f64);
    knots
        .filter(|&k| table.failures()[k] > 0.0)
        .map(|k| (0..order).map(|j| factor(k, j)).product::<f64>())
        .product()
}

/// The units known to outlive `age`.
fn outliving(process: &Process, age: f64) -> f64 {
    let table = process.table();
    let next = table.ages().iter().position(|&knot| knot >= age);
    next.map_or(0.0, |k| {
        table.at_risk()[k] - if table.ages()[k] == age { table.failures()[k] } else { 0.0 }
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Law {
    Posterior,
    /// Each source has one more unit that never fails.
    Optimistic,
    /// And then an unseen failure.
    Struck,
}

struct Model {
    graph: Graph,
    /// Each part's source.
    types: Vec<usize>,
    sources: Vec<Arc<Process>>,
    /// R as a polynomial: each term's coefficient, and its power of each source.
    terms: Vec<(f64, Vec<usize>)>,
}

impl Model {
    fn typed(graph: Graph, types: &[usize], sources: &[Arc<Process>]) -> Self {
        let parts = count_parts(&graph);
        let mut coefficients: Vec<f64> =
            (0..1 << parts).map(|state| f64::from(works(&graph, state))).collect();
        for part in 0..parts {
            for set in (0..1 << parts).filter(|set| set >> part & 1 == 1) {
                coefficients[set] -= coefficients[set ^ 1 << part];
            }
        }
        let term = |(set, coefficient): (usize, f64)| {
            let mut powers = vec![0; sources.len()];
            (0..parts).for_each(|part| powers[types[part]] += set >> part & 1);
            (coefficient, powers)
        };
        let terms =
            coefficients.into_iter().enumerate().filter(|term| term.1 != 0.0).map(term).collect();
        Self { graph, types: types.into(), sources: sources.into(), terms }
    }

    fn new(graph: Graph, sources: &[Arc<Process>]) -> Self {
        Self::typed(graph, &(0..sources.len()).collect::<Vec<_>>(), sources)
    }

    fn fit(&self, tested: &[(usize, Arc<Process>)], fusion: Fusion) -> Result<System> {
        let source_of = (0..=self.graph.root()).map(|node| self.types.get(node).copied()).collect();
        let (graph, sources) = (Arc::new(self.graph.clone()), self.sources.clone());
        System::fit(graph, source_of, sources, tested, fusion, &Run::serial())
    }

    fn curve(&self) -> Curve {
        self.fit(&[], Fusion::Weakest).unwrap().curve(self.graph.root(), &Run::serial()).unwrap()
    }

    /// E R(`early`)·R(`late`), by multiplying out the two polynomials.
    fn joint(&self, early: f64, late: f64, law: Law) -> f64 {
        let spare = f64::from(law != Law::Posterior);
        let moment = |process: &Process, at_early: usize, at_late: usize| {
            let both = at_early + at_late;
            let units = outliving(process, late);
            let unseen =
                if law == Law::Struck && both > 0 { units / (units + both as f64) } else { 1.0 };
            factor_moment(process, (0.0, early), both, spare)
                * factor_moment(process, (early, late), at_late, spare)
                * unseen
        };
        let mut sum = 0.0;
        for (a, first) in &self.terms {
            for (b, second) in &self.terms {
                let sources = self.sources.iter().enumerate();
                let moments = sources.map(|(s, process)| moment(process, first[s], second[s]));
                sum += a * b * moments.product::<f64>();
            }
        }
        sum
    }

    /// E R and E R².
    fn moments(&self, age: f64, law: Law) -> [f64; 2] {
        let mean = |(coefficient, powers): &(f64, Vec<usize>)| {
            let moment = |(process, &power): (&Arc<Process>, &usize)| {
                let units = outliving(process, age);
                let unseen = if law == Law::Struck && power > 0 {
                    units / (units + power as f64)
                } else {
                    1.0
                };
                unseen * factor_moment(process, (0.0, age), power, f64::from(law != Law::Posterior))
            };
            coefficient * self.sources.iter().zip(powers).map(moment).product::<f64>()
        };
        [self.terms.iter().map(mean).sum(), self.joint(age, age, law)]
    }
}

/// Unevenly tested parts, with ties within and between them, and one whose units all fail.
fn uneven_parts() -> [Arc<Process>; 5] {
    [
        part(&[(1.0, 1, 9), (2.0, 2, 8), (3.0, 0, 6), (4.0, 1, 4), (7.0, 0, 2)]),
        part(&[(1.5, 3, 31), (2.0, 5, 25), (4.5, 7, 17), (8.0, 1, 6)]),
        part(&[(0.5, 1, 3), (3.0, 1, 2), (5.0, 1, 1)]),
        part(&[(2.5, 11, 53), (6.0, 13, 37)]),
        part(&[(1.0, 2, 14), (3.5, 3, 11), (9.0, 0, 7)]),
    ]
}
