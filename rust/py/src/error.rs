//! The one place where the core's errors become Python's.

use bnprel_core::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    bnprel._core,
    SharedError,
    PyValueError,
    "A tested subsystem shares a source with the rest; the arguments are the node and the source."
);

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Invalid(text) | Error::TooLarge(text) => PyValueError::new_err(text),
        Error::Shared { node, source_index } => SharedError::new_err((node, source_index)),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
    }
}
