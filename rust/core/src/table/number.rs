//! Numbers as people write them. A cell's form is a set of the bits below.

/// It is a number if the decimal mark is a point.
pub const POINT: u8 = 1;
/// It is a number if the decimal mark is a comma.
pub const COMMA: u8 = 2;
/// It holds a point or a comma, so its value depends on the mark.
pub const MARKED: u8 = 4;
/// It is a lower bound, as in `120+` or `>120`.
pub const OPEN: u8 = 8;
/// It is empty, or a usual stand-in for that.
pub const BLANK: u8 = 16;

const BLANKS: [&str; 12] =
    ["", "na", "n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", "*"];
const INFINITIES: [&str; 4] = ["inf", "+inf", "infinity", "∞"];
/// Any whole number of this many digits is exact in floating point.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];

/// A cell's form, and its value with the chosen mark: NaN if it has none.
#[inline]
pub fn read(cell: &str, comma: bool, scratch: &mut String) -> (f64, u8) {
    short_decimal(cell.as_bytes(), comma).unwrap_or_else(|| any_number(cell, comma, scratch))
}

fn any_number(cell: &str, comma: bool, scratch: &mut String) -> (f64, u8) {
    let worded = !cell.starts_with(|letter: char| letter.is_ascii_digit());
    let among = |words: &[&str]| worded && words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    if among(&BLANKS) {
        return (f64::NAN, BLANK);
    }
    if among(&INFINITIES) {
        return (f64::INFINITY, POINT | COMMA);
    }
    let bound = cell.strip_suffix('+').or_else(|| cell.strip_prefix(['>', '≥']));
    let body = bound.map_or(cell, str::trim);
    let (mut value, mut form) = (f64::NAN, 0);
    for (mark, bit) in [('.', POINT), (',', COMMA)] {
        if plain(body, mark, scratch).is_some()
            && let Ok(number) = scratch.parse::<f64>()
        {
            form |= bit;
            if comma == (bit == COMMA) {
                // Adding zero turns -0 into 0.
                value = number + 0.0;
            }
        }
    }
    if form != 0 {
        form |= if body.contains(['.', ',']) { MARKED } else { 0 };
        form |= if bound.is_some() { OPEN } else { 0 };
    }
    (value, form)
}

/// The usual cell: a few digits, at most one mark, and perhaps a plus. The quotient of two exact
/// numbers is correctly rounded.
#[inline]
fn short_decimal(cell: &[u8], comma: bool) -> Option<(f64, u8)> {
    let (cell, open) = match cell {
        [digits @ .., b'+'] => (digits, OPEN),
        _ => (cell, 0),
    };
    if cell.len() > EXACT_DIGITS || !cell.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut mark) = (0_i64, None);
    for (at, &byte) in cell.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' | b',' if mark.is_none() => mark = Some(at),
            _ => return None,
        }
    }
    let Some(at) = mark else { return Some((digits as f64, POINT | COMMA | open)) };
    let (places, own) = (cell.len() - at - 1, if cell[at] == b',' { COMMA } else { POINT });
    let grouped = places == 3 && at <= 3 && cell[0] != b'0';
    let value = match (comma == (own == COMMA), grouped) {
        (true, _) => digits as f64 / POWERS_OF_TEN[places],
        (false, true) => digits as f64,
        (false, false) => f64::NAN,
    };
    Some((value, MARKED | open | if grouped { POINT | COMMA } else { own }))
}

/// Writes a number with a point and no separators, if its thousands are grouped soundly.
fn plain(cell: &str, mark: char, out: &mut String) -> Option<()> {
    out.clear();
    let unsigned = cell.strip_prefix(['-', '−']).inspect(|_| out.push('-'));
    let unsigned = unsigned.or_else(|| cell.strip_prefix('+')).unwrap_or(cell);
    let (whole, rest) =
        unsigned.split_at(unsigned.find([mark, 'e', 'E']).unwrap_or(unsigned.len()));
    match whole.chars().find(|letter| !letter.is_ascii_digit()) {
        None => out.push_str(whole),
        Some(separator) => {
            ".,'’ \u{a0}\u{202f}\u{2009}".contains(separator).then_some(())?;
            let last = whole.matches(separator).count();
            for (rank, group) in whole.split(separator).enumerate() {
                let sound = match rank {
                    0 => (1..=3).contains(&group.len()) && !group.starts_with('0'),
                    // Lakhs are written 1,00,000.
                    _ => group.len() == 3 || (group.len() == 2 && rank < last && separator == ','),
                };
                (sound && group.bytes().all(|byte| byte.is_ascii_digit())).then_some(())?;
                out.push_str(group);
            }
        }
    }
    let rest = rest.strip_prefix(mark).inspect(|_| out.push('.')).unwrap_or(rest);
    out.push_str(rest);
    (!rest.contains('.')).then_some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn both(cell: &str) -> [Option<f64>; 2] {
        [false, true]
            .map(|comma| Some(read(cell, comma, &mut String::new()).0).filter(|x| !x.is_nan()))
    }

    #[test]
    fn each_mark_gives_its_own_reading() {
        assert_eq!(both("1,234"), [Some(1234.0), Some(1.234)]);
        assert_eq!(both("1.234,5"), [None, Some(1234.5)]);
        assert_eq!(both("1 234.5e1 +"), [Some(12345.0), None]);
        assert_eq!(both("0,125"), [None, Some(0.125)]);
        assert_eq!(both("1,00,000"), [Some(1e5), None]);
        for cell in ["1,23,4", "1.2.2024", "12 34", "1_000", "e5", ".", "+", "--1", "1e", "12h"] {
            assert_eq!(both(cell), [None, None], "{cell}");
        }
    }

    proptest! {
        #[test]
        fn the_short_path_agrees_with_the_long_one(
            cell in "[0-9]{1,7}([.,][0-9]{0,7})?\\+?",
            comma: bool,
        ) {
            let (short, form) = short_decimal(cell.as_bytes(), comma).unwrap();
            let long = any_number(&cell, comma, &mut String::new());
            prop_assert_eq!((short.to_bits(), form), (long.0.to_bits(), long.1));
        }
    }
}
