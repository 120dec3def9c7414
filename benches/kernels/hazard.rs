//! Bathtub hazards.

use bnprel_core::hazard::{ChangePoint, Floor, Later, Method, Plan, Prior, Ramp, Units, fit};
use bnprel_core::random::stream;
use bnprel_core::run::Run;
use criterion::Criterion;
use rand::RngExt;
use rand_distr::Exp1;

pub fn kernels(criterion: &mut Criterion) {
    const UNITS: usize = 3000;
    let mut rng = stream([0; 32], 0);
    let times: Vec<f64> = (0..UNITS).map(|_| (rng.sample::<f64, _>(Exp1) / 2.0).min(1.0)).collect();
    let failed: Vec<bool> = times.iter().map(|&time| time < 1.0).collect();
    let units = Units::new(&times, &failed, &[1.0; UNITS], &[0.0; UNITS], &Run::serial()).unwrap();
    let ramp = |total| Ramp::new(vec![0.0, 1.0], vec![0.0, total]).unwrap();
    let prior = Prior {
        intensity: [ramp(2.0), ramp(2.0)],
        scales: [vec![2.0], vec![2.0]],
        index: 0.0,
        floor: Some(Floor { shape: 1.0, scale: 2.0 }),
        change_point: ChangePoint::Unknown(ramp(1.0)),
        later: Later::rising(2.0, 2.0),
    };
    for (name, method, draws) in [
        ("exact evidence", Method::Exact(1.0), 0),
        ("exact with 4,000 draws", Method::Exact(1.0), 4000),
        ("binned evidence", Method::Binned(1.0), 0),
        ("10 Gibbs cycles", Method::Gibbs, 10),
    ] {
        let plan = Plan { method, draws, warmup: 0, chains: 1, seed: [0; 32] };
        criterion.bench_function(&format!("hazard of 3,000 units: {name}"), |bencher| {
            bencher.iter(|| fit(&units, &prior, None, plan, &Run::serial()).unwrap())
        });
    }
}
