//! Bindings for beta-Stacy fusion.

use std::sync::Arc;

use bnprel_core::lifetimes::RiskTable;
use bnprel_core::numeric::Chance;
use bnprel_core::random::Seed;
use bnprel_core::system::{self as core, Band, Fusion, Moments, Support};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadwriteArray1, ToPyArray};
use pyo3::prelude::*;

use crate::error::to_python;
use crate::run::Control;
use crate::structure::Graph;
use crate::{Array, Column};

/// A beta-Stacy process as pseudo-counts.
#[pyclass(frozen, module = "bnprel._core")]
pub struct Process(Arc<core::Process>);

impl From<core::Process> for Process {
    fn from(process: core::Process) -> Self {
        Self(Arc::new(process))
    }
}

#[pymethods]
impl Process {
    #[new]
    #[pyo3(signature = (ages, failures, at_risk, support=None))]
    fn new(
        ages: Column,
        failures: Column,
        at_risk: Column,
        support: Option<Vec<Column>>,
    ) -> PyResult<Self> {
        let copy = |column: Column| column.as_array().to_vec();
        let table = RiskTable::new(copy(ages), copy(failures), copy(at_risk)).map_err(to_python)?;
        let support = support.map(|columns| {
            let mut columns = columns.into_iter().map(copy);
            let [before, past, hopeful, excess, guarded] =
                [(); 5].map(|()| columns.next().unwrap_or_default());
            Support { before, past, hopeful, excess, guarded }
        });
        Ok(core::Process::new(table, support).map_err(to_python)?.into())
    }

    #[staticmethod]
    fn from_sorted_keys(py: Python<'_>, keys: PyReadonlyArray1<'_, u64>) -> PyResult<Self> {
        let keys = keys.as_slice()?;
        Ok(py.detach(|| core::Process::from_sorted_keys(keys)).into())
    }

    #[staticmethod]
    fn tally(
        py: Python<'_>,
        keys: PyReadonlyArray1<'_, u64>,
        counts: Option<Column>,
        entries: Option<Column>,
    ) -> PyResult<Self> {
        let keys = keys.as_slice()?;
        let counts = counts.as_ref().map(Column::as_slice).transpose()?;
        let entries = entries.as_ref().map(Column::as_slice).transpose()?;
        let table = py.detach(|| RiskTable::tally(keys, counts, entries)).map_err(to_python)?;
        Ok(core::Process::from(table).into())
    }

    /// `rows` holds, for each age, the mean reliability, its complement and its variance.
    #[staticmethod]
    fn from_moments(ages: Column, rows: Column) -> PyResult<Self> {
        let moments = |&[works, fails, variance]: &[f64; 3]| Moments {
            mean: Chance { works, fails },
            variance,
        };
        let moments: Vec<Moments> = rows.as_slice()?.as_chunks().0.iter().map(moments).collect();
        Ok(core::Process::from_moments(ages.as_array().to_vec(), &moments)
            .map_err(to_python)?
            .into())
    }

    /// Ages, failures and units at risk; then the columns of its support, if it has one.
    fn columns<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let table = self.0.table();
        let support = self.0.support().into_iter().flat_map(|support| {
            let guarded = Some(&support.guarded[..]).filter(|shares| !shares.is_empty());
            [&support.before[..], &support.past, &support.hopeful, &support.excess]
                .into_iter()
                .chain(guarded)
        });
        [table.ages(), table.failures(), table.at_risk()]
            .into_iter()
            .chain(support)
            .map(|c| c.to_pyarray(py))
            .collect()
    }

    fn plus(&self, py: Python<'_>, other: &Self) -> Self {
        py.detach(|| self.0.plus(&other.0)).into()
    }

    fn scaled(&self, time_scale: f64, weight: f64) -> PyResult<Self> {
        Ok(self.0.scaled(time_scale, weight).map_err(to_python)?.into())
    }

    fn is_empty(&self) -> bool {
        self.0.table().at_risk().iter().all(|&units| units == 0.0)
    }

    fn reach(&self) -> f64 {
        self.0.reach()
    }

    fn last_gap(&self) -> Option<f64> {
        self.0.last_gap()
    }

    fn curve(&self) -> Curve {
        Curve(core::Curve::of_process(self.0.clone()))
    }
}

/// The posterior of every node of a structure.
#[pyclass(frozen, module = "bnprel._core")]
pub struct System(core::System);

#[pymethods]
impl System {
    #[new]
    fn new(
        py: Python<'_>,
        graph: &Graph,
        source_of: Vec<Option<usize>>,
        sources: Vec<PyRef<'_, Process>>,
        tested: Vec<(usize, PyRef<'_, Process>)>,
        weakest: bool,
        control: &Control,
    ) -> PyResult<Self> {
        let sources = sources.iter().map(|process| process.0.clone()).collect();
        let tested: Vec<_> =
            tested.iter().map(|(node, process)| (*node, process.0.clone())).collect();
        let fusion = if weakest { Fusion::Weakest } else { Fusion::Moments };
        let graph = graph.inner.clone();
        control
            .run(py, |run| core::System::fit(graph, source_of, sources, &tested, fusion, run))
            .map(Self)
    }

    fn overruled(&self) -> Vec<(usize, f64)> {
        self.0.overruled.clone()
    }

    fn curve(&self, py: Python<'_>, node: usize, control: &Control) -> PyResult<Curve> {
        control.run(py, |run| self.0.curve(node, run)).map(Curve)
    }

    fn predicted(&self, py: Python<'_>, node: usize, control: &Control) -> PyResult<Curve> {
        control.run(py, |run| self.0.predicted(node, run)).map(Curve)
    }
}

/// One node's posterior. Ages are sorted, and tables come back flattened by rows.
#[pyclass(frozen, module = "bnprel._core")]
pub struct Curve(core::Curve);

fn mean_rows(means: &[Chance]) -> Vec<f64> {
    means.iter().flat_map(|mean| [mean.works, mean.fails]).collect()
}

fn band_rows(bands: &[Band]) -> Vec<f64> {
    let laws = bands
        .iter()
        .flat_map(|band| [band.posterior, band.pessimistic, band.floor, band.optimistic]);
    laws.flat_map(|law| [law.mean.works, law.mean.fails, law.variance]).collect()
}

#[pymethods]
impl Curve {
    fn borrows(&self) -> bool {
        self.0.borrows()
    }

    fn knots<'py>(&self, py: Python<'py>) -> Array<'py> {
        py.detach(|| self.0.knots()).to_pyarray(py)
    }

    fn reach(&self) -> f64 {
        self.0.reach()
    }

    fn unwatched_share(&self, py: Python<'_>, end: f64, control: &Control) -> PyResult<(f64, f64)> {
        control.run(py, |run| self.0.unwatched_share(end, run))
    }

    fn knot_means<'py>(&self, py: Python<'py>, control: &Control) -> PyResult<Array<'py>> {
        Ok(control.run(py, |run| self.0.knot_means(run).map(mean_rows))?.into_pyarray(py))
    }

    fn means<'py>(&self, py: Python<'py>, ages: Column, control: &Control) -> PyResult<Array<'py>> {
        let ages = ages.as_slice()?;
        Ok(mean_rows(&control.run(py, |run| self.0.means(ages, run))?).into_pyarray(py))
    }

    fn band<'py>(
        &self,
        py: Python<'py>,
        ages: Column,
        given: f64,
        guard: bool,
        control: &Control,
    ) -> PyResult<Array<'py>> {
        let ages = ages.as_slice()?;
        Ok(band_rows(&control.run(py, |run| self.0.band(ages, given, guard, run))?)
            .into_pyarray(py))
    }

    /// One row of a band, and rows of three draws.
    fn average<'py>(
        &self,
        py: Python<'py>,
        end: f64,
        guard: bool,
        dies_out: bool,
        control: &Control,
    ) -> PyResult<(Array<'py>, Array<'py>)> {
        let average = control.run(py, |run| self.0.average(end, guard, dies_out, run))?;
        Ok((
            band_rows(&[average.band]).into_pyarray(py),
            average.draws.into_flattened().into_pyarray(py),
        ))
    }

    fn sample(
        &self,
        py: Python<'_>,
        ages: Column,
        seed: Seed,
        mut curves: PyReadwriteArray1<'_, f64>,
        control: &Control,
    ) -> PyResult<()> {
        let (ages, curves) = (ages.as_slice()?, curves.as_slice_mut()?);
        control.run(py, |run| self.0.sample(ages, seed, curves, run))
    }

    fn matched(&self, py: Python<'_>, control: &Control) -> PyResult<Process> {
        control.run(py, |run| self.0.matched(run)).map(Process)
    }
}
