//! Runs core work with the GIL released, polling for Ctrl-C and reporting progress.

use std::sync::OnceLock;

use bnprel_core::run::Run;
use pyo3::prelude::*;

use crate::error::to_python;

/// How one call runs: on how many threads, and who is told the fraction done.
#[pyclass(frozen, module = "bnprel._core")]
pub struct Control {
    threads: usize,
    report: Option<Py<PyAny>>,
}

#[pymethods]
impl Control {
    #[new]
    fn new(threads: usize, report: Option<Py<PyAny>>) -> Self {
        Self { threads, report }
    }
}

impl Control {
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Run) -> bnprel_core::Result<T> + Send,
    ) -> PyResult<T> {
        let raised = OnceLock::new();
        let poll = |py: Python<'_>, fraction: f64| -> PyResult<()> {
            py.check_signals()?;
            self.report.as_ref().map_or(Ok(()), |report| report.call1(py, (fraction,)).map(drop))
        };
        let watcher = |fraction| {
            Python::attach(|py| poll(py, fraction)).map_err(|error| raised.set(error)).is_ok()
        };
        let outcome = py.detach(|| work(&Run::new(self.threads, Some(&watcher))));
        raised.into_inner().map_or_else(|| outcome.map_err(to_python), Err)
    }
}
