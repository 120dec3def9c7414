//! Many running systems with one record, whose parts were not all inspected.
//!
//! Drawn one at a time, such parts hold each other in place: the share that is dead moves by about
//! 1/√n a sweep, however little the records say of it. So a crowd's lives are integrated out, each
//! type's odds of being dead take a slice step, and the systems are drawn afresh at those odds.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::findings::Finding;
use super::life::{Life, Role};
use super::records::Assembly;
use super::urn::Urn;
use crate::Result;
use crate::numeric::{log_add, log_sum_exp};
use crate::random::log_gamma;
use crate::run::Run;
use crate::sampling::slice_step;

/// Fewer systems than this are quicker to draw one at a time.
const FEWEST_SYSTEMS: usize = 4;
/// So are those that can run in too many ways: this many ways, times hidden parts, for each system.
const MOST_TERMS_A_SYSTEM: usize = 16;
const MOST_WAYS: usize = 4096;
/// Log odds stay finite, so that they can be added.
const MOST_LOG_ODDS: f64 = 1e6;

pub(super) struct Crowd {
    lives: Range<usize>,
    /// The parts in a system.
    width: usize,
    /// Each type that has parts which were not inspected, and those parts.
    hidden: Vec<(usize, Vec<usize>)>,
    /// Each set of hidden parts that can be dead with the system still running: a part, and the
    /// place of its type in `hidden`.
    ways: Vec<Vec<(usize, usize)>>,
}

impl Crowd {
    /// `None` if the systems, whose parts are `lives`, are better drawn one at a time.
    pub fn of(
        assembly: &Assembly,
        finding: &Finding,
        lives: Range<usize>,
        run: &Run,
    ) -> Result<Option<Self>> {
        let width = assembly.kinds.len();
        if lives.len() < FEWEST_SYSTEMS * width {
            return Ok(None);
        }
        let mut parts: Vec<usize> = (0..width).filter(|&p| finding.working[p].is_none()).collect();
        parts.sort_by_key(|&part| assembly.kinds[part]);
        let hidden: Vec<_> = (parts.chunk_by(|&a, &b| assembly.kinds[a] == assembly.kinds[b]))
            .map(|alike| (assembly.kinds[alike[0]], alike.to_vec()))
            .collect();
        let members: Vec<(usize, usize)> = (hidden.iter().enumerate())
            .flat_map(|(rank, (_, alike))| alike.iter().map(move |&part| (part, rank)))
            .collect();
        let most = MOST_WAYS.min(MOST_TERMS_A_SYSTEM * (lives.len() / width) / parts.len());
        // A system that runs would also run with fewer parts dead, so each way extends another.
        let (mut ways, mut nodes, mut done) = (vec![Vec::new()], Vec::new(), 0);
        while done < ways.len() {
            let way: Vec<(usize, usize)> = ways[done].clone();
            let mut state: Vec<bool> = finding.working.iter().map(|&w| w != Some(false)).collect();
            way.iter().for_each(|&(part, _)| state[part] = false);
            for &member in members.iter().take_while(|&member| Some(member) != way.last()) {
                run.check()?;
                state[member.0] = false;
                if assembly.graph.works(&state, &mut nodes) {
                    ways.push([&way[..], &[member]].concat());
                }
                state[member.0] = true;
                if ways.len() > most {
                    return Ok(None);
                }
            }
            done += 1;
        }
        Ok(Some(Self { lives, width, hidden, ways }))
    }

    /// Redraws the hidden lives, which are in urns that can answer for any range.
    pub fn redraw(&self, rng: &mut impl Rng, urns: &mut [Urn], lives: &mut [Life]) {
        let lives = &mut lives[self.lives.clone()];
        let systems = (lives.len() / self.width) as f64;
        let (mut log_odds, mut shapes) = (Vec::new(), Vec::new());
        for (kind, parts) in &self.hidden {
            let (urn, knot) = (&mut urns[*kind], lives[parts[0]].knot as usize);
            let with_crowd = urn.beta_shapes(knot);
            self.lift(urn, parts, lives);
            shapes.push(urn.beta_shapes(knot));
            let drawn = with_crowd
                .map_or(urn.fails[knot].ln() + urn.levels[knot], |[dead, alive]| {
                    log_gamma(rng, dead) - log_gamma(rng, alive)
                });
            log_odds.push(drawn.clamp(-MOST_LOG_ODDS, MOST_LOG_ODDS));
        }
        for (rank, shapes) in shapes.into_iter().enumerate().filter(|_| self.ways.len() > 1) {
            let Some([dead, alive]) = shapes else { continue };
            let terms = self.by_number_dead(rank, &log_odds);
            let all = dead + alive + systems * self.hidden[rank].1.len() as f64;
            let mut powers = terms.clone();
            log_odds[rank] = slice_step(rng, log_odds[rank], 1.0, |log| {
                for (count, (power, term)) in powers.iter_mut().zip(&terms).enumerate() {
                    *power = term + count as f64 * log;
                }
                dead * log - all * log_add(0.0, log) + systems * log_sum_exp(&powers)
            });
        }
        self.deal(rng, &log_odds, lives);
        self.hidden
            .iter()
            .for_each(|(kind, parts)| self.place(rng, &mut urns[*kind], parts, lives));
    }

    /// For each number of one type's parts that are dead, the log of the other types' summed odds.
    fn by_number_dead(&self, rank: usize, log_odds: &[f64]) -> Vec<f64> {
        let mut terms = vec![f64::NEG_INFINITY; self.hidden[rank].1.len() + 1];
        for way in &self.ways {
            let own = way.iter().filter(|dead| dead.1 == rank).count();
            let others = way.iter().filter(|dead| dead.1 != rank).map(|dead| log_odds[dead.1]);
            terms[own] = log_add(terms[own], others.sum());
        }
        terms
    }

    /// Gives each system a way of running. Its hidden parts come to this as alive.
    fn deal(&self, rng: &mut impl Rng, log_odds: &[f64], lives: &mut [Life]) {
        let mut totals: Vec<f64> =
            self.ways.iter().map(|way| way.iter().map(|dead| log_odds[dead.1]).sum()).collect();
        let (largest, mut total) = (totals.iter().copied().fold(0.0, f64::max), 0.0);
        for own in &mut totals {
            total += (*own - largest).exp();
            *own = total;
        }
        for system in lives.chunks_exact_mut(self.width) {
            let point = rng.random::<f64>() * total;
            let way = totals[..totals.len() - 1].partition_point(|&so_far| so_far <= point);
            self.ways[way].iter().for_each(|&(part, _)| system[part].role = Role::DeadBy);
        }
    }

    /// Takes one type's hidden lives out of its urn, and marks them alive. Most lie in the gap
    /// just after the record, and those leave together.
    fn lift(&self, urn: &mut Urn, parts: &[usize], lives: &mut [Life]) {
        let (next, mut together) = (2 * lives[parts[0]].knot, 0);
        for &part in parts {
            for life in lives[part..].iter_mut().step_by(self.width) {
                life.role = Role::Alive;
                if life.cell == next {
                    together += 1;
                } else {
                    urn.lives.take(life.cell as usize);
                }
            }
        }
        urn.lives.add(next as usize, -together);
    }

    fn place(&self, rng: &mut impl Rng, urn: &mut Urn, parts: &[usize], lives: &mut [Life]) {
        let (next, cells, mut together) = (2 * lives[parts[0]].knot, urn.cells(), 0);
        let has_no_choice = urn.is_parametric() || next as usize + 1 == cells;
        for &part in parts {
            for life in lives[part..].iter_mut().step_by(self.width) {
                if has_no_choice && life.role == Role::Alive {
                    (life.cell, together) = (next, together + 1);
                } else {
                    life.cell = urn.draw(rng, life.range(cells)) as u32;
                }
            }
        }
        urn.lives.add(next as usize, together);
    }
}
