//! Metropolis moves of whole failures: for tied ages, and for parts that were not inspected.
//!
//! A move picks the types that may have an atom at the age, and then walks through the failures,
//! drawing each life in turn from its urn. Walking through the present lives in the same way gives
//! their importance weight, and the ratio of the two weights is the chance of accepting.

use rand::RngExt;
use rand_distr::Exp1;

use super::chain::Chain;
use super::findings::is_pivot;
use super::life::{Life, Role};
use super::ties::Owner;
use crate::Result;
use crate::random::choose;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Every life is in its urn.
    Whole,
    /// Later deaths are out of the urns, so no part may pass between dead and alive.
    DeadSetsHeld,
    /// The survivors are integrated out, and only counted.
    SurvivorsOut,
}

/// The lives that a move may change, with their places in the chain, as they were before it.
type Moving<'a> = &'a [(usize, Life)];

impl Chain<'_> {
    /// Proposes new lives for failures of one age, and one of `options` in place of the present one.
    pub fn leap(&mut self, failures: &[usize], options: &[Vec<Owner>], scope: Scope) -> Result<()> {
        self.check()?;
        let mut moving = std::mem::take(&mut self.buffers.moving);
        let [mut present, mut proposed] = std::mem::take(&mut self.buffers.owners);
        self.find_moving(failures, scope, &mut moving, &mut present);
        moving.iter().for_each(|&(life, _)| self.withdraw(life, scope));
        proposed.clone_from(&present);
        if let Some(now) =
            options.iter().find(|set| set.iter().all(|o| present.binary_search(o).is_ok()))
        {
            let next = &options[self.rng.random_range(0..options.len())];
            // An atom that other lives sit on has to stay.
            let is_held = |owner: &Owner| {
                let own = moving.iter().find(|(_, life)| life.kind as usize == owner.kind);
                own.is_some_and(|(_, life)| self.urns[owner.kind].atom(life.knot as usize) > 0.0)
            };
            if !now.iter().any(|owner| !next.contains(owner) && is_held(owner)) {
                proposed.retain(|owner| !now.contains(owner));
                proposed.extend(next);
                proposed.sort_unstable();
            }
        }
        let before = self.walk(failures, &moving, &present, scope, true);
        moving.iter().for_each(|&(life, _)| self.withdraw(life, scope));
        let after = self.walk(failures, &moving, &proposed, scope, false);
        let accepted = after - before > -self.rng.sample::<f64, _>(Exp1);
        for &(life, old) in moving.iter().filter(|_| !accepted) {
            self.withdraw(life, scope);
            self.restore(life, old, scope);
        }
        (self.buffers.moving, self.buffers.owners) = (moving, [present, proposed]);
        Ok(())
    }

    fn is_open(&self, failure: usize, scope: Scope) -> bool {
        !self.study.failures[failure].complete && scope != Scope::DeadSetsHeld
    }

    fn find_moving(
        &mut self,
        failures: &[usize],
        scope: Scope,
        moving: &mut Vec<(usize, Life)>,
        owners: &mut Vec<Owner>,
    ) {
        moving.clear();
        owners.clear();
        for &failure in failures {
            let unit = &self.study.failures[failure];
            let (_, finding, causes) = self.study.about(unit);
            let open = self.is_open(failure, scope);
            for (part, place) in unit.lives.clone().enumerate() {
                let life = self.lives[place];
                let (kind, possible) = (life.kind as usize, causes.contains(&part));
                if life.is_candidate() || (open && (possible || finding.working[part].is_none())) {
                    moving.push((place, life));
                }
                if life.role == Role::Cause
                    || (possible && self.urns[kind].atom(life.knot as usize) > 0.0)
                {
                    owners.push(self.study.owner(kind, failure));
                }
            }
        }
        owners.sort_unstable();
        owners.dedup();
        let kinds = &mut self.buffers.kinds;
        kinds.clear();
        kinds.extend(
            moving
                .iter()
                .filter(|_| scope == Scope::SurvivorsOut)
                .map(|(_, life)| life.kind as usize),
        );
        kinds.sort_unstable();
        kinds.dedup();
    }

    /// Where a survivor is counted, if it is not in its urn.
    fn tally(&mut self, life: Life, scope: Scope) -> Option<&mut u32> {
        (scope == Scope::SurvivorsOut && life.role == Role::Alive)
            .then(|| &mut self.survivors[life.kind as usize][life.knot as usize])
    }

    fn withdraw(&mut self, life: usize, scope: Scope) {
        match self.tally(self.lives[life], scope) {
            Some(count) => *count -= 1,
            None => self.lift(life),
        }
    }

    fn restore(&mut self, life: usize, old: Life, scope: Scope) {
        self.lives[life] = old;
        match self.tally(old, scope) {
            Some(count) => *count += 1,
            None => self.urns[old.kind as usize].lives.put(old.cell as usize),
        }
    }

    /// Puts the moving lives back, anew or as they were, and returns their log importance weight.
    fn walk(
        &mut self,
        failures: &[usize],
        mut moving: Moving,
        owners: &[Owner],
        scope: Scope,
        replay: bool,
    ) -> f64 {
        let mut log = 0.0;
        for &failure in failures {
            let end = self.study.failures[failure].lives.end;
            let (own, rest) = moving.split_at(moving.partition_point(|&(life, _)| life < end));
            log += self.walk_one(failure, own, owners, scope, replay);
            moving = rest;
        }
        let survivors =
            |&kind: &usize| self.urns[kind].ln_weight_of_survivors(&self.survivors[kind]);
        log + self.buffers.kinds.iter().map(survivors).sum::<f64>()
    }

    fn walk_one(
        &mut self,
        failure: usize,
        moving: Moving,
        owners: &[Owner],
        scope: Scope,
        replay: bool,
    ) -> f64 {
        let study = self.study;
        let (unit, open) = (&study.failures[failure], self.is_open(failure, scope));
        let (assembly, finding, causes) = study.about(unit);
        let may_be_last = |&&(place, life): &&(usize, Life)| {
            causes.contains(&(place - unit.lives.start))
                && owners.binary_search(&study.owner(life.kind as usize, failure)).is_ok()
        };
        let choices = moving.iter().filter(may_be_last).count();
        let lead = match replay {
            true => moving.iter().find(|(_, life)| life.role == Role::Cause),
            false => {
                moving.iter().filter(may_be_last).nth(self.rng.random_range(0..choices.max(1)))
            }
        };
        let Some(&(lead, _)) = lead else {
            moving.iter().for_each(|&(life, old)| self.restore(life, old, scope));
            return f64::NEG_INFINITY;
        };
        // With the undecided parts alive the system must work until the lead fails, and with them
        // dead it must stop then.
        let [mut best, mut worst] = std::mem::take(&mut self.buffers.states);
        for (state, undecided) in
            [(&mut best, true), (&mut worst, false)].into_iter().filter(|_| open)
        {
            state.clear();
            state.extend(finding.working.iter().map(|part| part.unwrap_or(undecided)));
            state[lead - unit.lives.start] = undecided;
        }
        let mut log = (choices as f64).ln();
        for entry @ &(place, old) in moving {
            let (part, knot) = (place - unit.lives.start, old.knot as usize);
            let (urn, nodes) = (&mut self.urns[old.kind as usize], &mut self.buffers.nodes);
            let undecided = open && place != lead && finding.working[part].is_none();
            let (mut may_die, mut may_live) = (true, false);
            if undecided {
                (best[part], worst[part]) = (false, true);
                may_die = assembly.graph.works(&best, nodes);
                may_live = !assembly.graph.works(&worst, nodes);
            }
            let may_tie = place > lead && may_die && !urn.is_parametric() && may_be_last(&entry);
            let atom = urn.atom(knot);
            // An atom that is not there yet is proposed as if it held one life, and so is a survivor
            // that is only counted. Their true weights come in below.
            let counted = if scope == Scope::SurvivorsOut { urn.pull } else { 0.0 };
            let weights = [
                if may_die && place != lead { urn.weight_before(knot) } else { 0.0 },
                if place == lead {
                    1.0
                } else if may_tie {
                    atom.max(urn.pull)
                } else {
                    0.0
                },
                if may_live { urn.weight(2 * knot..urn.cells()) + counted } else { 0.0 },
            ];
            let outcome = match old.role {
                _ if !replay => choose(&mut self.rng, &weights),
                Role::Cause => 1,
                Role::Alive => 2,
                _ => 0,
            };
            log += weights.iter().sum::<f64>().ln();
            if outcome == 1 {
                log += if atom > 0.0 { atom.ln() } else { urn.ln_density(knot) } - weights[1].ln();
            } else if outcome == 2 && scope == Scope::SurvivorsOut {
                log -= weights[2].ln();
            }
            if undecided {
                (best[part], worst[part]) = (outcome == 2, outcome == 2);
            }
            let role = [Role::Rival, Role::Cause, Role::Alive][outcome];
            if replay {
                self.restore(place, old, scope);
            } else if role == Role::Alive && scope == Scope::SurvivorsOut {
                self.restore(place, Life { role, ..old }, scope);
            } else {
                self.place(place, role);
            }
        }
        for &(place, _) in moving.iter().filter(|&&(place, _)| open && !replay && place != lead) {
            let (part, life) = (place - unit.lives.start, &mut self.lives[place]);
            let nodes = &mut self.buffers.nodes;
            if life.role != Role::Alive
                && !(causes.contains(&part) && is_pivot(&assembly.graph, &mut worst, part, nodes))
            {
                log = if life.role == Role::Cause { f64::NEG_INFINITY } else { log };
                life.role = Role::Earlier;
            }
        }
        self.buffers.states = [best, worst];
        log
    }
}
