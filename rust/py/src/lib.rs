//! The Python module `bnprel._core`: thin bindings, one file for each module of the core.

mod error;
mod lifetimes;
mod run;
mod structure;
mod system;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python fixes the name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    use crate::error::SharedError;
    #[pymodule_export]
    use crate::lifetimes::write_exit_keys;
    #[pymodule_export]
    use crate::run::Control;
    #[pymodule_export]
    use crate::structure::Graph;
    #[pymodule_export]
    use crate::system::{Curve, Process, System};
}
