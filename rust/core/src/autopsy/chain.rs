//! The Markov chain over latent lives, with each type's distribution integrated out.

use std::ops::Range;

use rand::RngExt;

use super::base::Base;
use super::clusters::Clusters;
use super::leap::Scope;
use super::life::{Life, Role};
use super::ranks::Order;
use super::roster::{Member, Roster, enrol};
use super::study::{Death, Moment, Study};
use super::urn::Urn;
use crate::Result;
use crate::random::Quick;
use crate::run::Run;

/// A leap with the survivors integrated out costs a pass over the knots.
const MOST_LONG_LEAPS: f64 = 4.0;
const LIVES_PER_LONG_LEAP: f64 = 200.0;
/// Tied failures take their lives out of the urns again, which in a list is a search.
const MOST_TIED_FOR_A_LIST: usize = 32;
/// With no more lives than this, a sweep is too short to need a check for Ctrl-C within it.
const FEW_LIVES: usize = 500;
const SUSPECTS_READ_AHEAD: usize = 256;

pub(super) struct Chain<'a> {
    pub study: &'a Study,
    pub run: &'a Run<'a>,
    pub rng: Quick,
    pub urns: Vec<Urn<'a>>,
    pub lives: Vec<Life>,
    rosters: Vec<Roster>,
    /// For each type, the knots on which a life can lie.
    atoms: Vec<Vec<u32>>,
    clusters: Clusters,
    /// For the moves with the survivors out of the urns: how many of each type outlive each knot.
    pub survivors: Vec<Vec<u32>>,
    extra_step: bool,
    /// Whether a sweep needs checks for Ctrl-C within it.
    is_long: bool,
    pub buffers: Buffers,
}

#[derive(Default)]
pub(super) struct Buffers {
    pub candidates: Vec<super::causes::Candidate>,
    pub seen: Vec<f64>,
    pub states: [Vec<bool>; 2],
    pub nodes: Vec<bool>,
    pub moving: Vec<(usize, Life)>,
    pub kinds: Vec<usize>,
    pub owners: [Vec<super::ties::Owner>; 2],
}

impl<'a> Chain<'a> {
    pub fn new(
        study: &'a Study,
        lives: Vec<Life>,
        rng: Quick,
        extra_step: bool,
        run: &'a Run<'a>,
    ) -> Self {
        let (mut urns, mut most_lives) = (Vec::new(), 0);
        let mut rosters: Vec<_> = study.priors.iter().map(|_| Roster::default()).collect();
        enrol(&mut rosters, study, &lives);
        for (kind, prior) in study.priors.iter().enumerate() {
            let (exact, roster) = (&study.exact[kind], &rosters[kind]);
            let latent = roster.alive.len() + roster.dead.len();
            let size = latent + exact.iter().sum::<u32>() as usize;
            let base = Base::new(prior.family, prior.rate.start, prior.shape.start);
            let mut urn = Urn::new(&study.knots[kind], size, base, prior.precision.start);
            (1..exact.len()).for_each(|knot| urn.lives.counts[2 * knot - 1] = exact[knot]);
            urn.index(Order::Any);
            most_lives = most_lives.max(if urn.is_parametric() { 0 } else { size });
            urns.push(urn);
        }
        let mut chain = Self {
            rosters,
            is_long: study.size() > FEW_LIVES,
            atoms: study.atoms(),
            clusters: Clusters::new(
                study.knots.iter().map(Vec::len).max().unwrap_or(0),
                most_lives,
            ),
            survivors: study.exact.iter().map(|knots| vec![0; knots.len()]).collect(),
            buffers: Buffers { seen: vec![0.0; urns.len()], ..Buffers::default() },
            study,
            run,
            rng,
            urns,
            lives,
            extra_step,
        };
        for causes in [true, false] {
            for life in 0..study.timed_lives() {
                if (chain.lives[life].role == Role::Cause) == causes {
                    chain.place(life, chain.lives[life].role);
                }
            }
        }
        chain.place_spans(false);
        chain.enrol();
        chain
    }

    fn enrol(&mut self) {
        enrol(&mut self.rosters, self.study, &self.lives);
        for (counts, roster) in self.survivors.iter_mut().zip(&self.rosters) {
            counts.fill(0);
            roster.alive.iter().for_each(|member| counts[member.low as usize] += 1);
        }
    }

    /// Gives a life that is out of its urn a role, and draws it within that role.
    #[inline(always)]
    pub fn place(&mut self, life: usize, role: Role) {
        let life = &mut self.lives[life];
        life.role = role;
        let urn = &mut self.urns[life.kind as usize];
        let cells = life.range(urn.cells());
        life.cell = if role == Role::Cause {
            urn.lives.put(cells.start);
            cells.start
        } else if matches!(role, Role::Earlier | Role::Rival) {
            urn.draw_before(&mut self.rng, life.knot as usize)
        } else {
            urn.draw(&mut self.rng, cells)
        } as u32;
    }

    pub fn lift(&mut self, life: usize) {
        let life = self.lives[life];
        self.urns[life.kind as usize].lives.take(life.cell as usize);
    }

    pub fn sweep(&mut self) -> Result<()> {
        self.recall(|roster| &roster.dead[roster.timed..]);
        self.redraw_dead()?;
        self.check()?;
        if self.study.has_uninspected_parts() {
            self.index(Order::Any);
            self.recall(|roster| &roster.alive);
            self.place_spans(true);
            self.redraw_uninspected()?;
            self.enrol();
        } else if !self.study.span_kinds.is_empty() {
            self.study.span_kinds.iter().for_each(|&kind| self.urns[kind].index(Order::Any));
            self.place_spans(true);
        }
        self.lift_all(|roster| &roster.alive);
        self.long_leaps()?;
        for (kind, prior) in self.study.priors.iter().enumerate() {
            self.check()?;
            let own = (&mut self.urns[kind], prior, &self.atoms[kind][..]);
            let lives = (&mut self.rosters[kind], &self.lives[..]);
            self.clusters.update(&mut self.rng, own, lives, self.extra_step);
        }
        Ok(())
    }

    /// Takes some of each type's lives out of its urn, which then needs a new index.
    fn lift_all(&mut self, which: impl Fn(&Roster) -> &[Member]) {
        for (urn, roster) in self.urns.iter_mut().zip(&self.rosters) {
            let counts = &mut urn.lives.counts[..];
            which(roster).iter().for_each(|member| counts[member.cell as usize] -= 1);
        }
    }

    /// Brings the cells of some lives up to date from the rosters.
    fn recall(&mut self, which: impl Fn(&Roster) -> &[Member]) {
        for roster in &self.rosters {
            which(roster).iter().for_each(|own| self.lives[own.place as usize].cell = own.cell);
        }
    }

    fn index(&mut self, order: Order) {
        self.urns.iter_mut().for_each(|urn| urn.index(order));
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.is_long { self.run.check() } else { Ok(()) }
    }

    /// Survivors that sit on a cause's atom hold that cause in place, and the later the failure the
    /// more of them do. So late causes get extra moves while the survivors are out.
    #[inline(always)]
    fn long_leaps(&mut self) -> Result<()> {
        let ties = self.study.ties.len() as f64;
        // Few survivors sit on atoms unless the lives outweigh the precision.
        let pull = self.urns.iter().fold(0.0, |most, urn| urn.pull.max(most));
        let (lives, types) = (self.lives.len() as f64, self.urns.len() as f64);
        let sharing = lives * lives * pull / (lives * pull + types);
        let wanted = sharing / LIVES_PER_LONG_LEAP + self.rng.random::<f64>();
        let leaps = wanted.min(MOST_LONG_LEAPS).min(ties);
        if leaps < 1.0 { Ok(()) } else { self.leap_late(leaps as usize) }
    }

    #[inline(never)]
    fn leap_late(&mut self, leaps: usize) -> Result<()> {
        let ties = self.study.ties.len() as f64;
        self.index(Order::Unindexed);
        for _ in 0..leaps {
            let from_end = (ties + 1.0).powf(self.rng.random()).min(ties) as usize;
            let tie = &self.study.ties[self.study.ties.len() - from_end];
            for unit in tie.failures.iter().map(|&failure| &self.study.failures[failure]) {
                for life in &self.lives[unit.lives.clone()] {
                    // Only the types that can move need an index.
                    let urn = &mut self.urns[life.kind as usize];
                    if (life.is_candidate() || !unit.complete) && urn.lives.order() != Order::Any {
                        urn.index(Order::Any);
                    }
                }
            }
            self.leap(&tie.failures, &tie.options, Scope::SurvivorsOut)?;
        }
        if self.study.has_uninspected_failures {
            self.enrol();
        }
        Ok(())
    }

    /// One exact draw of all the dead, from the earliest up, as the survivors are from the latest
    /// down. Later ones are out while a cause is drawn, so they cannot hold it in place.
    #[inline(never)]
    fn redraw_dead(&mut self) -> Result<()> {
        self.lift_all(|roster| &roster.dead[..roster.timed]);
        self.index(if self.study.most_tied > MOST_TIED_FOR_A_LIST {
            Order::Any
        } else {
            Order::Rising
        });
        let (suspects, mut read) = (&self.study.suspects, 0);
        for death in &self.study.deaths {
            match *death {
                Death::Simple(Range { start, end }) => {
                    let own = start as usize..end as usize;
                    if self.is_long && own.end > read {
                        read = suspects.len().min(own.end + SUSPECTS_READ_AHEAD);
                        self.read_ahead(&suspects[own.start..read]);
                    }
                    if !self.redraw_simple_cause(&suspects[own.clone()]) {
                        self.redraw_cause(own, false)?;
                    }
                }
                Death::Other(at) => self.redraw_moment(&self.study.moments[at as usize])?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn redraw_moment(&mut self, moment: &Moment) -> Result<()> {
        let tied = moment.failures.len() > 1;
        let mut dead_by = false;
        for life in moment.lives.clone() {
            match self.lives[life].role {
                Role::Earlier => self.place(life, Role::Earlier),
                role @ (Role::Rival | Role::Cause) if tied => self.place(life, role),
                role => dead_by |= role == Role::DeadBy,
            }
        }
        for unit in &self.study.failures[moment.failures.clone()] {
            self.redraw_cause(unit.suspects.clone(), tied)?;
        }
        for tie in self.study.ties[moment.ties.clone()].iter().filter(|tie| tie.failures.len() > 1)
        {
            self.leap(&tie.failures, &tie.options, Scope::DeadSetsHeld)?;
        }
        for life in if dead_by { moment.lives.clone() } else { 0..0 } {
            if self.lives[life].role == Role::DeadBy {
                self.place(life, Role::DeadBy);
            }
        }
        Ok(())
    }

    fn place_spans(&mut self, already_in: bool) {
        for span in self.study.spans.iter().filter(|span| span.can_move || !already_in) {
            let (urn, lives) = (&mut self.urns[span.kind], &mut self.lives[span.lives.clone()]);
            lives.iter().filter(|_| already_in).for_each(|life| urn.lives.take(life.cell as usize));
            for life in lives {
                life.cell = urn.draw(&mut self.rng, span.cells.clone()) as u32;
            }
        }
    }
}
