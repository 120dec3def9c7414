//! The records, laid out as latent lives in order of age.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::crowd::Crowd;
use super::findings::{Finding, possible_causes};
use super::life::{Life, Role};
use super::prior::Prior;
use super::records::{Assembly, PartRecord, SystemRecord, check};
use super::ties::{Owner, Tie, explain};
use crate::run::Run;
use crate::{Error, Result};

/// Lives of one type that ended in one interval, which does not start at age 0.
pub(super) struct Span {
    pub kind: usize,
    pub cells: Range<usize>,
    pub lives: Range<usize>,
    /// Whether more than one of its cells can hold a life.
    pub can_move: bool,
}

/// One system, whose parts' lives follow each other.
pub(super) struct Unit {
    pub record: usize,
    pub lives: Range<usize>,
    pub complete: bool,
    /// Where its possible causes are in [`Study::suspects`].
    pub suspects: Range<usize>,
}

/// Everything recorded at one age.
pub(super) struct Moment {
    pub lives: Range<usize>,
    pub failures: Range<usize>,
    pub ties: Range<usize>,
    /// The types that have an atom at the age in every explanation.
    pub certain: Vec<Owner>,
}

/// A moment by which a life can have ended.
pub(super) enum Death {
    /// One failure, in which only possible causes died, each of a different type: their range
    /// in [`Study::suspects`].
    Simple(Range<u32>),
    /// The number of any other moment.
    Other(u32),
}

pub struct Study {
    pub(super) priors: Vec<Prior>,
    pub(super) assemblies: Vec<Assembly>,
    pub(super) records: Vec<SystemRecord>,
    /// The possible causes, by assembly and finding.
    causes: Vec<Vec<Vec<usize>>>,
    pub(super) knots: Vec<Vec<f64>>,
    /// For each type, its exact failures at each knot.
    pub(super) exact: Vec<Vec<u32>>,
    /// The lives of every moment in order, and then those of the spans.
    pub(super) lives: Vec<Life>,
    /// The places of the lives that can have caused each failure.
    pub(super) suspects: Vec<u32>,
    pub(super) spans: Vec<Span>,
    pub(super) moments: Vec<Moment>,
    pub(super) deaths: Vec<Death>,
    pub(super) failures: Vec<Unit>,
    /// Running systems with parts that were not inspected: singly, and in crowds.
    pub(super) running: Vec<Unit>,
    pub(super) crowds: Vec<Crowd>,
    pub(super) ties: Vec<Tie>,
    pub(super) has_uninspected_failures: bool,
    /// The types that have spans whose lives can move.
    pub(super) span_kinds: Vec<usize>,
    /// The most systems that failed at one age.
    pub(super) most_tied: usize,
}

impl Study {
    pub fn new(
        priors: Vec<Prior>,
        assemblies: Vec<Assembly>,
        records: Vec<SystemRecord>,
        parts: &[PartRecord],
        run: &Run,
    ) -> Result<Self> {
        check(&priors, &assemblies, &records, parts)?;
        let mut causes = Vec::new();
        for assembly in &assemblies {
            let found = possible_causes(&assembly.graph, &assembly.findings, run)?;
            let sound = found.into_iter().collect::<Option<Vec<_>>>();
            causes.push(sound.ok_or(Error::Invalid("a record contradicts the structure".into()))?);
        }
        let mut knots = vec![Vec::new(); priors.len()];
        for record in &records {
            assemblies[record.assembly].kinds.iter().for_each(|&kind| knots[kind].push(record.age));
        }
        parts.iter().for_each(|part| knots[part.kind].extend([part.after, part.until]));
        for ages in &mut knots {
            ages.retain(|&age| age > 0.0 && age.is_finite());
            ages.sort_by(f64::total_cmp);
            ages.dedup();
        }
        let mut study = Self {
            exact: knots.iter().map(|ages| vec![0; ages.len() + 1]).collect(),
            priors,
            assemblies,
            records,
            causes,
            knots,
            lives: Vec::new(),
            suspects: Vec::new(),
            spans: Vec::new(),
            moments: Vec::new(),
            deaths: Vec::new(),
            failures: Vec::new(),
            running: Vec::new(),
            crowds: Vec::new(),
            ties: Vec::new(),
            has_uninspected_failures: false,
            span_kinds: Vec::new(),
            most_tied: 0,
        };
        study.lay_out(parts, run)?;
        Ok(study)
    }

    fn life(&self, kind: usize, age: f64, role: Role) -> Life {
        let knot = self.knots[kind].partition_point(|&knot| knot <= age) as u32;
        Life { kind: kind as u32, knot, cell: 0, role }
    }

    fn lay_out(&mut self, parts: &[PartRecord], run: &Run) -> Result<()> {
        let is_span = |p: &&PartRecord| 0.0 < p.after && p.after < p.until && p.until.is_finite();
        let mut entries: Vec<(f64, Option<&PartRecord>, usize)> = (self.records.iter().enumerate())
            .map(|(rank, record)| (record.age, None, rank))
            .chain(parts.iter().filter(|part| !is_span(part)).map(|part| {
                (if part.until.is_finite() { part.until } else { part.after }, Some(part), 0)
            }))
            .collect();
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        for together in entries.chunk_by(|a, b| a.0 == b.0) {
            run.check()?;
            let (first_life, first_failure) = (self.lives.len(), self.failures.len());
            let (mut certain, running) = (BTreeSet::new(), self.running.len() + self.crowds.len());
            for &(age, part, record) in together {
                let Some(&PartRecord { kind, after, until, count }) = part else {
                    self.add_systems(record, run)?;
                    continue;
                };
                let life =
                    self.life(kind, age, if until == age { Role::DeadBy } else { Role::Alive });
                if after == until {
                    self.exact[kind][life.knot as usize] += count as u32;
                    certain.insert(Owner { kind, only: None });
                } else {
                    self.lives.extend(std::iter::repeat_n(life, count));
                }
            }
            let failures = first_failure..self.failures.len();
            self.most_tied = self.most_tied.max(failures.len());
            let needs: Vec<_> = failures.clone().map(|failure| self.owners(failure)).collect();
            let (certain, ties) = explain(first_failure, &needs, certain, run)?;
            let dead =
                self.lives[first_life..].iter().filter(|life| life.role != Role::Alive).count();
            let hidden = self.running.len() + self.crowds.len() > running;
            match &self.failures[failures.clone()] {
                [Unit { complete: true, suspects, .. }]
                    if !hidden && [suspects.len(), needs[0].len()] == [dead; 2] =>
                {
                    self.deaths.push(Death::Simple(suspects.start as u32..suspects.end as u32));
                }
                [] if !hidden && dead == 0 => {}
                _ => self.deaths.push(Death::Other(self.moments.len() as u32)),
            }
            self.moments.push(Moment {
                lives: first_life..self.lives.len(),
                failures,
                ties: self.ties.len()..self.ties.len() + ties.len(),
                certain: certain.into_iter().collect(),
            });
            self.ties.extend(ties);
        }
        let failure_ages: FxHashSet<u64> =
            self.failures.iter().map(|unit| self.records[unit.record].age.to_bits()).collect();
        for part in parts.iter().filter(is_span) {
            let [start, end] =
                [part.after, part.until].map(|age| self.life(part.kind, age, Role::DeadBy));
            self.spans.push(Span {
                kind: part.kind,
                can_move: end.knot > start.knot + 1
                    || self.exact[part.kind][end.knot as usize] > 0
                    || failure_ages.contains(&part.until.to_bits()),
                cells: 2 * start.knot as usize..2 * end.knot as usize,
                lives: self.lives.len()..self.lives.len() + part.count,
            });
            self.lives.extend(std::iter::repeat_n(end, part.count));
        }
        self.span_kinds = Vec::from_iter(
            self.spans
                .iter()
                .filter(|span| span.can_move)
                .map(|span| span.kind)
                .collect::<BTreeSet<_>>(),
        );
        Ok(())
    }

    fn add_systems(&mut self, record: usize, run: &Run) -> Result<()> {
        let SystemRecord { age, assembly, finding, count } = self.records[record];
        let causes = &self.causes[assembly][finding];
        let assembly = &self.assemblies[assembly];
        let finding = &assembly.findings[finding];
        let role =
            |works: Option<bool>| if works == Some(false) { Role::DeadBy } else { Role::Alive };
        let lives: Vec<Life> = (assembly.kinds.iter().zip(&finding.working))
            .map(|(&kind, &works)| self.life(kind, age, role(works)))
            .collect();
        let all = self.lives.len()..self.lives.len() + count * lives.len();
        if !finding.failed
            && !finding.is_complete()
            && let Some(crowd) = Crowd::of(assembly, finding, all, run)?
        {
            self.crowds.push(crowd);
            self.lives.extend(lives.repeat(count));
            return Ok(());
        }
        for _ in 0..count {
            let place = self.lives.len()..self.lives.len() + lives.len();
            let suspects = self.suspects.len()..self.suspects.len() + causes.len();
            self.suspects.extend(causes.iter().map(|part| (place.start + part) as u32));
            let unit = Unit { record, lives: place, suspects, complete: finding.is_complete() };
            self.lives.extend(&lives);
            if finding.failed {
                self.has_uninspected_failures |= !unit.complete;
                self.failures.push(unit);
            } else if !unit.complete {
                self.running.push(unit);
            }
        }
        Ok(())
    }

    /// A system's structure, what was found in it, and its possible causes.
    #[inline]
    pub(super) fn about(&self, unit: &Unit) -> (&Assembly, &Finding, &[usize]) {
        let SystemRecord { assembly, finding, .. } = self.records[unit.record];
        let own = &self.assemblies[assembly];
        (own, &own.findings[finding], &self.causes[assembly][finding])
    }

    pub(super) fn owner(&self, kind: usize, failure: usize) -> Owner {
        Owner { kind, only: self.priors[kind].is_parametric().then_some(failure) }
    }

    fn owners(&self, failure: usize) -> Vec<Owner> {
        let (assembly, _, causes) = self.about(&self.failures[failure]);
        let owners = causes.iter().map(|&part| self.owner(assembly.kinds[part], failure));
        owners.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// For each type, the knots on which a life can lie: those of its exact failures, and of the
    /// system failures that it can have caused.
    pub(super) fn atoms(&self) -> Vec<Vec<u32>> {
        let mut marks = self.exact.clone();
        for life in self.suspects.iter().map(|&place| self.lives[place as usize]) {
            marks[life.kind as usize][life.knot as usize] = 1;
        }
        let marked =
            |own: &Vec<u32>| (0..own.len() as u32).filter(|&at| own[at as usize] > 0).collect();
        marks.iter().map(marked).collect()
    }

    pub(super) fn has_uninspected_parts(&self) -> bool {
        self.has_uninspected_failures || !self.running.is_empty() || !self.crowds.is_empty()
    }

    /// The number of lives that belong to moments, which come before those of the spans.
    pub(super) fn timed_lives(&self) -> usize {
        self.moments.last().map_or(0, |moment| moment.lives.end)
    }

    /// The lives and knots that a sweep visits.
    pub(super) fn size(&self) -> usize {
        let visits = |exact: &Vec<u32>| exact.len() + exact.iter().sum::<u32>() as usize;
        self.lives.len() + self.exact.iter().map(visits).sum::<usize>()
    }
}
