//! The records that a study is given, and the rules that they must keep.

use std::sync::Arc;

use super::findings::Finding;
use super::prior::Prior;
use crate::error::require;
use crate::structure::Graph;
use crate::{Error, Result};

const MOST_LIVES: f64 = 2e6;

/// A system or subsystem, the type of each of its parts, and the distinct findings on it.
pub struct Assembly {
    pub graph: Arc<Graph>,
    pub kinds: Vec<usize>,
    pub findings: Vec<Finding>,
}

#[derive(Debug, Clone, Copy)]
pub struct SystemRecord {
    pub age: f64,
    pub assembly: usize,
    pub finding: usize,
    pub count: usize,
}

/// Parts that failed in (after, until]. Equal ends are exact, and an infinite end a suspension.
#[derive(Debug, Clone, Copy)]
pub struct PartRecord {
    pub kind: usize,
    pub after: f64,
    pub until: f64,
    pub count: usize,
}

pub(super) fn check(
    priors: &[Prior],
    assemblies: &[Assembly],
    records: &[SystemRecord],
    parts: &[PartRecord],
) -> Result<()> {
    priors.iter().try_for_each(Prior::check)?;
    let whole = |assembly: &Assembly| {
        assembly.kinds.len() == assembly.graph.part_numbers().iter().flatten().count()
            && assembly.kinds.iter().all(|&kind| kind < priors.len())
    };
    require(assemblies.iter().all(whole), "each part needs a type with a prior")?;
    let sound_system = |record: &SystemRecord| {
        assemblies.get(record.assembly).is_some_and(|own| record.finding < own.findings.len())
            && record.age > 0.0
            && record.age.is_finite()
            && record.count > 0
    };
    require(records.iter().all(sound_system), "a record needs a finding, an age and a count")?;
    let sound_part = |part: &PartRecord| {
        part.kind < priors.len()
            && (0.0..=part.until).contains(&part.after)
            && part.after.is_finite()
            && (part.after > 0.0 || (part.until > 0.0 && part.until.is_finite()))
            && part.count > 0
    };
    require(parts.iter().all(sound_part), "a part's record needs a type, an interval and a count")?;
    let in_systems =
        records.iter().map(|r| r.count as f64 * assemblies[r.assembly].kinds.len() as f64);
    let lives: f64 = in_systems.chain(parts.iter().map(|part| part.count as f64)).sum();
    if lives > MOST_LIVES {
        return Err(Error::TooLarge(format!(
            "the data covers {lives} parts in all, but this model's limit is {MOST_LIVES}"
        )));
    }
    Ok(())
}
