//! Which of a type's lives have ended, and between which knots each may lie.

use super::life::{Life, Role};
use super::study::Study;
use super::urn::knot_below;

#[derive(Clone, Copy)]
pub(super) struct Member {
    /// Its place among the chain's lives.
    pub place: u32,
    pub low: u32,
    pub high: u32,
    /// Its cell when the sweep ended. The chain's own list of lives mixes the types, and is slow to
    /// visit type by type, so it is brought up to date only where a later move reads it.
    pub cell: u32,
}

/// It changes only when a part that was not inspected passes between dead and alive.
#[derive(Default)]
pub(super) struct Roster {
    /// In order of age.
    pub alive: Vec<Member>,
    /// Those that belong to moments, and then those of the spans.
    pub dead: Vec<Member>,
    /// How many of the dead belong to moments.
    pub timed: usize,
}

/// Fills in each type's roster.
pub(super) fn enrol(rosters: &mut [Roster], study: &Study, lives: &[Life]) {
    let member = |place: usize, low, high| Member {
        place: place as u32,
        low,
        high,
        cell: lives[place].cell,
    };
    for roster in &mut *rosters {
        roster.alive.clear();
        roster.dead.clear();
    }
    for (place, life) in lives[..study.timed_lives()].iter().enumerate() {
        let (roster, knots) = (&mut rosters[life.kind as usize], &study.knots[life.kind as usize]);
        if life.role == Role::Alive {
            roster.alive.push(member(place, life.knot, knots.len() as u32 + 1));
        } else {
            roster.dead.push(member(place, 0, life.knot));
        }
    }
    rosters.iter_mut().for_each(|roster| roster.timed = roster.dead.len());
    for span in &study.spans {
        let [low, high] = [span.cells.start, span.cells.end].map(|cell| knot_below(cell) as u32);
        rosters[span.kind].dead.extend(span.lives.clone().map(|place| member(place, low, high)));
    }
}
