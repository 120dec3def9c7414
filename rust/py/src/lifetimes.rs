//! Bindings for life data.

use bnprel_core::lifetimes::exit_key;
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

/// Fills `keys` with integers that sort units by age, and then failures first.
#[pyfunction]
pub fn write_exit_keys(
    py: Python<'_>,
    ages: PyReadonlyArray1<'_, f64>,
    failed: PyReadonlyArray1<'_, bool>,
    mut keys: PyReadwriteArray1<'_, u64>,
) -> PyResult<()> {
    let (ages, failed, keys) = (ages.as_slice()?, failed.as_slice()?, keys.as_slice_mut()?);
    py.detach(|| {
        for ((key, &age), &failed) in keys.iter_mut().zip(ages).zip(failed) {
            *key = exit_key(age, failed);
        }
    });
    Ok(())
}
