//! Whole curves drawn from the posterior: each source is drawn, and pushed through the structure.

use super::curve::Curve;
use super::moments::Moments;
use super::process::Process;
use super::stretch::Stretch;
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;
use crate::random::{self, Seed};
use crate::run::Run;
use crate::structure::Scratch;

const DRAWS_PER_STREAM: usize = 32;
/// A process with more knots than this has neighbouring factors merged.
const MOST_EXACT_KNOTS: usize = 512;
/// Factors merge while their units at risk stay within this ratio. The first two moments remain
/// exact, and factors of nearly equal weight multiply to very nearly a beta.
const MERGE_RATIO: f64 = 1.25;

/// A beta factor of one source's reliability, in force from one of the ages asked for.
struct Factor {
    from: usize,
    source: usize,
    shapes: (f64, f64),
}

impl Curve {
    /// Fills `curves`, one after another, with draws of R at the sorted `ages`.
    pub fn sample(&self, ages: &[f64], seed: Seed, curves: &mut [f64], run: &Run) -> Result<()> {
        require(
            ages.is_sorted() && ages.iter().all(|age| !age.is_nan()),
            "ages must be sorted numbers",
        )?;
        if curves.is_empty() {
            return Ok(());
        }
        require(curves.len().is_multiple_of(ages.len()), "the output must hold whole curves")?;
        let mut factors = Vec::new();
        for (source, process) in self.sources.iter().enumerate() {
            add_factors(process, source, ages, &mut factors);
        }
        factors.sort_by_key(|factor| factor.from);
        let work_per_draw = 50 * factors.len() + self.plan.work(false) * ages.len();
        let work = work_per_draw.saturating_mul(curves.len() / ages.len());
        let blocks: Vec<_> =
            curves.chunks_mut(DRAWS_PER_STREAM * ages.len()).map(std::sync::Mutex::new).collect();
        run.map(blocks.len(), work, |block| {
            let (mut rng, mut scratch) = (random::stream(seed, block), Scratch::default());
            let mut curves = blocks[block].lock().expect("each block has one task");
            for curve in curves.chunks_mut(ages.len()) {
                let mut sources = vec![Chance::WORKING; self.sources.len()];
                let (mut filled, mut level) = (0, 1.0_f64);
                for (rank, together) in factors.chunk_by(|a, b| a.from == b.from).enumerate() {
                    if work_per_draw > 1_000_000 && rank % 16 == 0 {
                        run.check()?;
                    }
                    curve[filled..together[0].from].fill(level);
                    filled = together[0].from;
                    for &Factor { source, shapes: (works, fails), .. } in together {
                        sources[source] = sources[source].and(random::beta(&mut rng, works, fails));
                    }
                    level = level.min(self.plan.chance(&sources, &mut scratch).settled().works);
                }
                curve[filled..].fill(level);
            }
            Ok(())
        })?;
        Ok(())
    }
}

fn add_factors(process: &Process, source: usize, ages: &[f64], factors: &mut Vec<Factor>) {
    let table = process.table();
    let mut knot = 0;
    for (from, &age) in ages.iter().enumerate() {
        let (mut stretches, mut open) = (Vec::new(), Stretch::default());
        while table.ages().get(knot).is_some_and(|&next| next <= age) {
            stretches.extend(open.extend(table.failures()[knot], table.at_risk()[knot]));
            knot += 1;
        }
        stretches.extend((open.failures > 0.0).then_some(open));
        let mut rest = &stretches[..];
        while let [first, others @ ..] = rest {
            let alike = |other: &&Stretch| {
                table.ages().len() > MOST_EXACT_KNOTS
                    && (1.0 / MERGE_RATIO..MERGE_RATIO)
                        .contains(&(other.survivors / (first.survivors + first.failures)))
            };
            let (group, later) = rest.split_at(1 + others.iter().take_while(alike).count());
            let merged = group
                .iter()
                .fold(Moments::WORKING, |product, stretch| product.and(stretch.moments(0.0)));
            match merged.shapes().filter(|_| group.len() > 1) {
                Some(shapes) => factors.push(Factor { from, source, shapes }),
                None => factors.extend(group.iter().map(|s| Factor {
                    from,
                    source,
                    shapes: (s.survivors, s.failures),
                })),
            }
            rest = later;
        }
    }
}
