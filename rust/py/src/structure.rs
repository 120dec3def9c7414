//! Bindings for structures.

use std::sync::{Arc, OnceLock};

use bnprel_core::numeric::Chance;
use bnprel_core::structure::{self as core, Gate, Measure, Plan, Scratch};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::to_python;
use crate::run::Control;
use crate::{Array, Column};

const CASES_PER_TASK: usize = 64;

/// Gates as (needed, children), children before parents; a part has no children.
#[pyclass(frozen, module = "bnprel._core")]
pub struct Graph {
    pub inner: Arc<core::Graph>,
    plan: OnceLock<Plan>,
}

#[pymethods]
impl Graph {
    #[new]
    fn new(gates: Vec<(usize, Vec<usize>)>) -> PyResult<Self> {
        let gates = gates.into_iter().map(|(needed, children)| Gate { needed, children }).collect();
        Ok(Self {
            inner: Arc::new(core::Graph::new(gates).map_err(to_python)?),
            plan: OnceLock::new(),
        })
    }

    fn minimal_sets(
        &self,
        py: Python<'_>,
        cuts: bool,
        control: &Control,
    ) -> PyResult<Vec<Vec<usize>>> {
        control.run(py, |run| self.inner.minimal_sets(cuts, run))
    }

    /// Each part's importance, given each part's cumulative hazard, for one case after another.
    fn importance<'py>(
        &self,
        py: Python<'py>,
        measure: &str,
        levels: Column,
        control: &Control,
    ) -> PyResult<Array<'py>> {
        let measure = match measure {
            "birnbaum" => Measure::Birnbaum,
            "criticality" => Measure::Criticality,
            "fussell_vesely" => Measure::FussellVesely,
            "risk_achievement" => Measure::RiskAchievement,
            "risk_reduction" => Measure::RiskReduction,
            _ => return Err(PyValueError::new_err("there is no such measure of importance")),
        };
        let chance = |level: &f64| Chance { works: (-level).exp(), fails: 0.0 - (-level).exp_m1() };
        let levels = levels.as_slice()?;
        let found = control.run(py, |run| {
            self.inner.importance(measure, &levels.iter().map(chance).collect::<Vec<_>>(), run)
        })?;
        Ok(found.into_pyarray(py))
    }

    /// `cases` holds the reliability of every part, for one case after another.
    fn reliability<'py>(
        &self,
        py: Python<'py>,
        cases: PyReadonlyArray1<'py, f64>,
        control: &Control,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (cases, numbers) = (cases.as_slice()?, self.inner.part_numbers());
        let parts = numbers.iter().flatten().count();
        if !cases.len().is_multiple_of(parts) {
            return Err(PyValueError::new_err("each case needs one reliability for each part"));
        }
        let answers = control.run(py, |run| {
            let plan = match self.plan.get() {
                Some(plan) => plan,
                None => {
                    let plan = Plan::compile(&self.inner, self.inner.root(), &numbers, run)?;
                    self.plan.get_or_init(|| plan)
                }
            };
            let tasks: Vec<&[f64]> = cases.chunks(parts * CASES_PER_TASK).collect();
            let work = plan.work(false).saturating_mul(cases.len() / parts);
            run.map(tasks.len(), work, |task| {
                let chances: Vec<Chance> =
                    tasks[task].iter().map(|&works| Chance::new(works)).collect();
                let mut scratch = Scratch::default();
                Ok(chances
                    .chunks(parts)
                    .map(|case| plan.chance(case, &mut scratch).settled().works)
                    .collect::<Vec<_>>())
            })
        })?;
        Ok(answers.concat().into_pyarray(py))
    }
}
