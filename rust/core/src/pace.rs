//! Passes over millions of rows that a cancellation can still stop.

use crate::Result;
use crate::run::Run;

const STEPS_PER_CHECK: usize = 4096;
const SORTED_AT_ONCE: usize = 1 << 18;

/// Looks for a cancellation at one step in many, for loops whose steps are too short to look in each.
#[inline]
pub fn pace(run: &Run, step: usize) -> Result<()> {
    if (step + 1).is_multiple_of(STEPS_PER_CHECK) { run.check() } else { Ok(()) }
}

/// Collects items that may be very many.
pub fn gather<T>(items: impl Iterator<Item = T>, run: &Run) -> Result<Vec<T>> {
    let mut all = Vec::with_capacity(items.size_hint().0);
    for item in items {
        pace(run, all.len())?;
        all.push(item);
    }
    Ok(all)
}

/// Splits at the median until the parts are short, so that no step takes more than linear time.
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key: &impl Fn(&T) -> K, run: &Run) -> Result<()> {
    if items.len() <= SORTED_AT_ONCE || items.is_sorted_by_key(key) {
        items.sort_unstable_by_key(key);
        return Ok(());
    }
    run.check()?;
    let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
    run.check()?;
    sort_by_key(lower, key, run)?;
    sort_by_key(upper, key, run)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn a_long_sort_gives_the_librarys_order_and_can_be_stopped() {
        let scattered = |at: u32| at.wrapping_mul(0x9E37_79B9) >> 14;
        let items: Vec<u32> = (0..SORTED_AT_ONCE as u32 + 9).map(scattered).collect();
        let (mut found, mut expected) = (items.clone(), items.clone());
        sort_by_key(&mut found, &|item| *item, &Run::serial()).unwrap();
        expected.sort_unstable();
        assert_eq!(found, expected);

        let run = Run::new(1, Some(&|_| false));
        while run.check().is_ok() {}
        assert_eq!(sort_by_key(&mut items.clone(), &|item| *item, &run), Err(Error::Cancelled));
        assert_eq!(gather(items.iter(), &run), Err(Error::Cancelled));
    }
}
