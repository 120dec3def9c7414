//! Bindings for autopsy data.

#[pyo3::pymodule]
pub mod autopsy {
    use std::sync::Arc;

    use bnprel_core::autopsy as core;
    use bnprel_core::random::Seed;
    use numpy::{IntoPyArray, ToPyArray};
    use pyo3::prelude::*;

    use crate::error::to_python;
    use crate::run::Control;
    use crate::structure::Graph;
    use crate::{Array, Column};

    /// Whether each part works, whether the system failed, and the cause.
    type Finding = (Vec<Option<bool>>, bool, Option<usize>);
    /// The start, the range, and the five terms of the density.
    type Belief = [f64; 8];

    fn findings(found: Vec<Finding>) -> Vec<core::Finding> {
        found
            .into_iter()
            .map(|(working, failed, cause)| core::Finding { working, failed, cause })
            .collect()
    }

    fn belief(
        [start, low, high, power, decay, inverse_decay, curvature, centre]: Belief,
    ) -> core::Belief {
        core::Belief { start, range: (low, high), power, decay, inverse_decay, curvature, centre }
    }

    /// For each finding, the parts that can have failed last; `None` if it contradicts the structure.
    #[pyfunction]
    fn possible_causes(
        py: Python<'_>,
        graph: &Graph,
        found: Vec<Finding>,
        control: &Control,
    ) -> PyResult<Vec<Option<Vec<usize>>>> {
        control.run(py, |run| core::possible_causes(&graph.inner, &findings(found), run))
    }

    #[pyclass(frozen, module = "bnprel._core.autopsy")]
    struct Study(core::Study);

    #[pymethods]
    impl Study {
        /// `systems` has rows of age, assembly, finding and count; `parts` of type, after, until and count.
        #[new]
        fn new(
            py: Python<'_>,
            priors: Vec<(String, Belief, Belief, Belief)>,
            assemblies: Vec<(PyRef<'_, Graph>, Vec<usize>, Vec<Finding>)>,
            systems: Column,
            parts: Column,
            control: &Control,
        ) -> PyResult<Self> {
            let prior = |(family, rate, shape, precision): (String, _, _, _)| {
                let [rate, shape, precision] = [rate, shape, precision].map(belief);
                Ok(core::Prior {
                    family: core::Family::named(&family).map_err(to_python)?,
                    rate,
                    shape,
                    precision,
                })
            };
            let priors = priors.into_iter().map(prior).collect::<PyResult<_>>()?;
            let assemblies = (assemblies.into_iter())
                .map(|(graph, kinds, found)| core::Assembly {
                    graph: graph.inner.clone(),
                    kinds,
                    findings: findings(found),
                })
                .collect();
            let system = |&[age, assembly, finding, count]: &[f64; 4]| core::SystemRecord {
                age,
                assembly: assembly as usize,
                finding: finding as usize,
                count: count as usize,
            };
            let part = |&[kind, after, until, count]: &[f64; 4]| core::PartRecord {
                kind: kind as usize,
                after,
                until,
                count: count as usize,
            };
            let systems = systems.as_slice()?.as_chunks().0.iter().map(system).collect();
            let parts: Vec<_> = parts.as_slice()?.as_chunks().0.iter().map(part).collect();
            control
                .run(py, |run| core::Study::new(priors, assemblies, systems, &parts, run))
                .map(Self)
        }

        /// Each type's draws, and each chain's chances of the causes. `plan` is draws, warm-up and chains.
        fn sample<'py>(
            &self,
            py: Python<'py>,
            plan: (usize, usize, usize),
            extra_step: bool,
            seed: Seed,
            control: &Control,
        ) -> PyResult<(Vec<Draws>, Vec<Array<'py>>)> {
            let settings =
                core::Settings { draws: plan.0, warmup: plan.1, chains: plan.2, extra_step };
            let found = control.run(py, |run| core::sample(&self.0, settings, seed, run))?;
            Ok((
                found.draws.into_iter().map(|own| Draws(Arc::new(own))).collect(),
                found.causes.into_iter().map(|own| own.into_pyarray(py)).collect(),
            ))
        }
    }

    #[pyclass(frozen, module = "bnprel._core.autopsy")]
    struct Draws(Arc<core::Draws>);

    #[pymethods]
    impl Draws {
        #[new]
        fn new(
            family: &str,
            knots: Column,
            bounds: Column,
            profile: Column,
            rows: Column,
        ) -> PyResult<Self> {
            let [knots, profile, rows] = [knots, profile, rows].map(|own| own.as_array().to_vec());
            let bounds = bounds.as_array().iter().map(|&cell| cell as usize).collect();
            let draws = core::Family::named(family)
                .and_then(|family| core::Draws::new(family, knots, bounds, profile, rows));
            Ok(Self(Arc::new(draws.map_err(to_python)?)))
        }

        /// The arrays that make it.
        fn columns<'py>(&self, py: Python<'py>) -> [Array<'py>; 4] {
            let bounds: Vec<f64> = self.0.bounds.iter().map(|&cell| cell as f64).collect();
            [&self.0.knots, &bounds, &self.0.profile, &self.0.rows].map(|own| own.to_pyarray(py))
        }

        fn knots<'py>(&self, py: Python<'py>) -> Array<'py> {
            self.0.knots.to_pyarray(py)
        }

        /// Each draw's rate, shape and precision.
        fn parameters<'py>(&self, py: Python<'py>) -> Array<'py> {
            let rows = self.0.rows.chunks(self.0.width());
            rows.flat_map(|row| &row[..3]).copied().collect::<Vec<_>>().into_pyarray(py)
        }
    }

    #[pyclass(frozen, module = "bnprel._core.autopsy")]
    struct Block(core::Block);

    #[pymethods]
    impl Block {
        #[new]
        fn new(
            py: Python<'_>,
            graph: &Graph,
            kinds: Vec<usize>,
            draws: Vec<PyRef<'_, Draws>>,
            seed: Seed,
            control: &Control,
        ) -> PyResult<Self> {
            let draws: Vec<_> = draws.iter().map(|own| own.0.clone()).collect();
            control
                .run(py, |run| core::Block::new(&graph.inner, &kinds, &draws, seed, run))
                .map(Self)
        }

        fn curves(&self) -> usize {
            self.0.curves()
        }

        fn means<'py>(
            &self,
            py: Python<'py>,
            ages: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.means(&ages, run))?.into_pyarray(py))
        }

        fn sweep_means<'py>(
            &self,
            py: Python<'py>,
            ages: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.sweep_means(&ages, run))?.into_pyarray(py))
        }

        fn sweep_areas<'py>(
            &self,
            py: Python<'py>,
            up_to: f64,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.sweep_areas(up_to, run))?.into_pyarray(py))
        }

        fn levels<'py>(
            &self,
            py: Python<'py>,
            ages: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.levels(&ages, run))?.into_pyarray(py))
        }

        fn reliabilities<'py>(
            &self,
            py: Python<'py>,
            curves: Vec<usize>,
            ages: Vec<f64>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.reliabilities(&curves, &ages, run))?.into_pyarray(py))
        }

        fn lives<'py>(
            &self,
            py: Python<'py>,
            curves: Vec<usize>,
            levels: Column,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            let levels = levels.as_slice()?;
            Ok(control.run(py, |run| self.0.lives(&curves, levels, run))?.into_pyarray(py))
        }

        fn areas<'py>(
            &self,
            py: Python<'py>,
            up_to: f64,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.areas(up_to, run))?.into_pyarray(py))
        }

        fn beta_shapes<'py>(
            &self,
            py: Python<'py>,
            age: f64,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            Ok(control.run(py, |run| self.0.beta_shapes(age, run))?.into_pyarray(py))
        }
    }
}
