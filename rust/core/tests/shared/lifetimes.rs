use bnprel_core::lifetimes::{RiskTable, exit_key};

#[test]
fn rows_that_were_never_watched_leave_no_knot() {
    // Age, failed, count and entry. The last two rows have no units, and no time at risk.
    let rows = [
        (0.0, true, 1.0, 0.0),
        (2.0, true, 2.0, 0.0),
        (4.0, true, 3.0, 1.0),
        (4.0, false, 5.0, 2.0),
        (3.0, true, 0.0, 0.0),
        (6.0, true, 7.0, 6.0),
    ];
    let keys = rows.map(|row| exit_key(row.0, row.1));
    let found = RiskTable::tally(&keys, Some(&rows.map(|row| row.2)), Some(&rows.map(|row| row.3)))
        .unwrap();
    assert_eq!(found.ages(), [0.0, 1.0, 2.0, 4.0]);
    assert_eq!(found.failures(), [1.0, 0.0, 2.0, 3.0]);
    assert_eq!(found.at_risk(), [3.0, 2.0, 5.0, 8.0]);
}

#[test]
fn columns_of_unequal_length_are_refused() {
    let (keys, long) = ([exit_key(1.0, true)], Some(&[1.0, 1.0][..]));
    assert!(RiskTable::tally(&keys, long, None).is_err());
    assert!(RiskTable::tally(&keys, None, long).is_err());
    assert!(RiskTable::new(vec![1.0], vec![], vec![1.0]).is_err());
    assert!(RiskTable::new(vec![1.0], vec![1.0], vec![]).is_err());
}

#[test]
fn impossible_tables_are_refused() {
    for ages in [[1.0, 1.0], [2.0, 1.0], [-1.0, 1.0], [1.0, f64::INFINITY], [f64::NAN, 1.0]] {
        assert!(RiskTable::new(ages.into(), vec![0.0; 2], vec![1.0; 2]).is_err());
    }
    for (failures, at_risk) in [(2.0, 1.0), (-1.0, 1.0), (f64::NAN, 1.0), (0.0, 1e201)] {
        assert!(RiskTable::new(vec![1.0], vec![failures], vec![at_risk]).is_err());
    }
}
