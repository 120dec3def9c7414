//! Rows of trimmed text, in memory proportional to the file however ragged they are.

use std::collections::HashMap;
use std::ops::Range;

use super::number;
use crate::run::Run;
use crate::{Error, Result};

pub(super) const ROWS_BETWEEN_CHECKS: usize = 1 << 14;

pub struct Grid {
    text: String,
    /// Cell `i` is `text[edges[i]..edges[i + 1]]`.
    edges: Vec<u32>,
    /// Row `r` has the cells `firsts[r]..firsts[r + 1]`.
    firsts: Vec<u32>,
    lines: Vec<u32>,
}

impl Default for Grid {
    fn default() -> Self {
        Self { text: String::new(), edges: vec![0], firsts: vec![0], lines: Vec::new() }
    }
}

/// Spaces, and the invisible padding that exports leave.
fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\0' | '\x1a' | '\u{200b}' | '\u{feff}')
}

fn narrow(size: usize) -> Result<u32> {
    u32::try_from(size).map_err(|_| Error::TooLarge("the table has over 4 GiB of text".into()))
}

impl Grid {
    pub fn push_cell(&mut self, cell: &str) -> Result<()> {
        let visible = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
        let clean = visible(cell.as_bytes().first()) && visible(cell.as_bytes().last());
        self.text.push_str(if clean { cell } else { cell.trim_matches(is_padding) });
        self.edges.push(narrow(self.text.len())?);
        Ok(())
    }

    pub fn end_row(&mut self, line: usize) -> Result<()> {
        self.firsts.push(narrow(self.cells())?);
        self.lines.push(narrow(line)?);
        Ok(())
    }

    /// Ends the row, or forgets it if its cells are all empty.
    pub(super) fn end_filled_row(&mut self, line: usize) -> Result<()> {
        let first = self.firsts[self.rows()] as usize;
        if self.edges[first] as usize == self.text.len() {
            self.edges.truncate(first + 1);
            return Ok(());
        }
        self.end_row(line)
    }

    pub(super) fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The line on which each row starts.
    pub fn lines(&self) -> &[u32] {
        &self.lines
    }

    pub fn width(&self, row: usize) -> usize {
        (self.firsts[row + 1] - self.firsts[row]) as usize
    }

    /// A short row is taken to go on with empty cells.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        if column >= self.width(row) {
            return "";
        }
        let at = self.firsts[row] as usize + column;
        &self.text[self.edges[at] as usize..self.edges[at + 1] as usize]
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
        self.each_row(rows, run, |row| {
            let cell = self.cell(row, column);
            codes.push(*known.entry(cell).or_insert_with(|| {
                labels.push(cell);
                labels.len() as u32 - 1
            }));
        })?;
        Ok((codes, labels))
    }

    /// The rows for which `test` holds.
    pub fn rows_where(&self, run: &Run, test: impl Fn(usize) -> bool) -> Result<Vec<u32>> {
        let mut found = Vec::new();
        self.each_row(0..self.rows(), run, |row| found.extend(test(row).then_some(row as u32)))?;
        Ok(found)
    }

    /// Whether a row's first filled cell ends with an ASCII word, in any case, or with it and ":".
    pub fn opens_with(&self, row: usize, ending: &str) -> bool {
        let cell = self.row(row).find(|cell| !cell.is_empty()).unwrap_or("");
        let cell = cell.strip_suffix(':').unwrap_or(cell).as_bytes();
        let start = cell.len().checked_sub(ending.len());
        start.is_some_and(|start| cell[start..].eq_ignore_ascii_case(ending.as_bytes()))
    }
}
