//! Clusters of equal lives: the extra step that moves them, and the update of the base on them.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::chain::Chain;
use super::prior::{Distinct, Prior};
use super::urn::{Urn, age_of, knot_below};
use crate::Result;

/// Lives with one value, which lies in a gap.
struct Cluster {
    cell: usize,
    size: u32,
    /// The cells that all of its members allow.
    cells: Range<usize>,
}

/// One type's lives in the gaps, dealt into clusters.
#[derive(Default)]
struct Clusters {
    clusters: Vec<Cluster>,
    /// For each gap: its first place in `seats`, and how many of its lives have one.
    gaps: Vec<(u32, u32)>,
    seats: Vec<u32>,
    /// For each knot, the clusters that are known only to outlive it.
    open: Vec<u32>,
}

pub(super) struct Seating {
    by_type: Vec<Clusters>,
    /// Each life in a gap, and its cluster.
    members: Vec<(u32, u32)>,
    distinct: Distinct,
}

impl Seating {
    pub fn new(urns: &[Urn]) -> Self {
        let clusters =
            |urn: &Urn| Clusters { open: vec![0; urn.knots.len() + 1], ..Clusters::default() };
        Self {
            by_type: urns.iter().map(clusters).collect(),
            members: Vec::new(),
            distinct: Distinct::default(),
        }
    }
}

impl Clusters {
    fn clear(&mut self, urn: &Urn) {
        self.clusters.clear();
        self.gaps.resize(urn.knots.len() + 1, (0, 0));
        let mut taken = 0;
        for (gap, counts) in self.gaps.iter_mut().zip(urn.lives.counts.chunks(2)) {
            (*gap, taken) = ((taken, 0), taken + counts[0]);
        }
        if self.seats.len() < taken as usize {
            self.seats.resize(taken as usize, 0);
        }
    }

    /// Within a gap, lives cluster as in a Chinese restaurant with the gap's share of the precision.
    #[inline(always)]
    fn seat(&mut self, rng: &mut impl Rng, urn: &Urn, cell: usize, cells: Range<usize>) -> u32 {
        let (first, seated) = self.gaps[cell / 2];
        let mut chosen = self.clusters.len() as u32;
        if seated > 0 {
            let fresh = urn.precision * urn.base_mass(&(cell..cell + 1));
            let place = rng.random::<f64>() * (f64::from(seated) + fresh);
            if place < f64::from(seated) {
                chosen = self.seats[first as usize + place as usize];
            }
        }
        match self.clusters.get_mut(chosen as usize) {
            Some(cluster) => {
                cluster.size += 1;
                cluster.cells =
                    cluster.cells.start.max(cells.start)..cluster.cells.end.min(cells.end);
            }
            None => self.clusters.push(Cluster { cell, size: 1, cells }),
        }
        self.seats[(first + seated) as usize] = chosen;
        self.gaps[cell / 2].1 += 1;
        chosen
    }

    /// Redraws each cluster's value within the cells that it allows, and the parameters given the
    /// distinct values. A cluster with no upper bound is integrated out until the parameters are new.
    fn update(
        &mut self,
        rng: &mut impl Rng,
        urn: &mut Urn,
        prior: &Prior,
        distinct: &mut Distinct,
        extra_step: bool,
    ) {
        distinct.failures.clear();
        distinct.survivors.clear();
        let parametric = urn.is_parametric();
        let (mut lives, mut values) = (0, self.clusters.len());
        for (&age, &[count, _]) in urn.knots.iter().zip(urn.lives.counts[1..].as_chunks().0) {
            if count > 0 {
                distinct.failures.push((age, if parametric { f64::from(count) } else { 1.0 }));
                (lives, values) = (lives + count, values + 1);
            }
        }
        let end = urn.cells();
        let is_open = |cluster: &Cluster| (extra_step || parametric) && cluster.cells.end == end;
        self.open.fill(0);
        for cluster in &mut self.clusters {
            lives += cluster.size;
            if !extra_step && !parametric {
                cluster.cells = cluster.cell..cluster.cell + 1;
            }
            let (low, high) = (knot_below(cluster.cells.start), knot_below(cluster.cells.end));
            if is_open(cluster) {
                self.open[low] += 1;
                continue;
            }
            let level = relocate(rng, urn, cluster);
            let least = age_of(urn.knots, low).max(f64::MIN_POSITIVE);
            distinct
                .failures
                .push((urn.base.age_at(level).max(least).min(age_of(urn.knots, high)), 1.0));
        }
        let open = urn.knots.iter().zip(&self.open[1..]).filter(|(_, count)| **count > 0);
        distinct.survivors.extend(open.map(|(&age, &count)| (age, f64::from(count))));
        let base = prior.next_base(rng, urn.base, distinct);
        urn.centre_on(
            base,
            prior.next_precision(rng, urn.precision, values as f64, f64::from(lives)),
        );
        for cluster in self.clusters.iter_mut().filter(|cluster| !parametric && is_open(cluster)) {
            relocate(rng, urn, cluster);
        }
    }
}

/// Draws a cluster's level anew, and moves its lives there.
fn relocate(rng: &mut impl Rng, urn: &mut Urn, cluster: &mut Cluster) -> f64 {
    let (cell, level) = urn.fresh(rng, &cluster.cells);
    if !urn.is_parametric() {
        urn.lives.counts[cluster.cell] -= cluster.size;
        urn.lives.counts[cell] += cluster.size;
        cluster.cell = cell;
    }
    level
}

impl Chain<'_> {
    /// Leaves each urn's counts right, but not its index.
    #[inline(never)]
    pub fn update_clusters(&mut self) -> Result<()> {
        let Self { study, rng, urns, lives, seating, .. } = self;
        let Seating { by_type, members, distinct } = seating;
        by_type.iter_mut().zip(&*urns).for_each(|(own, urn)| own.clear(urn));
        members.clear();
        let mut spans = study.spans.iter().peekable();
        let timed = study.timed_lives();
        // A life on a knot is fixed there by the failure that made the atom.
        for (place, life) in
            lives.iter().enumerate().filter(|(_, life)| life.cell.is_multiple_of(2))
        {
            let (own, urn) = (&mut by_type[life.kind as usize], &urns[life.kind as usize]);
            let cells = if place < timed {
                life.range(urn.cells())
            } else {
                while spans.next_if(|span| span.lives.end <= place).is_some() {}
                spans.peek().expect("the last lives belong to spans").cells.clone()
            };
            if urn.is_parametric() {
                own.clusters.push(Cluster { cell: life.cell as usize, size: 1, cells });
            } else {
                members.push((place as u32, own.seat(rng, urn, life.cell as usize, cells)));
            }
        }
        for ((own, urn), prior) in by_type.iter_mut().zip(urns).zip(&study.priors) {
            if own.clusters.len() + urn.knots.len() > 1_000 {
                self.run.check()?;
            }
            own.update(rng, urn, prior, distinct, self.extra_step);
        }
        for &(place, cluster) in &*members {
            let life = &mut lives[place as usize];
            life.cell = by_type[life.kind as usize].clusters[cluster as usize].cell as u32;
        }
        Ok(())
    }
}
