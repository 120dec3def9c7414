//! A whole life distribution, drawn from the Dirichlet process that one sweep leaves.
//!
//! The bands' masses are Dirichlet. The records say nothing of how a gap's mass lies within it, so
//! that is drawn from the prior process: only once it is read, and from a generator of its own, so that
//! the order of reading changes nothing.

use std::ops::Range;
use std::sync::LazyLock;

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::Exp1;

use super::base::{Base, level_between, mass_between, surviving_within};
use super::draws::{Draws, Place};
use crate::numeric::{Chance, surviving};
use crate::random::{Quick, log_gamma};

/// A gap with no more precision than this is drawn as atoms, by breaking a stick.
const MOST_FOR_STICKS: f64 = 4.0;
const LAST_STICK: f64 = 1e-9;
/// Room for this many spares most curves from growing their lists.
const USUAL_PIECES: usize = 128;
/// One with more is drawn exactly at these levels, whose odds rise by 13% a step, and follows the
/// base between them.
static STEPS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (-112..=112).map(|step| (f64::from(step) / 8.0).exp().ln_1p()).collect());

/// Mass that follows the base between two levels, which are equal for an atom.
#[derive(Clone, Copy)]
struct Piece {
    low: f64,
    high: f64,
    mass: f64,
}

pub(super) struct Curve<'a> {
    draws: &'a Draws,
    base: Base,
    precision: f64,
    /// With a band's number, the seed of what lies within it.
    key: u64,
    bands: Vec<Piece>,
    /// For each band, the mass after it and the mass before it.
    around_bands: Vec<Chance>,
    /// The pieces of each gap; none until it is read.
    cuts: Vec<Range<usize>>,
    pieces: Vec<Piece>,
    around_pieces: Vec<Chance>,
    place: Place,
    /// The piece that was read last.
    rank: usize,
}

impl<'a> Curve<'a> {
    pub fn draw(draws: &'a Draws, draw: usize, rng: &mut impl Rng) -> Self {
        let row = draws.row(draw);
        let (mut bands, mut low) = (Vec::with_capacity(draws.bands()), 0.0);
        for band in 0..draws.bands() {
            let (start, end) = (draws.start(band), draws.start(band + 1));
            let high = if start == end { low } else { row.base.level(end) };
            bands.push(Piece { low, high, mass: 1.0 });
            low = high;
        }
        if row.precision.is_finite() {
            weigh(&mut bands, row.precision);
            bands.iter_mut().enumerate().for_each(|(band, own)| own.mass += row.lives(band)[1]);
            dirichlet(rng, &mut bands, 1.0);
        }
        let mut around_bands = Vec::new();
        add_up(&bands, Chance { works: 0.0, fails: 0.0 }, &mut around_bands);
        Self {
            draws,
            base: row.base,
            precision: row.precision,
            key: rng.random(),
            cuts: vec![0..0; bands.len()],
            bands,
            around_bands,
            pieces: Vec::with_capacity(USUAL_PIECES),
            around_pieces: Vec::with_capacity(USUAL_PIECES),
            place: Place::NOWHERE,
            rank: usize::MAX,
        }
    }

    /// The places of a gap's pieces.
    #[inline(always)]
    fn pieces_of(&mut self, band: usize) -> Range<usize> {
        if self.cuts[band].is_empty() {
            self.cut(band);
        }
        self.cuts[band].clone()
    }

    /// The first of a gap's pieces that reaches a level, or else its last.
    #[inline(always)]
    fn piece_at(&mut self, band: usize, level: f64) -> usize {
        let Range { start, end } = self.pieces_of(band);
        let (last, pieces) = (self.rank, &self.pieces[..end - 1]);
        // Ages mostly rise by small steps, so the search goes on from the last piece if it can.
        self.rank = if start < last && last < end && pieces[last - 1].high < level {
            last + pieces[last..].iter().take_while(|own| own.high < level).count()
        } else {
            start + pieces[start..].partition_point(|own| own.high < level)
        };
        self.rank
    }

    fn cut(&mut self, band: usize) {
        let (whole, first) = (self.bands[band], self.pieces.len());
        let rng = &mut Quick::seed_from_u64(self.key.wrapping_add(band as u64));
        let fresh = self.precision * mass_between(surviving(whole.low), surviving(whole.high));
        if whole.mass == 0.0 || self.precision.is_infinite() {
            self.pieces.push(whole);
        } else if fresh <= MOST_FOR_STICKS {
            break_stick(rng, whole, fresh, &mut self.pieces);
        } else {
            cut_in_steps(rng, whole, self.precision, &mut self.pieces);
        }
        add_up(&self.pieces[first..], self.around_bands[band], &mut self.around_pieces);
        self.cuts[band] = first..self.pieces.len();
    }

    #[inline(always)]
    pub fn at(&mut self, age: f64) -> Chance {
        if age == 0.0 || age.is_infinite() {
            return if age == 0.0 { Chance::WORKING } else { Chance::FAILED };
        }
        if !self.place.holds(age) {
            self.place = self.draws.place(age);
        }
        let band = self.place.band;
        let (around, mass, share) = match self.place.share(age) {
            Some(share) => (self.around_bands[band], self.bands[band].mass, share),
            None => {
                let level = self.base.level(age);
                let rank = self.piece_at(band, level);
                let Piece { low, high, mass } = self.pieces[rank];
                let share = surviving_within(low, level, high, || {
                    [surviving(level - low), surviving(high - low)]
                });
                (self.around_pieces[rank], mass, share)
            }
        };
        let (works, fails) = (around.works + mass * share.works, around.fails + mass * share.fails);
        // Sums taken in another order must not carry the curve past the ends of its band.
        let (ends, whole) = (self.around_bands[band], self.bands[band].mass);
        Chance { works: works.min(ends.works + whole), fails: fails.min(ends.fails + whole) }
            .settled()
    }

    /// Adds the ages within gaps at which the curve falls by more than `least`.
    pub fn add_falls(&mut self, least: f64, ages: &mut Vec<f64>) {
        for band in 0..self.bands.len() {
            if self.draws.is_gap(band) && self.bands[band].mass > least {
                let own = self.pieces_of(band);
                let falls =
                    self.pieces[own].iter().filter(|own| own.low == own.high && own.mass > least);
                ages.extend(
                    falls.map(|own| self.base.age_at(own.low)).filter(|age| age.is_finite()),
                );
            }
        }
    }
}

/// Adds, for each piece, the mass after it and the mass before it, given those `outside` them all.
fn add_up(pieces: &[Piece], outside: Chance, sums: &mut Vec<Chance>) {
    let first = sums.len();
    sums.resize(first + pieces.len(), outside);
    let own = &mut sums[first..];
    for (rank, back) in (1..pieces.len()).zip((1..pieces.len()).rev()) {
        own[rank].fails = own[rank - 1].fails + pieces[rank - 1].mass;
        own[back - 1].works = own[back].works + pieces[back].mass;
    }
}

/// Sets the mass of each piece, which starts where the last ends, to its share of the precision.
fn weigh(pieces: &mut [Piece], precision: f64) {
    let mut start = surviving(pieces[0].low);
    for piece in pieces {
        let end = if piece.high == piece.low { start } else { surviving(piece.high) };
        (piece.mass, start) = (precision * mass_between(start, end), end);
    }
}

/// Shares out `whole` by a Dirichlet draw whose shapes are the masses. On the log scale, since most
/// shapes are tiny.
fn dirichlet(rng: &mut impl Rng, pieces: &mut [Piece], whole: f64) {
    pieces.iter_mut().for_each(|piece| {
        piece.mass = if piece.mass > 0.0 { log_gamma(rng, piece.mass) } else { f64::NEG_INFINITY }
    });
    let largest = pieces.iter().map(|piece| piece.mass).fold(f64::NEG_INFINITY, f64::max);
    pieces.iter_mut().for_each(|piece| piece.mass = surviving(largest - piece.mass).works);
    let scale = whole / pieces.iter().map(|piece| piece.mass).sum::<f64>();
    pieces.iter_mut().for_each(|piece| piece.mass *= scale);
}

fn break_stick(rng: &mut impl Rng, whole: Piece, precision: f64, pieces: &mut Vec<Piece>) {
    let (first, mut left) = (pieces.len(), 1.0);
    while left > 0.0 {
        let rest = left * (-rng.sample::<f64, _>(Exp1) / precision).exp();
        let rest = if rest > LAST_STICK { rest } else { 0.0 };
        let level = level_between(rng, whole.low, whole.high);
        pieces.push(Piece { low: level, high: level, mass: whole.mass * (left - rest) });
        left = rest;
    }
    pieces[first..].sort_unstable_by_key(|piece| piece.low.abs().to_bits());
}

fn cut_in_steps(rng: &mut impl Rng, whole: Piece, precision: f64, pieces: &mut Vec<Piece>) {
    let inside = STEPS.iter().copied().filter(|&level| whole.low < level && level < whole.high);
    let (first, mut low) = (pieces.len(), whole.low);
    for high in inside.chain([whole.high]) {
        pieces.push(Piece { low, high, mass: 0.0 });
        low = high;
    }
    weigh(&mut pieces[first..], precision);
    dirichlet(rng, &mut pieces[first..], whole.mass);
}
