//! Clusters of equal lives: the survivors' draw, the extra step, and the update of the base.
//!
//! The three are one step, because a survivor that takes a new value needs no age until the extra
//! step gives it one. Its cluster is *open*: it is known only to outlive a knot.

use rand::{Rng, RngExt};

use super::life::Life;
use super::prior::{Distinct, Prior};
use super::ranks::{FEW, repeat};
use super::roster::Roster;
use super::urn::{Urn, age_of};

/// Lives with one value.
#[derive(Clone, Copy, Default)]
struct Cluster {
    cell: u32,
    /// The knots between which all of its members may lie.
    low: u32,
    high: u32,
}

/// The seats of one gap's dead lives.
#[derive(Clone, Copy, Default)]
struct Gap {
    first: u32,
    vacant: u32,
}

/// One type's lives, dealt into clusters.
pub(super) struct Clusters {
    /// First one for each knot that can hold an atom, up to `fixed`; then the others with a dead
    /// member, up to `closed`; then the open ones, latest first, up to `count`.
    all: Vec<Cluster>,
    fixed: usize,
    closed: usize,
    count: usize,
    gaps: Vec<Gap>,
    /// The cluster of each dead life in order of age, and then of each survivor.
    seats: Vec<u32>,
    /// All the type's lives, with the exact ones.
    lives: usize,
    distinct: Distinct,
}

impl Clusters {
    /// `atoms` are the knots on which a life can lie, in order.
    pub fn new(urn: &Urn, atoms: &[u32], lives: usize, latent: usize) -> Self {
        let fixed = |&knot: &u32| Cluster { cell: 2 * knot - 1, low: knot, high: knot };
        let mut all: Vec<_> = atoms.iter().map(fixed).collect();
        all.resize(atoms.len() + latent, Cluster::default());
        Self {
            all,
            fixed: atoms.len(),
            closed: 0,
            count: 0,
            gaps: vec![Gap::default(); urn.knots.len() + 2],
            seats: vec![0; if urn.is_parametric() { 0 } else { lives + FEW }],
            lives,
            distinct: Distinct::default(),
        }
    }

    /// Redraws the survivors, which are out of the urn, then each cluster's value, and the
    /// parameters. It leaves the urn's counts right, but not its index.
    pub fn update(
        &mut self,
        rng: &mut impl Rng,
        (urn, prior): (&mut Urn, &Prior),
        (roster, lives): (&mut Roster, &[Life]),
        extra_step: bool,
    ) {
        self.distinct.clear();
        roster.dead.iter_mut().for_each(|dead| dead.cell = lives[dead.place as usize].cell);
        if urn.is_parametric() {
            return self.update_parametric(rng, urn, prior, roster);
        }
        let seated = self.set_out_seats(urn);
        self.seat_dead(rng, urn, roster);
        self.seat_survivors(rng, urn, roster, seated);
        if !extra_step {
            self.pin();
        }
        let values = self.distinct.failures.len() + self.count - self.fixed;
        let (closed, open) = self.all[..self.count].split_at_mut(self.closed);
        for cluster in &mut closed[self.fixed..] {
            let (cell, age) = fresh_age(rng, urn, cluster.low, cluster.high);
            cluster.cell = cell;
            self.distinct.failures.push((age, 1.0));
        }
        // Open clusters are integrated out until the parameters are new.
        open.iter().for_each(|cluster| self.distinct.outlive(urn.knots[cluster.low as usize - 1]));
        urn.centre_on(
            prior.next_base(rng, urn.base, &self.distinct),
            prior.next_precision(rng, urn.precision, values as f64, self.lives as f64),
        );
        open.iter_mut().for_each(|cluster| cluster.cell = urn.fresh_after(rng, cluster.low));
        let counts = &mut urn.lives.counts[..];
        for member in &mut roster.dead {
            counts[member.cell as usize] -= 1;
        }
        for members in [&mut roster.dead, &mut roster.alive] {
            for member in members {
                member.cell = self.all[member.cluster as usize].cell;
                counts[member.cell as usize] += 1;
            }
        }
    }

    /// Gives each gap its seats, and seats the lives on knots. Returns the number of the dead.
    fn set_out_seats(&mut self, urn: &Urn) -> u32 {
        let (counts, mut taken) = (&urn.lives.counts[..], 0);
        let (pairs, last) = counts.as_chunks::<2>();
        for (gap, [in_gap, on_knot]) in self.gaps.iter_mut().zip(pairs) {
            *gap = Gap { first: taken, vacant: taken };
            taken += in_gap + on_knot;
        }
        self.gaps[pairs.len()] = Gap { first: taken, vacant: taken };
        for (cluster, atom) in self.all[..self.fixed].iter().enumerate() {
            let (count, knot) = (counts[atom.cell as usize], atom.cell as usize / 2);
            let first = self.gaps[knot + 1].first - count;
            repeat(&mut self.seats[first as usize..], cluster as u32, count);
            if count > 0 {
                self.distinct.failures.push((urn.knots[knot], 1.0));
            }
        }
        taken + last[0]
    }

    /// Within a gap, lives cluster as in a Chinese restaurant with the gap's share of the precision.
    fn seat_dead(&mut self, rng: &mut impl Rng, urn: &Urn, roster: &mut Roster) {
        let (all, gaps, seats) = (&mut self.all[..], &mut self.gaps[..], &mut self.seats[..]);
        let mut count = self.fixed as u32;
        for member in &mut roster.dead {
            let cell = member.cell as usize;
            if cell % 2 == 1 {
                // A life on a knot is fixed there by the failure that made the atom.
                member.cluster = seats[gaps[cell / 2 + 1].first as usize - 1];
                continue;
            }
            let Gap { first, vacant } = gaps[cell / 2];
            let seated = vacant - first;
            let weight = f64::from(seated) + urn.precision * urn.gap_mass(cell / 2);
            let rank = seated.min((rng.random::<f64>() * weight) as u32);
            // A new cluster is always made ready, which spares a branch that cannot be predicted.
            all[count as usize] = Cluster { cell: cell as u32, low: 0, high: u32::MAX };
            seats[vacant as usize] = count;
            member.cluster = seats[(first + rank) as usize];
            seats[vacant as usize] = member.cluster;
            (gaps[cell / 2].vacant, count) = (vacant + 1, count + u32::from(rank == seated));
            let cluster = &mut all[member.cluster as usize];
            (cluster.low, cluster.high) =
                (cluster.low.max(member.low), cluster.high.min(member.high));
        }
        self.closed = count as usize;
    }

    /// One exact draw of all the survivors. Taken from the latest down, each is an ordinary urn
    /// draw, since the weight of those still to come does not depend on where it falls.
    fn seat_survivors(&mut self, rng: &mut impl Rng, urn: &Urn, roster: &mut Roster, mut end: u32) {
        let (all, gaps, seats) = (&mut self.all[..], &self.gaps[..], &mut self.seats[..]);
        let mut count = self.closed as u32;
        for member in roster.alive.iter_mut().rev() {
            let knot = member.low;
            let first = gaps[knot as usize].first;
            let later = end - first;
            let weight = f64::from(later) + urn.precision * urn.chances[knot as usize].works;
            let rank = later.min((rng.random::<f64>() * weight) as u32);
            all[count as usize] = Cluster { cell: 0, low: knot, high: member.high };
            seats[end as usize] = count;
            member.cluster = seats[(first + rank) as usize];
            seats[end as usize] = member.cluster;
            (end, count) = (end + 1, count + u32::from(rank == later));
            let cluster = &mut all[member.cluster as usize];
            cluster.low = cluster.low.max(knot);
        }
        self.count = count as usize;
    }

    /// Without the extra step, a cluster stays in its gap, and a new one has a value at once.
    fn pin(&mut self) {
        for cluster in &mut self.all[self.fixed..self.closed] {
            (cluster.low, cluster.high) = (cluster.cell / 2, cluster.cell / 2 + 1);
        }
        self.closed = self.count;
    }

    /// Every life is a cluster of its own, and nothing reads which gap it lies in.
    fn update_parametric(
        &mut self,
        rng: &mut impl Rng,
        urn: &mut Urn,
        prior: &Prior,
        roster: &mut Roster,
    ) {
        for atom in &self.all[..self.fixed] {
            let (count, knot) = (urn.lives.counts[atom.cell as usize], atom.cell as usize / 2);
            self.distinct.failures.extend((count > 0).then(|| (urn.knots[knot], f64::from(count))));
        }
        for dead in &roster.dead {
            if dead.cell.is_multiple_of(2) {
                self.distinct.failures.push((fresh_age(rng, urn, dead.low, dead.high).1, 1.0));
            }
        }
        for member in roster.alive.iter_mut().rev() {
            self.distinct.outlive(urn.knots[member.low as usize - 1]);
            member.cell = 2 * member.low;
            urn.lives.counts[2 * member.low as usize] += 1;
        }
        urn.centre_on(prior.next_base(rng, urn.base, &self.distinct), urn.precision);
    }
}

/// The cell and age of a draw from the base between two knots.
#[inline(always)]
fn fresh_age(rng: &mut impl Rng, urn: &Urn, low: u32, high: u32) -> (u32, f64) {
    let (low, high) = (low as usize, high as usize);
    let (cell, level) = urn.fresh(rng, low, high);
    let least = age_of(urn.knots, low).max(f64::MIN_POSITIVE);
    (cell as u32, urn.base.age_at(level).max(least).min(age_of(urn.knots, high)))
}
