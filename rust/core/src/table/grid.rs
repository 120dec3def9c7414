//! Rows of text, in memory proportional to the file however ragged they are.

use std::collections::HashMap;
use std::ops::Range;

use super::number;
use crate::run::Run;
use crate::{Error, Result};

pub(super) const ROWS_BETWEEN_CHECKS: usize = 1 << 14;

pub struct Grid {
    text: String,
    /// Cell `i` is `text[edges[i]..edges[i + 1]]`, less one closing byte and any padding.
    edges: Vec<u32>,
    /// Row `r` has the cells `firsts[r]..firsts[r + 1]`.
    firsts: Vec<u32>,
    lines: Vec<u32>,
    widest: usize,
}

impl Default for Grid {
    fn default() -> Self {
        Self { text: String::new(), edges: vec![0], firsts: vec![0], lines: Vec::new(), widest: 0 }
    }
}

/// Padding is spaces, and the invisible letters that exports leave.
fn without_padding(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{200b}' | '\u{feff}')
    })
}

#[inline]
fn narrow(size: usize) -> Result<u32> {
    u32::try_from(size).map_err(|_| Error::TooLarge("the table has over 4 GiB of text".into()))
}

impl Grid {
    pub fn push_cell(&mut self, cell: &str) -> Result<()> {
        self.text.push_str(cell);
        self.text.push('\n');
        self.edges.push(narrow(self.text.len())?);
        Ok(())
    }

    /// Takes the cells up to the first line end, in one copy, and returns their length in bytes.
    /// It takes nothing if it meets a quote, or more than `most` cells.
    #[inline]
    pub(super) fn push_plain_cells(
        &mut self,
        text: &str,
        delimiter: u8,
        most: usize,
    ) -> Option<usize> {
        let (start, before) = (self.text.len(), self.edges.len());
        for (at, &byte) in text.as_bytes().iter().enumerate() {
            if byte > b'"' && byte != delimiter {
                continue;
            }
            let ends_line = byte == b'\n' || byte == b'\r';
            if ends_line || byte == delimiter {
                let Ok(edge) = u32::try_from(start + at + 1) else { break };
                self.edges.push(edge);
            }
            if byte == b'"' || self.edges.len() - before > most {
                break;
            }
            if ends_line {
                self.text.push_str(&text[..=at]);
                return Some(at);
            }
        }
        self.edges.truncate(before);
        None
    }

    #[inline]
    pub fn end_row(&mut self, line: usize) -> Result<()> {
        self.firsts.push(narrow(self.cells())?);
        self.lines.push(narrow(line)?);
        self.widest = self.widest.max(self.width(self.rows() - 1));
        Ok(())
    }

    /// Ends the row, or forgets it if its cells are all empty.
    #[inline]
    pub(super) fn end_filled_row(&mut self, line: usize) -> Result<()> {
        let first = self.firsts[self.rows()] as usize;
        if (first..self.cells()).any(|at| !self.trimmed(at).is_empty()) {
            return self.end_row(line);
        }
        self.text.truncate(self.edges[first] as usize);
        self.edges.truncate(first + 1);
        Ok(())
    }

    #[inline(always)]
    fn trimmed(&self, at: usize) -> &str {
        let cell = &self.text[self.edges[at] as usize..self.edges[at + 1] as usize - 1];
        match cell.as_bytes() {
            [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => cell,
            _ => without_padding(cell),
        }
    }

    #[inline]
    pub(super) fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The line on which each row starts.
    pub fn lines(&self) -> &[u32] {
        &self.lines
    }

    #[inline]
    pub fn width(&self, row: usize) -> usize {
        (self.firsts[row + 1] - self.firsts[row]) as usize
    }

    /// A short row is taken to go on with empty cells.
    #[inline(always)]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        if column >= self.width(row) {
            return "";
        }
        self.trimmed(self.firsts[row] as usize + column)
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    fn each_row(&self, rows: Range<usize>, run: &Run, mut visit: impl FnMut(usize)) -> Result<()> {
        crate::error::require(rows.end <= self.rows(), "the table has no such row")?;
        for row in rows {
            if row % ROWS_BETWEEN_CHECKS == 0 {
                run.check()?;
            }
            visit(row);
        }
        Ok(())
    }

    /// Each cell's value with this decimal mark, and its [`number`] form.
    pub fn numbers(
        &self,
        column: usize,
        rows: Range<usize>,
        comma: bool,
        run: &Run,
    ) -> Result<(Vec<f64>, Vec<u8>)> {
        let size = rows.len().min(self.rows());
        let (mut values, mut forms) = (Vec::with_capacity(size), Vec::with_capacity(size));
        let mut scratch = String::new();
        self.each_row(rows, run, |row| {
            let (value, form) = number::read(self.cell(row, column), comma, &mut scratch);
            values.push(value);
            forms.push(form);
        })?;
        Ok((values, forms))
    }

    /// Each cell's position among the distinct cells, and those in order of appearance.
    pub fn labels(
        &self,
        column: usize,
        rows: Range<usize>,
        run: &Run,
    ) -> Result<(Vec<u32>, Vec<&str>)> {
        let mut codes = Vec::with_capacity(rows.len().min(self.rows()));
        let mut labels = Vec::new();
        let mut known = HashMap::with_hasher(rustc_hash::FxBuildHasher);
        // Most statuses are one letter, and need no hashing.
        let mut of_letter = [None; 256];
        self.each_row(rows, run, |row| {
            let cell = self.cell(row, column);
            let next = || {
                labels.push(cell);
                labels.len() as u32 - 1
            };
            codes.push(match cell.as_bytes() {
                &[letter] => *of_letter[usize::from(letter)].get_or_insert_with(next),
                _ => *known.entry(cell).or_insert_with(next),
            });
        })?;
        Ok((codes, labels))
    }

    /// The rows for which `test` holds.
    fn rows_where(&self, run: &Run, test: impl Fn(usize) -> bool) -> Result<Vec<u32>> {
        let mut found = Vec::new();
        self.each_row(0..self.rows(), run, |row| found.extend(test(row).then_some(row as u32)))?;
        Ok(found)
    }

    /// The rows whose first filled cell ends with an ASCII word, in any case, or with it and ":".
    pub fn rows_opening(&self, ending: &str, run: &Run) -> Result<Vec<u32>> {
        self.rows_where(run, |row| {
            let mut cell = self.cell(row, 0);
            if cell.is_empty() {
                cell = self.row(row).find(|cell| !cell.is_empty()).unwrap_or("");
            }
            let ([cell @ .., b':'] | cell) = cell.as_bytes();
            let start = cell.len().checked_sub(ending.len());
            start.is_some_and(|start| cell[start..].eq_ignore_ascii_case(ending.as_bytes()))
        })
    }

    /// The rows with more cells than `width`; if `filled`, only where one of those is filled.
    pub fn rows_wider(&self, width: usize, filled: bool, run: &Run) -> Result<Vec<u32>> {
        if self.widest <= width {
            return Ok(Vec::new());
        }
        self.rows_where(run, |row| {
            (width..self.width(row)).any(|at| !(filled && self.cell(row, at).is_empty()))
        })
    }
}
