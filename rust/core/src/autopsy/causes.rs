//! Which of the possible causes was the last to fail: the paper's Lemma 1, for any number of them.

use std::ops::Range;

use rand::RngExt;

use super::chain::{Buffers, Chain};
use super::life::Role;
use super::urn::Urn;
use crate::random::choose;
use crate::{Error, Result};

/// Below this, a weight has lost its precision to underflow.
const LEAST_WEIGHT: f64 = 1e-290;
/// Below this, densities are compared by their logarithms.
const LEAST_DENSITY: f64 = 1e-100;

/// A part that can have been the last to fail, with the weights of its urn beside the failure's age.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    place: usize,
    kind: usize,
    knot: usize,
    earlier: f64,
    atom: f64,
    /// Its weight as the lead.
    weight: f64,
}

impl Chain<'_> {
    /// Reads what some suspects' draws will read. With much data each read misses the cache, and in
    /// this loop the misses overlap, where in the draws they would come one after another.
    #[inline(never)]
    pub fn read_ahead(&self, suspects: &[u32]) {
        let mut sum = 0.0;
        for &place in suspects {
            let life = self.lives[place as usize];
            let (urn, knot) = (&self.urns[life.kind as usize], life.knot as usize);
            sum += urn.levels[knot] + urn.works[knot] + urn.fails[knot] + urn.atom(knot);
        }
        std::hint::black_box(sum);
    }

    /// [`Self::redraw_cause`] for the usual failure, whose candidates are of different types and out
    /// of their urns. It declines, having drawn nothing, if they are many, if a weight may underflow,
    /// or if more than one urn has an atom at the age.
    #[inline(always)]
    pub fn redraw_simple_cause(&mut self, suspects: &[u32]) -> bool {
        match *suspects {
            [a] => self.redraw_among([a]),
            [a, b] => self.redraw_among([a, b]),
            [a, b, c] => self.redraw_among([a, b, c]),
            _ => false,
        }
    }

    /// With their number known, the candidates' weights stay in registers.
    #[inline(always)]
    fn redraw_among<const COUNT: usize>(&mut self, suspects: [u32; COUNT]) -> bool {
        let (rng, urns, lives) = (&mut self.rng, &mut self.urns[..], &mut self.lives[..]);
        let (mut totals, mut total) = ([0.0; COUNT], 0.0);
        let (mut atoms, mut holder, mut ordinary) = (0, 0, true);
        for rank in 0..COUNT {
            let life = lives[suspects[rank] as usize];
            let (urn, knot) = (&mut urns[life.kind as usize], life.knot as usize);
            let (earlier, density) = (urn.weight_before(knot), urn.density(knot));
            let has_atom = usize::from(urn.atom(knot) > 0.0);
            (atoms, holder) = (atoms + has_atom, holder + rank * has_atom);
            ordinary &= (density > LEAST_DENSITY) & (earlier > LEAST_WEIGHT);
            total += density / earlier;
            totals[rank] = total;
        }
        if !ordinary || atoms > 1 {
            return false;
        }
        let point = rng.random::<f64>() * total;
        let drawn = totals[..COUNT - 1].iter().filter(|&&so_far| so_far <= point).count();
        // An atom outweighs any density.
        let lead = if atoms == 1 { holder } else { drawn };
        for (rank, place) in suspects.into_iter().enumerate() {
            let life = &mut lives[place as usize];
            let urn = &mut urns[life.kind as usize];
            if rank == lead {
                (life.role, life.cell) = (Role::Cause, 2 * life.knot - 1);
                urn.lives.put(life.cell as usize);
            } else {
                let cell = urn.draw_before(rng, life.knot as usize);
                (life.role, life.cell) = (Role::Rival, cell as u32);
            }
        }
        true
    }

    /// Draws the lives of one failure's candidates, given every life that is in the urns.
    ///
    /// The *lead* is the first candidate, in order, whose life is the system's. Those before it died
    /// earlier. Those after it may have died with it, and their joint weight is the same either way.
    #[inline(never)]
    pub fn redraw_cause(&mut self, suspects: Range<usize>, in_urns: bool) -> Result<()> {
        let suspects = &self.study.suspects[suspects];
        for &place in if in_urns { suspects } else { &[] } {
            if self.lives[place as usize].is_candidate() {
                self.lift(place as usize);
            }
        }
        let Self { rng, urns, lives, buffers: Buffers { candidates, seen, .. }, .. } = self;
        candidates.clear();
        let (mut total, mut ordinary) = (0.0, true);
        for &place in suspects {
            let life = lives[place as usize];
            if life.is_candidate() {
                let (place, kind, knot) = (place as usize, life.kind as usize, life.knot as usize);
                let urn = &mut urns[kind];
                // Candidates of one type share an urn, which by now holds those before this one.
                let (earlier, atom) = (urn.weight_before(knot) + seen[kind], urn.atom(knot));
                seen[kind] += urn.pull;
                let density = urn.density(knot);
                ordinary &= (atom == 0.0) & (density > LEAST_DENSITY) & (earlier > LEAST_WEIGHT);
                total += density / earlier;
                candidates.push(Candidate {
                    place,
                    kind,
                    knot,
                    earlier,
                    atom,
                    weight: density / earlier,
                });
            }
        }
        if !ordinary {
            total = reweigh(candidates, urns)?;
        }
        let (point, mut so_far, mut lead) = (rng.random::<f64>() * total, 0.0, 0);
        for candidate in &*candidates {
            seen[candidate.kind] = 0.0;
            so_far += candidate.weight;
            lead += usize::from((so_far <= point) & (so_far < total));
        }
        for (rank, &Candidate { place, kind, knot, .. }) in candidates.iter().enumerate() {
            let (urn, life) = (&mut urns[kind], &mut lives[place]);
            let with_lead = urn.atom(knot) > 0.0
                && rank > lead
                && choose(rng, &[urn.atom(knot), urn.weight_before(knot)]) == 0;
            if rank == lead || with_lead {
                (life.role, life.cell) = (Role::Cause, 2 * life.knot - 1);
                urn.lives.put(2 * knot - 1);
            } else {
                (life.role, life.cell) = (Role::Rival, urn.draw_before(rng, knot) as u32);
            }
        }
        Ok(())
    }
}

/// The weights where there is an atom at the age, or a density may underflow. Returns their sum.
#[inline(never)]
fn reweigh(candidates: &mut [Candidate], urns: &[Urn]) -> Result<f64> {
    if let [only] = candidates {
        only.weight = 1.0;
    } else if candidates.iter().any(|candidate| candidate.atom > 0.0) {
        // An atom outweighs any density.
        let mut all_earlier = 1.0;
        for Candidate { earlier, atom, weight, .. } in &mut *candidates {
            *weight = 0.0;
            if *atom > 0.0 {
                *weight = all_earlier * *atom / (*atom + *earlier);
                all_earlier *= *earlier / (*atom + *earlier);
            }
        }
    } else {
        candidates.iter_mut().for_each(|own| own.weight = urns[own.kind].ln_density(own.knot));
        let densest = candidates.iter().map(|own| own.weight).fold(f64::NEG_INFINITY, f64::max);
        for own in &mut *candidates {
            if own.earlier <= LEAST_WEIGHT || !densest.is_finite() {
                return Err(Error::Invalid(format!(
                    "the priors give the failure at age {} a chance too small to compute with. \
                     Check their time unit, or widen them",
                    urns[own.kind].knots[own.knot - 1]
                )));
            }
            own.weight = (own.weight - densest).exp() / own.earlier;
        }
    }
    Ok(candidates.iter().map(|candidate| candidate.weight).sum())
}
