//! Bindings for what the samplers share.

use bnprel_core::sampling as core;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::run::Control;
use crate::{Array, Column};

/// For each quantity in turn: the bulk and tail effective sample sizes, and R-hat.
#[pyfunction]
pub fn mixing<'py>(
    py: Python<'py>,
    traces: Column,
    chains: usize,
    draws: usize,
    control: &Control,
) -> PyResult<Array<'py>> {
    let traces = traces.as_slice()?;
    let found = control.run(py, |run| core::mixing(traces, chains, draws, run))?;
    Ok(found
        .iter()
        .flat_map(|one| [one.bulk_ess, one.tail_ess, one.r_hat])
        .collect::<Vec<_>>()
        .into_pyarray(py))
}
