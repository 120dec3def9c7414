//! A column of numbers that takes huge pages when it is long.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

/// Two huge pages, which is also where NumPy starts to ask for them.
const LONG_BYTES: usize = 4 << 20;

/// Writing millions of numbers to ordinary fresh pages costs more in faults than sorting them does.
#[derive(Debug)]
pub enum Column {
    Heap(Vec<f64>),
    Mapped(MmapMut),
}

impl Column {
    pub fn zeros(length: usize) -> Self {
        huge_pages(length * size_of::<f64>()).map_or_else(|| vec![0.0; length].into(), Self::Mapped)
    }

    #[inline]
    pub fn push(&mut self, value: f64) {
        match self {
            Self::Heap(values) => values.push(value),
            Self::Mapped(_) => *self = [self, &[value][..]].concat().into(),
        }
    }
}

fn huge_pages(bytes: usize) -> Option<MmapMut> {
    if bytes < LONG_BYTES || !cfg!(target_os = "linux") {
        return None;
    }
    let pages = MmapMut::map_anon(bytes).ok()?;
    // A kernel without huge pages refuses, and its ordinary ones serve.
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage);
    Some(pages)
}

impl From<Vec<f64>> for Column {
    fn from(values: Vec<f64>) -> Self {
        Self::Heap(values)
    }
}

impl Default for Column {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl Clone for Column {
    fn clone(&self) -> Self {
        self.to_vec().into()
    }
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Deref for Column {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(pages) => bytemuck::cast_slice(pages),
        }
    }
}

impl DerefMut for Column {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(pages) => bytemuck::cast_slice_mut(pages),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_of_any_length_acts_as_a_vector() {
        for length in [1, LONG_BYTES / 8, LONG_BYTES / 8 + 3] {
            let (mut column, mut expected) = (Column::zeros(length), vec![0.0; length]);
            let is_mapped = matches!(column, Column::Mapped(_));
            assert_eq!(is_mapped, length > 1 && cfg!(target_os = "linux"));
            (column[length - 1], expected[length - 1]) = (2.0, 2.0);
            assert!(*column.clone() == *expected && column != Column::zeros(length));
            column.push(3.0);
            expected.push(3.0);
            assert!(*column == *expected);
        }
    }
}
