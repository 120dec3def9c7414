//! Clusters of equal lives: the survivors' draw, the extra step, and the update of the base.
//!
//! The three are one step, because a survivor that takes a new value needs no age until the extra
//! step gives it one. Its cluster is *open*: it is known only to outlive a knot.

use rand::{Rng, RngExt};

use super::life::Life;
use super::prior::{Distinct, Prior};
use super::ranks::{FEW, repeat};
use super::roster::{Member, Roster};
use super::urn::{Urn, age_of};
use crate::random::Quick;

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

/// One type's lives, dealt into clusters. Every type uses it in turn, so that it stays in the cache.
pub(super) struct Clusters {
    /// First one for each knot that can hold an atom, up to `fixed`; then the others with a dead
    /// member, up to `closed`; then the open ones, latest first, up to `count`.
    all: Vec<Cluster>,
    fixed: usize,
    closed: usize,
    count: usize,
    gaps: Vec<Gap>,
    /// The cluster of each dead life in order of age, and then of each survivor, latest first.
    seats: Vec<u32>,
    distinct: Distinct,
}

impl Clusters {
    /// Room for a type with so many knots, and so many lives.
    pub fn new(knots: usize, lives: usize) -> Self {
        Self {
            all: vec![Cluster::default(); knots + lives + 1],
            fixed: 0,
            closed: 0,
            count: 0,
            gaps: vec![Gap::default(); knots + 2],
            seats: vec![0; lives + FEW],
            distinct: Distinct::default(),
        }
    }

    /// Redraws the survivors, which are out of the urn, then each cluster's value, and the
    /// parameters. It leaves the urn's counts right, but not its index. `atoms` are the knots on
    /// which a life can lie, in order.
    pub fn update(
        &mut self,
        rng: &mut Quick,
        (urn, prior, atoms): (&mut Urn, &Prior, &[u32]),
        (roster, lives): (&mut Roster, &[Life]),
        extra_step: bool,
    ) {
        self.distinct.clear(prior.family);
        roster.dead.iter_mut().for_each(|dead| dead.cell = lives[dead.place as usize].cell);
        if urn.is_parametric() {
            return self.update_parametric(rng, (urn, prior, atoms), roster);
        }
        let seated = self.set_out_seats(urn, atoms);
        self.seat_dead(rng, urn, &mut roster.dead);
        self.seat_survivors(rng, urn, &roster.alive, seated);
        if !extra_step {
            self.pin(urn.knots.len() as u32 + 1);
        }
        let (closed, open) = self.all[..self.count].split_at_mut(self.closed);
        draw_closed(rng, urn, &mut closed[self.fixed..], &mut self.distinct);
        // Open clusters are integrated out until the parameters are new.
        self.distinct.outlive(open.iter().map(|cluster| urn.knots[cluster.low as usize - 1]));
        let values = self.distinct.failures() + open.len() as f64;
        let seats = &self.seats[seated as usize..][..roster.alive.len()];
        let size = f64::from(seated) + seats.len() as f64;
        urn.centre_on(
            prior.next_base(rng, urn.base, &self.distinct),
            prior.next_precision(rng, urn.precision, values, size),
        );
        draw_open(rng, urn, open);
        let (counts, all) = (&mut urn.lives.counts[..], &self.all[..]);
        let mut settle = |member: &mut Member, cluster: u32| {
            member.cell = all[cluster as usize].cell;
            counts[member.cell as usize] += 1;
        };
        roster.dead.iter_mut().for_each(|member| settle(member, member.cell));
        roster.alive.iter_mut().rev().zip(seats).for_each(|(member, &own)| settle(member, own));
    }

    /// Gives each gap its seats, and seats the lives on knots. Returns the number of the dead.
    #[inline(never)]
    fn set_out_seats(&mut self, urn: &Urn, atoms: &[u32]) -> u32 {
        let (counts, gaps, seats) =
            (&urn.lives.counts[..], &mut self.gaps[..], &mut self.seats[..]);
        let ((pairs, last), mut taken) = (counts.as_chunks::<2>(), 0);
        for (gap, [in_gap, on_knot]) in gaps.iter_mut().zip(pairs) {
            *gap = Gap { first: taken, vacant: taken };
            taken += in_gap + on_knot;
        }
        gaps[pairs.len()] = Gap { first: taken, vacant: taken };
        for ((number, &knot), cluster) in (0..).zip(atoms).zip(&mut self.all) {
            *cluster = Cluster { cell: 2 * knot - 1, low: knot, high: knot };
            let count = counts[cluster.cell as usize];
            repeat(&mut seats[(gaps[knot as usize].first - count) as usize..], number, count);
            self.distinct.fail(urn.knots[knot as usize - 1], count.min(1));
        }
        self.fixed = atoms.len();
        taken + last[0]
    }

    /// Within a gap, lives cluster as in a Chinese restaurant with the gap's share of the precision.
    /// Each leaves the urn's counts, and holds its cluster in place of its cell.
    #[inline(never)]
    fn seat_dead(&mut self, rng: &mut Quick, urn: &mut Urn, dead: &mut [Member]) {
        let (all, gaps, seats) = (&mut self.all[..], &mut self.gaps[..], &mut self.seats[..]);
        let mut count = self.fixed as u32;
        for member in dead {
            let cell = member.cell as usize;
            urn.lives.counts[cell] -= 1;
            if cell % 2 == 1 {
                // A life on a knot is fixed there by the failure that made the atom.
                member.cell = seats[gaps[cell / 2 + 1].first as usize - 1];
                continue;
            }
            let Gap { first, vacant } = gaps[cell / 2];
            gaps[cell / 2].vacant += 1;
            let seated = vacant - first;
            // A new cluster is always made ready, which spares a branch that cannot be predicted.
            all[count as usize] = Cluster { cell: cell as u32, low: member.low, high: member.high };
            (seats[vacant as usize], member.cell) = (count, count);
            if seated == 0 {
                count += 1;
                continue;
            }
            let weight = f64::from(seated) + urn.precision * urn.gap_mass(cell / 2);
            let rank = seated.min((rng.random::<f64>() * weight) as u32);
            member.cell = seats[(first + rank) as usize];
            seats[vacant as usize] = member.cell;
            count += u32::from(rank == seated);
            let cluster = &mut all[member.cell as usize];
            (cluster.low, cluster.high) =
                (cluster.low.max(member.low), cluster.high.min(member.high));
        }
        self.closed = count as usize;
    }

    /// One exact draw of all the survivors. Taken from the latest down, each is an ordinary urn
    /// draw, since the weight of those still to come does not depend on where it falls.
    #[inline(never)]
    fn seat_survivors(&mut self, rng: &mut Quick, urn: &Urn, alive: &[Member], seated: u32) {
        let (gaps, seats) = (&self.gaps[..urn.knots.len() + 1], &mut self.seats[..]);
        let (all, works, precision) = (&mut self.all[..], &urn.works[..gaps.len()], urn.precision);
        // Three loops, so that no long chain of arithmetic decides where a value is stored: later
        // loads would wait for it. The first picks whom to join.
        let (mut own_rng, own_seats) = (rng.clone(), &mut seats[seated as usize..]);
        for ((member, end), seat) in alive.iter().rev().zip(seated..).zip(own_seats) {
            let first = gaps[member.low as usize].first;
            let later = f64::from(end - first);
            let place = own_rng.random::<f64>() * (later + precision * works[member.low as usize]);
            *seat = first + (if place < later { place } else { later }) as u32;
        }
        *rng = own_rng;
        let mut count = self.closed;
        for end in seated as usize..seated as usize + alive.len() {
            let joined = std::mem::replace(&mut seats[end], count as u32) as usize;
            seats[end] = seats[joined];
            count += usize::from(joined == end);
        }
        all[self.closed..count].iter_mut().for_each(|cluster| cluster.low = 0);
        for (member, &own) in alive.iter().rev().zip(&seats[seated as usize..]) {
            let cluster = &mut all[own as usize];
            cluster.low = cluster.low.max(member.low);
        }
        self.count = count;
    }

    /// Without the extra step, a cluster stays in its gap, and a new one has a value at once.
    fn pin(&mut self, last_knot: u32) {
        for cluster in &mut self.all[self.fixed..self.closed] {
            (cluster.low, cluster.high) = (cluster.cell / 2, cluster.cell / 2 + 1);
        }
        self.all[self.closed..self.count].iter_mut().for_each(|own| own.high = last_knot);
        self.closed = self.count;
    }

    /// Every life is a cluster of its own, and nothing reads which gap it lies in.
    fn update_parametric(
        &mut self,
        rng: &mut impl Rng,
        (urn, prior, atoms): (&mut Urn, &Prior, &[u32]),
        roster: &mut Roster,
    ) {
        for knot in atoms.iter().map(|&knot| knot as usize) {
            self.distinct.fail(urn.knots[knot - 1], urn.lives.counts[2 * knot - 1]);
        }
        for dead in roster.dead.iter().filter(|dead| dead.cell.is_multiple_of(2)) {
            self.distinct.fail(fresh_age(rng, urn, dead.low, dead.high).1, 1);
        }
        self.distinct.outlive(roster.alive.iter().rev().map(|own| urn.knots[own.low as usize - 1]));
        for member in &mut roster.alive {
            member.cell = 2 * member.low;
            urn.lives.counts[2 * member.low as usize] += 1;
        }
        urn.centre_on(prior.next_base(rng, urn.base, &self.distinct), urn.precision);
    }
}

#[inline(never)]
fn draw_closed(rng: &mut Quick, urn: &Urn, closed: &mut [Cluster], distinct: &mut Distinct) {
    for cluster in closed {
        let (cell, age) = fresh_age(rng, urn, cluster.low, cluster.high);
        cluster.cell = cell;
        distinct.fail(age, 1);
    }
}

#[inline(never)]
fn draw_open(rng: &mut Quick, urn: &Urn, open: &mut [Cluster]) {
    // A copy stays in registers.
    let mut own_rng = rng.clone();
    for cluster in open {
        cluster.cell = urn.fresh_after(&mut own_rng, cluster.low);
    }
    *rng = own_rng;
}

/// The cell and age of a draw from the base between two knots.
#[inline(always)]
fn fresh_age(rng: &mut impl Rng, urn: &Urn, low: u32, high: u32) -> (u32, f64) {
    let (low, high) = (low as usize, high as usize);
    let (cell, level) = urn.fresh(rng, low, high);
    let least = age_of(urn.knots, low).max(f64::MIN_POSITIVE);
    (cell as u32, urn.base.age_at(level).max(least).min(age_of(urn.knots, high)))
}
