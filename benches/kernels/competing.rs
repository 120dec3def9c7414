//! Competing failure modes.

use bnprel_core::competing::{
    ChainPlan, Clock, Exact, Mode, Problem, Record, Shape, Spline, gibbs, sample,
};
use bnprel_core::random::stream;
use bnprel_core::run::Run;
use criterion::Criterion;
use rand::RngExt;
use rand_distr::Weibull;

const STOP: f64 = 3000.0;

fn problem(units: usize, known: bool, condensed: bool) -> Problem {
    let mut rng = stream([0; 32], 0);
    let lives = [Weibull::new(750.0, 0.5).unwrap(), Weibull::new(3000.0, 2.0).unwrap()];
    let records: Vec<Record> = (0..units)
        .map(|_| {
            let time = lives.iter().map(|life| rng.sample(life)).fold(STOP, f64::min);
            Record {
                entry: 0.0,
                time,
                until: if time < STOP { time } else { f64::INFINITY },
                count: 1.0,
                candidates: 3,
            }
        })
        .collect();
    let mode = |shape: f64| Mode {
        clock: Clock::weibull(STOP),
        shape: if known {
            Shape::Known(shape)
        } else {
            Shape::Uncertain(Spline::new(-5.0, 10.0, vec![-5.0, 5.0]).unwrap())
        },
        shape_tilt: None,
        prior_failures: 0.5,
        prior_exposure: 0.1,
        absolute: false,
    };
    Problem::new(vec![mode(0.5), mode(2.0)], &records, condensed, &Run::serial()).unwrap()
}

pub fn kernels(c: &mut Criterion) {
    let (run, plan) =
        (Run::serial(), ChainPlan { chains: 4, warmup: 250, draws: 1000, seed: [0; 32] });
    for (name, problem) in [
        ("known shapes, 10,000 units", problem(10_000, true, false)),
        ("quadrature, 20 units", problem(20, false, false)),
    ] {
        c.bench_function(&format!("competing: exact, {name}"), |b| {
            b.iter(|| Exact::new(&problem, 4000, &run)?.fit(4000, plan.seed, &run))
        });
    }
    let (large, small) = (problem(100_000, false, true), problem(20, false, false));
    c.bench_function("competing: marginal sampler, 100,000 units", |b| {
        b.iter(|| sample(&large, plan, &run))
    });
    c.bench_function("competing: Gibbs sampler, 20 units", |b| {
        b.iter(|| gibbs(&small, plan, &run))
    });
}
