//! Bindings for competing failure modes. Tables cross flattened by rows.

#[pyo3::pymodule]
pub mod competing {
    use bnprel_core::competing::{
        self as core, ChainPlan, Clock, Draws, Exact, Record, Shape, Spline,
    };
    use bnprel_core::random::Seed;
    use numpy::{IntoPyArray, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::error::to_python;
    use crate::run::Control;
    use crate::{Array, Column};

    /// A table's first argument and step, followed by its values.
    fn spline(table: &Column) -> PyResult<Spline> {
        let (head, values) = table.as_slice()?.split_first_chunk().unwrap_or((&[0.0; 2], &[]));
        Spline::new(head[0], head[1], values.to_vec()).map_err(to_python)
    }

    /// A mode. `shape` is used if there is no table of log shapes, and a Weibull mode has no baseline.
    #[pyclass(frozen, module = "bnprel._core.competing")]
    pub struct Mode(core::Mode);

    #[pymethods]
    impl Mode {
        #[new]
        fn new(
            shape: f64,
            log_shapes: Option<Column>,
            shape_tilt: Option<Column>,
            baseline: Option<(f64, Column)>,
            prior: (f64, f64, bool),
            reference: f64,
        ) -> PyResult<Self> {
            let shape = log_shapes
                .as_ref()
                .map(spline)
                .transpose()?
                .map_or(Shape::Known(shape), Shape::Uncertain);
            let shape_tilt = shape_tilt.as_ref().map(spline).transpose()?;
            let clock = match baseline {
                Some((start, table)) => Clock::tabulated(start, spline(&table)?, reference),
                None => Clock::weibull(reference),
            };
            let (prior_failures, prior_exposure, absolute) = prior;
            Ok(Self(core::Mode {
                clock,
                shape,
                shape_tilt,
                prior_failures,
                prior_exposure,
                absolute,
            }))
        }

        /// The log of the scale of a draw whose rate is 1.
        fn offset(&self) -> f64 {
            self.0.clock.offset
        }
    }

    #[pyclass(frozen, module = "bnprel._core.competing")]
    pub struct Problem(core::Problem);

    #[pymethods]
    impl Problem {
        #[new]
        fn new(
            py: Python<'_>,
            modes: Vec<PyRef<'_, Mode>>,
            rows: Column,
            condensed: bool,
            control: &Control,
        ) -> PyResult<Self> {
            let (modes, rows) =
                (modes.iter().map(|mode| mode.0.clone()).collect(), rows.as_slice()?);
            control
                .run(py, |run| {
                    core::Problem::new(modes, &Record::from_table(rows, run)?, condensed, run)
                })
                .map(Self)
        }

        fn exact_cost(&self, draws: usize) -> f64 {
            Exact::cost(&self.0, draws)
        }

        fn log_evidence_at(
            &self,
            py: Python<'_>,
            shapes: Vec<f64>,
            control: &Control,
        ) -> PyResult<f64> {
            control.run(py, |run| Exact::new(&self.0, 0, run)?.log_evidence_at(&shapes, run))
        }

        /// The log evidence; then the draws' shapes and log rates, the mixture's nodes and
        /// components, and the moments of the scales.
        fn exact<'py>(
            &self,
            py: Python<'py>,
            draws: usize,
            seed: Seed,
            control: &Control,
        ) -> PyResult<(f64, Vec<Array<'py>>)> {
            let fit =
                control.run(py, |run| Exact::new(&self.0, draws, run)?.fit(draws, seed, run))?;
            let (nodes, components) = fit.mixture.into_tables();
            let tables =
                [fit.draws.shapes, fit.draws.log_rates, nodes, components, fit.scale_moments];
            Ok((fit.log_evidence, tables.into_iter().map(|table| table.into_pyarray(py)).collect()))
        }

        /// `plan` is the chains, warm-up and draws. Returns the log evidence, its standard error,
        /// and the draws' shapes and log rates.
        fn sample<'py>(
            &self,
            py: Python<'py>,
            gibbs: bool,
            plan: (usize, usize, usize),
            seed: Seed,
            control: &Control,
        ) -> PyResult<(f64, f64, Array<'py>, Array<'py>)> {
            let plan = ChainPlan { chains: plan.0, warmup: plan.1, draws: plan.2, seed };
            let fit = control.run(
                py,
                |run| if gibbs { core::gibbs } else { core::sample }(&self.0, plan, run),
            )?;
            Ok((
                fit.log_evidence,
                fit.evidence_error,
                fit.draws.shapes.into_pyarray(py),
                fit.draws.log_rates.into_pyarray(py),
            ))
        }

        fn exact_causes(
            &self,
            py: Python<'_>,
            mixture: &Mixture,
            control: &Control,
        ) -> PyResult<Option<Vec<Option<Vec<f64>>>>> {
            control.run(py, |run| Exact::new(&self.0, 0, run)?.causes(&mixture.mixture, run))
        }
    }

    /// The exact posterior. A mode given as `None` is left out of the reliability.
    #[pyclass(frozen, module = "bnprel._core.competing")]
    pub struct Mixture {
        mixture: core::Mixture,
        clocks: Vec<Option<Clock>>,
    }

    #[pymethods]
    impl Mixture {
        #[new]
        fn new(
            modes: Vec<Option<PyRef<'_, Mode>>>,
            nodes: Column,
            components: Column,
        ) -> PyResult<Self> {
            let mixture = core::Mixture::new(
                modes.len(),
                nodes.as_array().to_vec(),
                components.as_array().to_vec(),
            );
            let clocks =
                modes.iter().map(|mode| mode.as_ref().map(|mode| mode.0.clock.clone())).collect();
            Ok(Self { mixture: mixture.map_err(to_python)?, clocks })
        }

        /// For each age: the mean reliability, its complement, and its variance if `spread`.
        fn moments<'py>(
            &self,
            py: Python<'py>,
            ages: Vec<f64>,
            spread: bool,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            let found =
                control.run(py, |run| self.mixture.moments(&self.clocks, &ages, spread, run))?;
            Ok(found
                .iter()
                .flat_map(|(mean, variance)| [mean.works, mean.fails, *variance])
                .collect::<Vec<_>>()
                .into_pyarray(py))
        }

        fn area(
            &self,
            py: Python<'_>,
            middle: f64,
            up_to: f64,
            control: &Control,
        ) -> PyResult<f64> {
            control.run(py, |run| self.mixture.area(&self.clocks, middle, up_to, run))
        }

        fn log_scale_density<'py>(
            &self,
            py: Python<'py>,
            mode: usize,
            log_scales: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control
                .run(py, |run| self.mixture.log_scale_density(mode, &log_scales, run))?
                .into_pyarray(py))
        }
    }

    #[pyclass(frozen, module = "bnprel._core.competing")]
    pub struct Curves(core::Curves);

    #[pymethods]
    impl Curves {
        #[new]
        fn new(modes: Vec<PyRef<'_, Mode>>, shapes: Column, log_rates: Column) -> PyResult<Self> {
            let draws = Draws {
                shapes: shapes.as_array().to_vec(),
                log_rates: log_rates.as_array().to_vec(),
            };
            core::Curves::new(modes.iter().map(|mode| mode.0.clock.clone()).collect(), draws)
                .map(Self)
                .map_err(to_python)
        }

        fn cumulative_hazards<'py>(
            &self,
            py: Python<'py>,
            ages: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.cumulative_hazards(&ages, run))?.into_pyarray(py))
        }

        fn hazard_rates<'py>(
            &self,
            py: Python<'py>,
            ages: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.hazard_rates(&ages, run))?.into_pyarray(py))
        }

        fn lives<'py>(
            &self,
            py: Python<'py>,
            draws: PyReadonlyArray1<'py, usize>,
            hazards: Column,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            let (draws, hazards) = (draws.as_slice()?, hazards.as_slice()?);
            Ok(control.run(py, |run| self.0.lives(draws, hazards, run))?.into_pyarray(py))
        }

        fn areas<'py>(
            &self,
            py: Python<'py>,
            up_to: f64,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.areas(up_to, run))?.into_pyarray(py))
        }

        fn shares<'py>(
            &self,
            py: Python<'py>,
            age: f64,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.shares(age, run))?.into_pyarray(py))
        }

        fn causes<'py>(
            &self,
            py: Python<'py>,
            rows: Column,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            let rows = rows.as_slice()?;
            Ok(control
                .run(py, |run| {
                    core::cause_probabilities(&self.0, &Record::from_table(rows, run)?, run)
                })?
                .into_pyarray(py))
        }
    }
}
