//! Which of the possible causes was the last to fail: the paper's Lemma 1, for any number of them.

use super::chain::{Buffers, Chain};
use super::life::Role;
use super::study::Unit;
use crate::random::choose;
use crate::{Error, Result};

/// Below this, a weight has lost its precision to underflow.
const LEAST_WEIGHT: f64 = 1e-290;

impl Chain<'_> {
    /// Draws the lives of one failure's candidates, given every life that is in the urns.
    ///
    /// The *lead* is the first candidate, in order, whose life is the system's. Those before it died
    /// earlier. Those after it may have died with it, and their joint weight is the same either way.
    pub fn redraw_cause(&mut self, unit: &Unit, in_urns: bool) -> Result<()> {
        let mut candidates = std::mem::take(&mut self.buffers.candidates);
        candidates.clear();
        let possible = self.study.about(unit).2.iter().map(|part| unit.lives.start + part);
        candidates.extend(possible.filter(|&life| self.lives[life].is_candidate()));
        candidates.iter().filter(|_| in_urns).for_each(|&life| self.lift(life));
        let lead = if candidates.len() == 1 { 0 } else { self.choose_lead(&candidates)? };
        for (rank, &life) in candidates.iter().enumerate() {
            let (kind, knot) = (self.lives[life].kind as usize, self.lives[life].knot as usize);
            let urn = &mut self.urns[kind];
            let with_lead = rank > lead
                && urn.atom(knot) > 0.0
                && choose(&mut self.rng, &[urn.atom(knot), urn.weight(0..2 * knot - 1)]) == 0;
            self.place(life, if rank == lead || with_lead { Role::Cause } else { Role::Rival });
        }
        self.buffers.candidates = candidates;
        Ok(())
    }

    fn choose_lead(&mut self, candidates: &[usize]) -> Result<usize> {
        let Buffers { weights, seen, .. } = &mut self.buffers;
        let each = || {
            candidates
                .iter()
                .map(|&life| (self.lives[life].kind as usize, self.lives[life].knot as usize))
        };
        // An atom outweighs any density.
        let has_atom = each().any(|(kind, knot)| self.urns[kind].atom(knot) > 0.0);
        weights.clear();
        weights.extend(
            each()
                .map(|(kind, knot)| if has_atom { 0.0 } else { self.urns[kind].ln_density(knot) }),
        );
        let densest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut all_earlier = 1.0;
        for ((kind, knot), weight) in each().zip(weights.iter_mut()) {
            let urn = &mut self.urns[kind];
            // Candidates of one type share an urn, which by now holds those before this one.
            let (earlier, atom) = (urn.weight(0..2 * knot - 1) + seen[kind], urn.atom(knot));
            seen[kind] += urn.pull;
            if atom > 0.0 {
                *weight = all_earlier * atom / (atom + earlier);
                all_earlier *= earlier / (atom + earlier);
            } else if has_atom {
                *weight = 0.0;
            } else if earlier > LEAST_WEIGHT && densest.is_finite() {
                *weight = (*weight - densest).exp() / earlier;
            } else {
                return Err(Error::Invalid(format!(
                    "the priors give the failure at age {} a chance too small to compute with. \
                     Check their time unit, or widen them",
                    urn.knots[knot - 1]
                )));
            }
        }
        each().for_each(|(kind, _)| seen[kind] = 0.0);
        Ok(choose(&mut self.rng, weights))
    }
}
