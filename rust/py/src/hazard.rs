//! Bindings for bathtub and monotone hazards.

#[pyo3::pymodule]
pub mod hazard {
    use bnprel_core::hazard::{self as core, ChangePoint, Floor, Later, Method, Plan, Ramp};
    use bnprel_core::random::Seed;
    use numpy::{IntoPyArray, PyReadonlyArray1, ToPyArray};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use pyo3::types::PyDict;

    use crate::error::to_python;
    use crate::run::Control;
    use crate::{Array, Column};

    fn copy(column: &Column) -> Vec<f64> {
        column.as_array().to_vec()
    }

    fn rows<const WIDTH: usize>(column: &Column) -> PyResult<Vec<[f64; WIDTH]>> {
        match column.as_slice()?.as_chunks() {
            (rows, []) => Ok(rows.to_vec()),
            _ => Err(PyValueError::new_err(format!("a table must have {WIDTH} columns"))),
        }
    }

    /// Life data, with ages in units of the last.
    #[pyclass(frozen, module = "bnprel._core.hazard")]
    pub struct Units(core::Units);

    #[pymethods]
    impl Units {
        #[new]
        fn new(
            py: Python<'_>,
            times: Column,
            failed: PyReadonlyArray1<'_, bool>,
            counts: Column,
            entries: Column,
            control: &Control,
        ) -> PyResult<Self> {
            let (times, failed) = (times.as_slice()?, failed.as_slice()?);
            let (counts, entries) = (counts.as_slice()?, entries.as_slice()?);
            control.run(py, |run| core::Units::new(times, failed, counts, entries, run)).map(Self)
        }

        fn widest_gap(&self) -> Option<[f64; 2]> {
            self.0.timeline.widest_gap()
        }

        /// The distinct ages from 0, the failures at each, and the time on test before and after.
        fn timeline<'py>(&self, py: Python<'py>) -> [Array<'py>; 4] {
            let core::Timeline { ages, failures, exposure, .. } = &self.0.timeline;
            [ages, failures, &exposure[0], &exposure[1]].map(|column| column.to_pyarray(py))
        }
    }

    #[pyclass(frozen, module = "bnprel._core.hazard")]
    pub struct Prior(core::Prior);

    #[derive(FromPyObject)]
    enum Turn<'py> {
        Known(f64),
        Unknown((Column<'py>, Column<'py>)),
    }

    #[pymethods]
    impl Prior {
        /// Each side's intensity, and an unknown change point, are ages with the total up to each.
        /// `later` is the prior past the data, in the order of its fields.
        #[new]
        fn new(
            intensity: [(Column, Column); 2],
            scales: [Vec<f64>; 2],
            index: f64,
            floor: Option<(f64, f64)>,
            change_point: Turn,
            later: [f64; 6],
        ) -> PyResult<Self> {
            let ramp = |(ages, totals): &(Column, Column)| {
                Ramp::new(copy(ages), copy(totals)).map_err(to_python)
            };
            let change_point = match change_point {
                Turn::Known(age) => ChangePoint::Known(age),
                Turn::Unknown(law) => ChangePoint::Unknown(ramp(&law)?),
            };
            let floor = floor.map(|(shape, scale)| Floor { shape, scale });
            let intensity = [ramp(&intensity[0])?, ramp(&intensity[1])?];
            let later = {
                let [intensity, scale, falling_from, steepest, pause, latest] = later;
                Later { intensity, scale, falling_from, steepest, pause, latest }
            };
            Ok(Self(core::Prior { intensity, scales, index, floor, change_point, later }))
        }
    }

    /// Drawn hazard curves.
    #[pyclass(frozen, module = "bnprel._core.hazard")]
    pub struct Curves(core::Curves);

    #[pymethods]
    impl Curves {
        #[new]
        fn new(steps: Column, starts: Column, drift: f64) -> PyResult<Self> {
            let starts = starts.as_array().iter().map(|&start| start as usize).collect();
            core::Curves::new(rows(&steps)?, starts, drift).map(Self).map_err(to_python)
        }

        fn __len__(&self) -> usize {
            self.0.count()
        }

        /// The constructor's arguments.
        fn state<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py>, f64) {
            let starts: Vec<f64> = self.0.starts.iter().map(|&start| start as f64).collect();
            (self.0.steps.as_flattened().to_pyarray(py), starts.into_pyarray(py), self.0.drift)
        }

        /// Rates or cumulative hazards: each draw's, at each sorted age in turn.
        fn table<'py>(&self, py: Python<'py>, ages: Column, cumulative: bool) -> Array<'py> {
            let ages = copy(&ages);
            py.detach(|| self.0.table(&ages, cumulative)).into_pyarray(py)
        }

        fn lives<'py>(
            &self,
            py: Python<'py>,
            draws: PyReadonlyArray1<'_, isize>,
            totals: Column,
        ) -> PyResult<Array<'py>> {
            let (draws, totals) = (draws.as_slice()?, totals.as_slice()?);
            if draws.iter().any(|&draw| draw as usize >= self.0.count()) {
                return Err(PyValueError::new_err("there is no such draw"));
            }
            let life = |(&draw, &total): (&isize, &f64)| self.0.life(draw as usize, total);
            Ok(py
                .detach(|| draws.iter().zip(totals).map(life).collect::<Vec<_>>())
                .into_pyarray(py))
        }

        /// The area under each draw's reliability, with its hazard times a factor.
        fn areas<'py>(&self, py: Python<'py>, factors: Column, up_to: f64) -> Array<'py> {
            let draws = (0..self.0.count()).zip(copy(&factors));
            let areas = draws.map(|(draw, factor)| self.0.area(draw, factor, up_to));
            py.detach(|| areas.collect::<Vec<_>>()).into_pyarray(py)
        }
    }

    #[pyclass(frozen, module = "bnprel._core.hazard")]
    pub struct MeanHazard(core::MeanHazard);

    #[pymethods]
    impl MeanHazard {
        #[new]
        fn new(floor: f64, falling: Column, rising: Column, drift: f64) -> PyResult<Self> {
            let pieces = [rows(&falling)?, rows(&rising)?];
            core::MeanHazard::new(floor, pieces, drift).map(Self).map_err(to_python)
        }

        /// The constructor's arguments.
        fn state<'py>(&self, py: Python<'py>) -> (f64, Array<'py>, Array<'py>, f64) {
            let [falling, rising] =
                self.0.pieces.each_ref().map(|p| p.as_flattened().to_pyarray(py));
            (self.0.floor, falling, rising, self.0.drift)
        }

        fn at<'py>(&self, py: Python<'py>, ages: Column) -> Array<'py> {
            ages.as_array().iter().map(|&age| self.0.at(age)).collect::<Vec<_>>().into_pyarray(py)
        }
    }

    /// `plan` is the method, draws, warm-up, chains and seed. `covariates` holds each direction's
    /// effects, and their prior's means and precision. `fineness` multiplies the number of change
    /// points in an exact fit, or of bins.
    #[pyfunction]
    #[pyo3(signature = (units, prior, covariates, plan, control, fineness=1.0))]
    fn fit<'py>(
        py: Python<'py>,
        units: &Units,
        prior: &Prior,
        covariates: Option<(Vec<Column>, Vec<f64>, Vec<Column>)>,
        plan: (String, usize, usize, usize, Seed),
        control: &Control,
        fineness: f64,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (method, draws, warmup, chains, seed) = plan;
        let method = match method.as_str() {
            "exact" => Method::Exact(fineness),
            "binned" => Method::Binned(fineness),
            "gibbs" => Method::Gibbs,
            "sip" => Method::Importance,
            "constant" => Method::Constant,
            _ => return Err(PyValueError::new_err(format!("there is no method {method:?}"))),
        };
        let covariates = covariates.map(|(effects, means, precision)| core::Covariates {
            effects: effects.iter().map(copy).collect(),
            means,
            precision: precision.iter().map(copy).collect(),
        });
        let plan = Plan { method, draws, warmup, chains, seed };
        let (fit, curves) = control.run(py, |run| {
            let fit = core::fit(&units.0, &prior.0, covariates.as_ref(), plan, run)?;
            let curves = (draws > 0).then(|| fit.curves(&prior.0)).transpose()?;
            Ok((fit, curves))
        })?;
        let law =
            fit.law.map(|law| [law.ages, law.chances, law.bounds].map(|v| v.into_pyarray(py)));
        let found = PyDict::new(py);
        found.set_item("curves", curves.map(Curves))?;
        found.set_item("mean", fit.mean.map(MeanHazard))?;
        found.set_item("change_points", fit.change_points.into_pyarray(py))?;
        found.set_item("positions", fit.positions.into_pyarray(py))?;
        found.set_item("log_evidence", fit.ln_evidence)?;
        found.set_item("effective_draws", fit.effective_draws)?;
        found.set_item("law", law)?;
        Ok(found)
    }
}
