//! Which types can explain the systems that failed at one age.
//!
//! A type's distribution has an atom at a given age with only infinitesimal probability, so the
//! posterior lies wholly on the explanations that need the fewest atoms: the smallest sets of types
//! that hold a possible cause of every failure.

use std::collections::{BTreeMap, BTreeSet};

use crate::run::Run;
use crate::{Error, Result};

const MOST_STEPS: usize = 20_000_000;

/// A type with an atom at the age. A parametric type's lives never coincide, so it explains only
/// the one failure named.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner {
    pub kind: usize,
    pub only: Option<usize>,
}

/// Failures whose causes can change only together.
#[derive(Debug)]
pub struct Tie {
    pub failures: Vec<usize>,
    /// Sets of owners of one size, exactly one of which has atoms at any time.
    pub options: Vec<Vec<Owner>>,
}

/// The owners that every explanation has, and the independent choices that remain. `needs` has the
/// possible owners of each failure, numbered from `first`; `certain` have exact records at the age.
pub fn explain(
    first: usize,
    needs: &[Vec<Owner>],
    mut certain: BTreeSet<Owner>,
    run: &Run,
) -> Result<(BTreeSet<Owner>, Vec<Tie>)> {
    certain.extend(needs.iter().filter(|need| need.len() == 1).map(|need| need[0]));
    let open: BTreeSet<&[Owner]> = (needs.iter().map(Vec::as_slice))
        .filter(|need| !need.iter().any(|owner| certain.contains(owner)))
        .collect();
    let mut users: BTreeMap<Owner, Vec<usize>> = BTreeMap::new();
    for (rank, need) in needs.iter().enumerate() {
        need.iter().for_each(|&owner| users.entry(owner).or_default().push(rank));
    }
    let (mut ties, mut unvisited) = (Vec::new(), open);
    while let Some(seed) = unvisited.pop_first() {
        let (mut linked, mut seen, mut next) = (vec![seed], BTreeSet::new(), 0);
        while let Some(&need) = linked.get(next) {
            for owner in need.iter().filter(|&&owner| seen.insert(owner)) {
                linked.extend(
                    users[owner].iter().filter_map(|&user| unvisited.take(&needs[user][..])),
                );
            }
            next += 1;
        }
        let options = smallest_covers(&linked, run)?;
        if let [only] = &options[..] {
            certain.extend(only);
            continue;
        }
        let owners: BTreeSet<&Owner> = options.iter().flatten().collect();
        let failures: BTreeSet<usize> =
            owners.iter().flat_map(|owner| &users[owner]).map(|rank| first + rank).collect();
        ties.push(Tie { failures: failures.into_iter().collect(), options });
    }
    Ok((certain, ties))
}

fn smallest_covers(needs: &[&[Owner]], run: &Run) -> Result<Vec<Vec<Owner>>> {
    let mut search = Search { chosen: Vec::new(), found: Vec::new(), steps: 0, run };
    let needs: Vec<Vec<Owner>> = needs.iter().map(|need| need.to_vec()).collect();
    for size in 1.. {
        search.extend(needs.clone(), size)?;
        if !search.found.is_empty() {
            break;
        }
    }
    Ok(search.found)
}

struct Search<'a> {
    chosen: Vec<Owner>,
    found: Vec<Vec<Owner>>,
    steps: usize,
    run: &'a Run<'a>,
}

impl Search<'_> {
    fn extend(&mut self, mut unmet: Vec<Vec<Owner>>, room: usize) -> Result<()> {
        let Some(narrowest) = unmet.iter().min_by_key(|need| need.len()).cloned() else {
            self.found.push(self.chosen.clone());
            return Ok(());
        };
        for owner in narrowest.into_iter().filter(|_| room > 0) {
            self.run.check()?;
            self.steps += unmet.len() + self.chosen.len();
            if self.steps > MOST_STEPS {
                return Err(Error::TooLarge(
                    "too many systems with different dead parts failed at exactly one age. If the \
                     ages were rounded, spread each at random within its rounding"
                        .into(),
                ));
            }
            self.chosen.push(owner);
            let rest = unmet.iter().filter(|need| !need.contains(&owner)).cloned().collect();
            self.extend(rest, room - 1)?;
            self.chosen.pop();
            // Every cover with this owner has now been found.
            unmet.iter_mut().for_each(|need| need.retain(|&other| other != owner));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn owners(kinds: &[usize]) -> Vec<Owner> {
        kinds.iter().map(|&kind| Owner { kind, only: None }).collect()
    }

    #[test]
    fn the_fewest_types_explain_a_tie() {
        // A triangle needs any two of its three types; 4 alone covers its pair; 6 is certain.
        let needs = [&[0, 1][..], &[1, 2], &[0, 2], &[3, 4], &[4, 5], &[6], &[0, 6], &[6, 7]];
        let found = explain(10, &needs.map(owners), BTreeSet::new(), &Run::serial());
        let (certain, ties) = found.unwrap();
        assert_eq!(Vec::from_iter(certain), owners(&[4, 6]));
        assert_eq!(ties.len(), 1);
        assert_eq!(ties[0].failures, [10, 11, 12, 16]);
        let covers: BTreeSet<_> =
            ties[0].options.iter().map(|two| two[0].kind + two[1].kind).collect();
        assert_eq!((ties[0].options.len(), Vec::from_iter(covers)), (3, vec![1, 2, 3]));
    }
}
