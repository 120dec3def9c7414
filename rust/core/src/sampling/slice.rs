//! Slice sampling of one number, by stepping out and shrinking (Neal, 2003).

use rand::{Rng, RngExt};
use rand_distr::Exp1;

const MOST_STEPS_OUT: u32 = 64;
/// Each shrink halves the bracket on average, so by now it is a single float.
const MOST_SHRINKS: usize = 200;

/// One move from `start` that leaves `log_density` invariant. Any `width` is valid, and one near
/// the density's spread is fastest. NaN counts as no density.
pub fn slice_step(
    rng: &mut impl Rng,
    start: f64,
    width: f64,
    log_density: impl FnMut(f64) -> f64,
) -> f64 {
    step_from(rng, start, width, |share| start - width * share, log_density)
}

/// The same move, but its bracket is a cell of a grid that is laid at random from `origin`. The
/// result then inherits no rounding error from `start`, so such errors cannot grow along a chain.
pub fn slice_step_on_grid(
    rng: &mut impl Rng,
    start: f64,
    (origin, width): (f64, f64),
    log_density: impl FnMut(f64) -> f64,
) -> f64 {
    let low = |share: f64| origin + width * (((start - origin) / width + share).floor() - share);
    step_from(rng, start, width, low, log_density)
}

/// `low` turns a uniform draw into the first bracket's lower end.
fn step_from(
    rng: &mut impl Rng,
    start: f64,
    width: f64,
    low: impl FnOnce(f64) -> f64,
    mut log_density: impl FnMut(f64) -> f64,
) -> f64 {
    let level = log_density(start) - rng.sample::<f64, _>(Exp1);
    let mut low = low(rng.random());
    let mut high = low + width;
    let steps_down = rng.random_range(0..MOST_STEPS_OUT);
    for (end, step, most) in
        [(&mut low, -width, steps_down), (&mut high, width, MOST_STEPS_OUT - 1 - steps_down)]
    {
        let mut taken = 0;
        while taken < most && log_density(*end) > level {
            *end += step;
            taken += 1;
        }
    }
    for _ in 0..MOST_SHRINKS {
        let candidate = low + (high - low) * rng.random::<f64>();
        if log_density(candidate) > level {
            return candidate;
        }
        *(if candidate < start { &mut low } else { &mut high }) = candidate;
    }
    start
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;

    #[test]
    fn a_step_from_a_gamma_draw_is_another_gamma_draw() {
        const DRAWS: usize = 20_000;
        let (mut rng, gamma) = (stream([1; 32], 0), rand_distr::Gamma::new(3.0, 1.0).unwrap());
        for (width, on_grid) in [0.05, 2.0, 100.0].into_iter().flat_map(|w| [(w, false), (w, true)])
        {
            let (mut sum, mut moved) = (0.0, 0);
            for _ in 0..DRAWS {
                let start = rng.sample(gamma);
                let density = |x: f64| 2.0 * x.ln() - x;
                let next = match on_grid {
                    true => slice_step_on_grid(&mut rng, start, (0.7, width), density),
                    false => slice_step(&mut rng, start, width, density),
                };
                (sum, moved) = (sum + next, moved + usize::from(next != start));
            }
            assert_eq!(moved, DRAWS);
            assert!((sum / DRAWS as f64 - 3.0).abs() < 4.5 * (3.0 / DRAWS as f64).sqrt());
        }
    }
}
