//! Beta-Stacy fusion.

use std::hint::black_box;
use std::sync::Arc;

use bnprel_core::lifetimes::{RiskTable, exit_key};
use bnprel_core::random::stream;
use bnprel_core::run::Run;
use bnprel_core::structure::{Gate, Graph};
use bnprel_core::system::{Curve, Fusion, Process, System};
use criterion::Criterion;
use rand::RngExt;
use rand_distr::Weibull;

fn sorted_keys(units: usize, seed: usize) -> Vec<u64> {
    let (mut rng, life) = (stream([0; 32], seed), Weibull::new(40.0, 2.0).unwrap());
    let mut keys: Vec<u64> =
        (0..units).map(|_| exit_key(rng.sample(life), rng.random_bool(0.9))).collect();
    keys.sort_unstable();
    keys
}

fn process(units: usize, seed: usize) -> Arc<Process> {
    Arc::new(RiskTable::from_sorted_keys(&sorted_keys(units, seed)).into())
}

/// `needed` of `parts`, which are dealt in turn to the sources.
fn vote(
    needed: usize,
    parts: usize,
    sources: &[Arc<Process>],
    tests: Option<Arc<Process>>,
) -> Curve {
    let mut gates = vec![Gate { needed: 0, children: Vec::new() }; parts];
    gates.push(Gate { needed, children: (0..parts).collect() });
    let source_of = (0..parts).map(|part| Some(part % sources.len())).chain([None]).collect();
    let tested: Vec<_> = tests.into_iter().map(|tests| (parts, tests)).collect();
    let (graph, run) = (Arc::new(Graph::new(gates).unwrap()), Run::serial());
    let system = System::fit(graph, source_of, sources.to_vec(), &tested, Fusion::Weakest, &run);
    system.unwrap().curve(parts, &run).unwrap()
}

pub fn kernels(c: &mut Criterion) {
    let run = Run::serial();
    let ages: Vec<f64> = (1..=200).map(|step| 0.3 * f64::from(step)).collect();
    let keys = sorted_keys(1_000_000, 0);
    c.bench_function("tally and prepare a million units", |b| {
        b.iter(|| Process::from(RiskTable::from_sorted_keys(black_box(&keys))).prepare());
    });
    let sources: Vec<_> = (0..1000).map(|seed| process(30, seed)).collect();
    let tests = process(10, 1000);
    let shapes = [
        ("1,000 in series", 1000, 1000, 1000),
        ("50 of 100", 50, 100, 100),
        ("50 of 100 alike", 50, 100, 1),
    ];
    for (name, needed, parts, types) in shapes {
        let sources = &sources[..types];
        c.bench_function(&format!("{name}: compile"), |b| {
            b.iter(|| vote(needed, parts, sources, None))
        });
        c.bench_function(&format!("{name}: fuse"), |b| {
            b.iter(|| vote(needed, parts, sources, Some(tests.clone())))
        });
        let curve = vote(needed, parts, sources, None);
        c.bench_function(&format!("{name}: band"), |b| {
            b.iter(|| curve.band(&ages, 0.0, true, &run))
        });
        c.bench_function(&format!("{name}: mean life"), |b| {
            b.iter(|| curve.average(60.0, true, false, &run))
        });
        let mut curves = vec![0.0; 32 * ages.len()];
        c.bench_function(&format!("{name}: 32 curves"), |b| {
            b.iter(|| curve.sample(&ages, [0; 32], &mut curves, &run))
        });
    }
}
