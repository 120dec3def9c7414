//! The autopsy sampler.

use std::sync::Arc;

use bnprel_core::autopsy::{
    Assembly, Belief, Family, Finding, Prior, Settings, Study, SystemRecord, sample,
};
use bnprel_core::random::stream;
use bnprel_core::run::Run;
use bnprel_core::structure::{Gate, Graph};
use criterion::Criterion;
use rand::RngExt;
use rand_distr::Exp1;

const PARTS: usize = 10;
const NEEDED: usize = 8;

/// Simulated autopsies of an 8-of-10 system.
fn study(autopsies: usize, family: Family, precision: f64) -> Study {
    let mut gates = vec![Gate { needed: 0, children: Vec::new() }; PARTS];
    gates.push(Gate { needed: NEEDED, children: (0..PARTS).collect() });
    let (mut rng, mut findings, mut records) = (stream([0; 32], 0), Vec::new(), Vec::new());
    for finding in 0..autopsies {
        let lives: [f64; PARTS] = std::array::from_fn(|_| rng.sample(Exp1));
        let age = *lives.clone().select_nth_unstable_by(PARTS - NEEDED, f64::total_cmp).1;
        let working = lives.iter().map(|&life| Some(life > age)).collect();
        findings.push(Finding { working, failed: true, cause: None });
        records.push(SystemRecord { age, assembly: 0, finding, count: 1 });
    }
    let vague = Belief { start: 1.0, range: (0.01, 100.0), ..Belief::default() };
    let shape = if family == Family::Exponential { Belief::known(1.0) } else { vague };
    let prior = Prior { family, rate: vague, shape, precision: Belief::known(precision) };
    let graph = Arc::new(Graph::new(gates).unwrap());
    let assembly = Assembly { graph, kinds: (0..PARTS).collect(), findings };
    Study::new(vec![prior; PARTS], vec![assembly], records, &[], &Run::serial()).unwrap()
}

pub fn kernels(c: &mut Criterion) {
    let settings = Settings { draws: 10, warmup: 10, chains: 1, extra_step: true };
    for family in [Family::Exponential, Family::Gamma, Family::Weibull, Family::Lognormal] {
        for precision in [1.0, f64::INFINITY] {
            let study = study(1000, family, precision);
            let name = format!("20 sweeps of 1,000 autopsies: {family:?}, precision {precision}");
            c.bench_function(&name, |b| {
                b.iter(|| sample(&study, settings, [0; 32], &Run::serial()))
            });
        }
    }
}
