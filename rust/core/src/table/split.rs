//! Delimited text into cells.
//!
//! The `csv` crates take a quote after a space as text, and let a stray quote swallow the rows
//! below it in silence. People's files have both.

use super::grid::{Grid, ROWS_BETWEEN_CHECKS};
use crate::error::require;
use crate::run::Run;
use crate::{Error, Result};

const MOST_COLUMNS: usize = 16_384;
const MOST_CELLS: usize = 250_000_000;

/// Rows with no filled cell are left out. A line ends with LF, CR or both.
pub fn split(text: &str, delimiter: u8, run: &Run) -> Result<Grid> {
    require(delimiter.is_ascii() && !b"\"\r\n ".contains(&delimiter), "no such delimiter")?;
    let mut reader = Reader { text, delimiter, at: 0, line: 1, quoted: String::new() };
    let mut grid = Grid::default();
    let mut next_check = 0;
    while reader.at < text.len() {
        if reader.at >= next_check {
            run.check()?;
            next_check = reader.at + 16 * ROWS_BETWEEN_CHECKS;
        }
        let line = reader.line;
        if let Some(length) = grid.push_plain_cells(&text[reader.at..], delimiter, MOST_COLUMNS) {
            reader.at += length;
            reader.ends_row();
        } else {
            reader.push_cells(&mut grid)?;
        }
        grid.end_filled_row(line)?;
        if grid.cells() > MOST_CELLS {
            return Err(Error::TooLarge(format!(
                "row {line}: the table has more than the limit of {MOST_CELLS} cells"
            )));
        }
    }
    Ok(grid)
}

struct Reader<'a> {
    text: &'a str,
    delimiter: u8,
    at: usize,
    line: usize,
    quoted: String,
}

impl<'a> Reader<'a> {
    #[inline]
    fn next_byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The text up to the next delimiter or line end.
    fn plain(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let ends = |byte| byte == self.delimiter || byte == b'\n' || byte == b'\r';
        let length = rest.bytes().position(ends).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// A row that may have quotes.
    fn push_cells(&mut self, grid: &mut Grid) -> Result<()> {
        let line = self.line;
        for _ in 0..MOST_COLUMNS {
            grid.push_cell(self.cell()?)?;
            if self.ends_row() {
                return Ok(());
            }
        }
        Err(Error::TooLarge(format!(
            "row {line}: it has more than the limit of {MOST_COLUMNS} columns"
        )))
    }

    fn cell(&mut self) -> Result<&str> {
        while self.next_byte() == Some(b' ') {
            self.at += 1;
        }
        if self.next_byte() != Some(b'"') {
            return Ok(self.plain());
        }
        let line = self.line;
        let unclosed = || Error::Invalid(format!("row {line}: a cell has an unclosed quote"));
        self.quoted.clear();
        loop {
            let rest = &self.text[self.at + 1..];
            let length = rest.find('"').ok_or_else(unclosed)?;
            self.quoted.push_str(&rest[..length]);
            self.at += length + 2;
            if self.next_byte() != Some(b'"') {
                break;
            }
            self.quoted.push('"');
        }
        if self.quoted.bytes().any(|byte| byte == b'\n' || byte == b'\r') {
            self.quoted = self.quoted.replace("\r\n", "\n").replace('\r', "\n");
            self.line += self.quoted.matches('\n').count();
        }
        let after = self.plain();
        if self.line > line && !after.trim().is_empty() {
            return Err(unclosed());
        }
        self.quoted.push_str(after);
        Ok(&self.quoted)
    }

    /// Steps over the delimiter or line end that follows a cell.
    #[inline]
    fn ends_row(&mut self) -> bool {
        let Some(byte) = self.next_byte() else { return true };
        self.at += 1;
        if byte == self.delimiter {
            return false;
        }
        self.at += usize::from(byte == b'\r' && self.next_byte() == Some(b'\n'));
        self.line += 1;
        true
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rows(grid: &Grid) -> Vec<Vec<&str>> {
        (0..grid.rows()).map(|row| grid.row(row).collect()).collect()
    }

    #[test]
    fn quotes_padding_and_line_ends() {
        let text = "a, \"b,\"\"c\"\"\" \r\n,\n\"x\r\ny\",5\" pipe\r\u{a0}z,";
        let grid = split(text, b',', &Run::serial()).unwrap();
        assert_eq!(rows(&grid), [["a", "b,\"c\""], ["x\ny", "5\" pipe"], ["z", ""]]);
        assert_eq!(grid.lines(), [1, 3, 5]);
    }

    #[test]
    fn a_stray_quote_cannot_swallow_rows() {
        for text in ["t\n\"1\n2\n", "t\n\"1\n2\n\"3\"\n"] {
            let error = split(text, b',', &Run::serial()).err().unwrap();
            assert_eq!(error.to_string(), "row 2: a cell has an unclosed quote");
        }
    }

    proptest! {
        #[test]
        fn any_text_is_split_or_refused(text in "[a1é,\" \r\n]{0,30}") {
            if let Ok(grid) = split(&text, b',', &Run::serial()) {
                let kept = rows(&grid).concat().concat().matches(['a', '1', 'é']).count();
                prop_assert_eq!(kept, text.matches(['a', '1', 'é']).count());
            }
        }
    }
}
