//! Bindings for pooled groups.

#[pyo3::pymodule]
pub mod groups {
    use bnprel_core::groups::{self as core, BasePrior, Concentration, LearnedShape, Shape};
    use bnprel_core::random::Seed;
    use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, ToPyArray};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;

    use crate::error::to_python;
    use crate::run::Control;
    use crate::{Array, Column};

    type Labels<'py> = Bound<'py, PyArray1<u32>>;
    /// The base's shape and scale, the Weibull shape, and each group's exposure.
    type Centre<'py> = (f64, f64, f64, Array<'py>);

    #[pymodule_export]
    const MOST_EXACT_GROUPS: (usize, usize) = core::MOST_GROUPS;

    fn centre<'py>(py: Python<'py>, centre: &core::Centre) -> Centre<'py> {
        (centre.base_shape, centre.base_scale, centre.shape, centre.exposure.to_pyarray(py))
    }

    fn within(chosen: &[usize], groups: usize) -> PyResult<()> {
        match chosen.iter().all(|&group| group < groups) {
            true => Ok(()),
            false => Err(PyValueError::new_err("there is no such group")),
        }
    }

    #[derive(FromPyObject)]
    enum ShapeArgument<'py> {
        /// The shape, and each group's exposure.
        Known(f64, Column<'py>),
        /// The spells, the failures' summed log ages, and the prior's range and log density.
        Learned(Column<'py>, f64, (f64, f64), Column<'py>),
    }

    #[derive(FromPyObject)]
    enum BaseArgument {
        /// The shape, the log scale and the log unit.
        Known(f64, f64, f64),
        Learned(Option<f64>),
    }

    #[derive(FromPyObject)]
    enum ConcentrationArgument {
        /// The shape and the rate.
        Gamma(f64, f64),
        Known(f64),
    }

    /// The data and the priors.
    #[pyclass(frozen, module = "bnprel._core.groups")]
    pub struct Model(core::Model);

    #[pymethods]
    impl Model {
        #[new]
        fn new(
            failures: Column,
            shape: ShapeArgument,
            base: BaseArgument,
            concentration: ConcentrationArgument,
        ) -> PyResult<Self> {
            let failures = failures.to_vec()?;
            let shape = match shape {
                ShapeArgument::Known(shape, exposure) => {
                    Shape::Known { shape, exposure: exposure.to_vec()? }
                }
                ShapeArgument::Learned(spells, log_failure_ages, range, log_prior) => {
                    let rows = spells.as_slice()?.as_chunks().0;
                    let spells = core::Spells::new(failures.len(), rows).map_err(to_python)?;
                    let log_prior = log_prior.to_vec()?;
                    Shape::Learned(LearnedShape { spells, log_failure_ages, range, log_prior })
                }
            };
            let base = match base {
                BaseArgument::Known(shape, log_scale, log_unit) => {
                    BasePrior::Known { shape, log_scale, log_unit }
                }
                BaseArgument::Learned(log_life) => BasePrior::Learned { log_life },
            };
            let concentration = match concentration {
                ConcentrationArgument::Gamma(shape, rate) => Concentration::Gamma { shape, rate },
                ConcentrationArgument::Known(value) => Concentration::Known(value),
            };
            core::Model::new(failures, shape, base, concentration).map(Self).map_err(to_python)
        }

        fn solve(&self, py: Python<'_>, control: &Control) -> PyResult<Exact> {
            control.run(py, |run| core::Exact::new(&self.0, run)).map(Exact)
        }

        /// The draws; two moments of each group's mean life and then a new one's; and the centre.
        fn sample<'py>(
            &self,
            py: Python<'py>,
            draws: usize,
            warmup: usize,
            chains: usize,
            seed: Seed,
            control: &Control,
        ) -> PyResult<(Draws, Array<'py>, Centre<'py>)> {
            let plan = core::Plan { draws, warmup, chains };
            let sampled = control.run(py, |run| core::sample(&self.0, plan, seed, run))?;
            let moments = sampled.life_moments.into_flattened().into_pyarray(py);
            Ok((Draws(sampled.draws), moments, centre(py, &sampled.centre)))
        }
    }

    /// The exact posterior.
    #[pyclass(frozen, module = "bnprel._core.groups")]
    pub struct Exact(core::Exact);

    #[pymethods]
    impl Exact {
        fn log_evidence(&self) -> f64 {
            self.0.log_evidence()
        }

        fn centre<'py>(&self, py: Python<'py>) -> Centre<'py> {
            centre(py, &self.0.centre)
        }

        fn mixture<'py>(&self, py: Python<'py>, group: Option<usize>) -> PyResult<Array<'py>> {
            within(group.as_slice(), self.0.groups())?;
            Ok(py.detach(|| self.0.mixture(group)).into_flattened().into_pyarray(py))
        }

        fn life_moments(&self, py: Python<'_>, group: Option<usize>) -> PyResult<[f64; 2]> {
            within(group.as_slice(), self.0.groups())?;
            Ok(py.detach(|| self.0.life_moments(group)))
        }

        fn count_probabilities<'py>(&self, py: Python<'py>) -> Array<'py> {
            self.0.count_probabilities().into_pyarray(py)
        }

        fn concentration_moments(&self) -> [f64; 2] {
            self.0.concentration_moments()
        }

        fn similarity<'py>(&self, py: Python<'py>, groups: Vec<usize>) -> PyResult<Array<'py>> {
            within(&groups, self.0.groups())?;
            Ok(py.detach(|| self.0.similarity(&groups)).into_pyarray(py))
        }

        fn draws(
            &self,
            py: Python<'_>,
            count: usize,
            seed: Seed,
            control: &Control,
        ) -> PyResult<Draws> {
            control.run(py, |run| self.0.draws(count, seed, run)).map(Draws)
        }
    }

    /// A mixture of gamma distributions, from each part's weight, shape and log reciprocal scale.
    #[pyclass(frozen, module = "bnprel._core.groups")]
    pub struct Mixture(core::Mixture);

    #[pymethods]
    impl Mixture {
        #[new]
        fn new(weights: Column, shapes: Column, log_exposures: Column) -> PyResult<Self> {
            let parts =
                weights.as_slice()?.iter().zip(shapes.as_slice()?).zip(log_exposures.as_slice()?);
            Ok(Self(core::Mixture::new(
                parts.map(|((&weight, &shape), &log)| [weight, shape, log]),
            )))
        }

        fn chance_above(&self, py: Python<'_>, log_rate: f64) -> f64 {
            py.detach(|| self.0.chance_above(log_rate))
        }

        fn log_limits(&self, py: Python<'_>, tail: f64) -> [f64; 3] {
            py.detach(|| self.0.log_limits(tail))
        }
    }

    /// Draws from the joint posterior.
    #[pyclass(frozen, module = "bnprel._core.groups")]
    pub struct Draws(core::Draws);

    #[pymethods]
    impl Draws {
        #[new]
        fn new(
            groups: usize,
            labels: PyReadonlyArray1<'_, u32>,
            log_rates: Column,
            shared: Column,
        ) -> PyResult<Self> {
            let shared = shared.as_slice()?.as_chunks().0.to_vec();
            let draws = core::Draws::restore(groups, labels.to_vec()?, log_rates.to_vec()?, shared);
            draws.map(Self).map_err(to_python)
        }

        /// Every draw's labels, and its clusters' log rates, laid end to end.
        fn partitions<'py>(&self, py: Python<'py>) -> (Labels<'py>, Array<'py>) {
            let (labels, log_rates): (Vec<_>, Vec<_>) =
                self.0.iter().map(|draw| (draw.labels, draw.log_rates)).unzip();
            (labels.concat().into_pyarray(py), log_rates.concat().into_pyarray(py))
        }

        fn shared<'py>(&self, py: Python<'py>) -> Array<'py> {
            self.0.iter().flat_map(|draw| *draw.shared).collect::<Vec<_>>().into_pyarray(py)
        }

        fn log_rates<'py>(
            &self,
            py: Python<'py>,
            first: usize,
            last: usize,
        ) -> PyResult<Array<'py>> {
            within(&[first, last], self.0.groups())?;
            Ok(py.detach(|| self.0.log_rates(first..first.max(last + 1))).into_pyarray(py))
        }

        fn similarity<'py>(
            &self,
            py: Python<'py>,
            groups: Vec<usize>,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            within(&groups, self.0.groups())?;
            Ok(control.run(py, |run| self.0.similarity(&groups, run))?.into_pyarray(py))
        }

        fn worse_than_fleet<'py>(
            &self,
            py: Python<'py>,
            weights: Column,
            control: &Control,
        ) -> PyResult<Array<'py>> {
            let weights = weights.as_slice()?;
            Ok(control.run(py, |run| self.0.worse_than_fleet(weights, run))?.into_pyarray(py))
        }

        fn representative<'py>(&self, py: Python<'py>, control: &Control) -> PyResult<Labels<'py>> {
            Ok(control.run(py, |run| core::representative(&self.0, run))?.into_pyarray(py))
        }
    }
}
