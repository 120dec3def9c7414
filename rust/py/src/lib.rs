//! The Python module `bnprel._core`: thin bindings, one file for each module of the core.

mod autopsy;
mod competing;
mod error;
mod groups;
mod hazard;
mod lifetimes;
mod run;
mod sampling;
mod structure;
mod system;
mod table;

type Column<'py> = numpy::PyReadonlyArray1<'py, f64>;
type Array<'py> = pyo3::Bound<'py, numpy::PyArray1<f64>>;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    /// Makes each model's submodule importable by its full name.
    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let loaded = module.py().import("sys")?.getattr("modules")?;
        for (name, member) in module.dict() {
            if member.is_instance_of::<PyModule>() {
                loaded.set_item(format!("bnprel._core.{name}"), member)?;
            }
        }
        Ok(())
    }

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python fixes the name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    use crate::autopsy::autopsy;
    #[pymodule_export]
    use crate::competing::competing;
    #[pymodule_export]
    use crate::error::SharedError;
    #[pymodule_export]
    use crate::groups::groups;
    #[pymodule_export]
    use crate::hazard::hazard;
    #[pymodule_export]
    use crate::lifetimes::write_exit_keys;
    #[pymodule_export]
    use crate::run::Control;
    #[pymodule_export]
    use crate::sampling::mixing;
    #[pymodule_export]
    use crate::structure::Graph;
    #[pymodule_export]
    use crate::system::{Curve, Process, System};
    #[pymodule_export]
    use crate::table::table;
}
