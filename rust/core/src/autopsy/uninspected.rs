//! The moves by which a part that was not inspected passes between dead and alive.

use rand::RngExt;

use super::chain::Chain;
use super::leap::Scope;
use super::life::{Life, Role};
use super::study::Unit;
use crate::Result;

impl Chain<'_> {
    pub fn redraw_uninspected(&mut self) -> Result<()> {
        let study = self.study;
        for crowd in &study.crowds {
            self.check()?;
            crowd.redraw(&mut self.rng, &mut self.urns, &mut self.lives);
        }
        for (rank, unit) in study.running.iter().enumerate() {
            if rank % 64 == 63 {
                self.run.check()?;
            }
            self.redraw_running(unit);
        }
        if !study.has_uninspected_failures {
            return Ok(());
        }
        for (failure, unit) in study.failures.iter().enumerate() {
            if !unit.complete {
                self.leap(&[failure], &[], Scope::Whole)?;
            }
        }
        for tie in &study.ties {
            if tie.failures.iter().any(|&failure| !study.failures[failure].complete) {
                self.leap(&tie.failures, &tie.options, Scope::Whole)?;
            }
        }
        Ok(())
    }

    /// Each part that was not inspected may be dead, unless that would have stopped the system.
    fn redraw_running(&mut self, unit: &Unit) {
        let (assembly, finding, _) = self.study.about(unit);
        let mut state = std::mem::take(&mut self.buffers.states[0]);
        state.clear();
        state.extend(self.lives[unit.lives.clone()].iter().map(|life| life.role == Role::Alive));
        for (part, life) in unit.lives.clone().enumerate() {
            if finding.working[part].is_some() {
                continue;
            }
            self.lift(life);
            let Life { kind, knot, role, .. } = self.lives[life];
            let (urn, past) = (&mut self.urns[kind as usize], 2 * knot as usize);
            let (dead, alive) = (urn.weight(0..past), urn.weight(past..urn.cells()));
            state[part] = self.rng.random::<f64>() * (dead + alive) < alive;
            if !state[part] && role == Role::Alive {
                state[part] = !assembly.graph.works(&state, &mut self.buffers.nodes);
            }
            self.place(life, if state[part] { Role::Alive } else { Role::DeadBy });
        }
        self.buffers.states[0] = state;
    }
}
