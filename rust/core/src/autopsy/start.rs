//! Where each chain starts.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::findings::{Examiner, is_pivot};
use super::life::{Life, Role};
use super::study::Study;
use super::ties::Owner;
use crate::Result;
use crate::run::Run;

impl Study {
    /// Roles that fit the records. Successive chains start from different causes.
    pub(super) fn starting_lives(&self, chain: usize, run: &Run) -> Result<Vec<Life>> {
        let mut lives = self.lives.clone();
        let mut examiners: Vec<_> =
            self.assemblies.iter().map(|a| Examiner::new(&a.graph)).collect();
        let (mut known, mut nodes) = (FxHashMap::default(), Vec::new());
        for moment in &self.moments {
            let chosen = self.ties[moment.ties.clone()].iter();
            let chosen = chosen.flat_map(|tie| &tie.options[chain % tie.options.len()]);
            let owners: BTreeSet<&Owner> = moment.certain.iter().chain(chosen).collect();
            for failure in moment.failures.clone() {
                run.check()?;
                let unit = &self.failures[failure];
                let (record, (assembly, finding, causes)) =
                    (self.records[unit.record], self.about(unit));
                let cause = *(causes.iter().cycle().skip(chain).take(causes.len()))
                    .find(|&&part| owners.contains(&self.owner(assembly.kinds[part], failure)))
                    .expect("the owners cover every failure");
                let key = (record.assembly, record.finding, cause);
                if let Entry::Vacant(entry) = known.entry(key) {
                    let state = examiners[record.assembly].state_with_cause(finding, cause)?;
                    let mut state = state.expect("it is a possible cause");
                    let role = |part: usize| {
                        if state[part] {
                            Role::Alive
                        } else if part == cause {
                            Role::Cause
                        } else if causes.contains(&part)
                            && is_pivot(&assembly.graph, &mut state, part, &mut nodes)
                        {
                            Role::Rival
                        } else {
                            Role::Earlier
                        }
                    };
                    entry.insert((0..assembly.kinds.len()).map(role).collect::<Vec<_>>());
                }
                for (life, &role) in lives[unit.lives.clone()].iter_mut().zip(&known[&key]) {
                    life.role = role;
                }
            }
        }
        Ok(lives)
    }
}
