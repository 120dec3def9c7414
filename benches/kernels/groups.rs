//! Pooled groups.

use std::hint::black_box;

use bnprel_core::groups::{
    BasePrior, Concentration, Exact, Model, Plan, Shape, representative, sample,
};
use bnprel_core::random::{log_gamma, stream};
use bnprel_core::run::Run;
use criterion::Criterion;
use rand::RngExt;

/// Mean lives in the ratio 1 : 2 : 6, and 5 to 30 failures a group.
fn fleet(groups: usize, base: BasePrior) -> Model {
    let mut rng = stream([0; 32], 0);
    let failures: Vec<f64> = (0..groups).map(|_| f64::from(rng.random_range(5..=30))).collect();
    let lives = [0.005, 0.01, 0.03].into_iter().cycle();
    let exposure = failures.iter().zip(lives).map(|(&r, life)| life * log_gamma(&mut rng, r).exp());
    let shape = Shape::Known { shape: 1.0, exposure: exposure.collect() };
    Model::new(failures, shape, base, Concentration::Gamma { shape: 1.0, rate: 1.0 }).unwrap()
}

pub fn kernels(c: &mut Criterion) {
    let run = Run::serial();
    let known = BasePrior::Known { shape: 3.0, log_scale: 0.02_f64.ln(), log_unit: 0.0 };
    let learned = BasePrior::Learned { log_life: None };
    for (name, model) in
        [("14 groups, known base", fleet(14, known)), ("6 groups, learned base", fleet(6, learned))]
    {
        c.bench_function(&format!("groups: exact, {name}"), |b| {
            b.iter(|| Exact::new(black_box(&model), &run).unwrap());
        });
    }
    let (model, plan) = (fleet(200, learned), Plan { draws: 900, warmup: 100, chains: 1 });
    let chain = || sample(black_box(&model), plan, [1; 32], &run).unwrap();
    c.bench_function("groups: 1,000 steps on 200 groups", |b| b.iter(chain));
    let draws = chain().draws;
    c.bench_function("groups: representative partition of 200 groups", |b| {
        b.iter(|| representative(black_box(&draws), &run).unwrap());
    });
}
