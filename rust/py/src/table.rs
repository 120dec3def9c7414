//! Bindings for the cells of a table.

#[pyo3::pymodule]
pub mod table {
    use bnprel_core::table::{self as core, number};
    use numpy::{IntoPyArray, PyArray1, ToPyArray};
    use pyo3::exceptions::PyIndexError;
    use pyo3::prelude::*;
    use pyo3::types::{PyList, PyString};

    use crate::Array;
    use crate::error::to_python;
    use crate::run::Control;

    type Indices<'py> = Bound<'py, PyArray1<u32>>;

    #[pymodule_export]
    const POINT: u8 = number::POINT;
    #[pymodule_export]
    const COMMA: u8 = number::COMMA;
    #[pymodule_export]
    const MARKED: u8 = number::MARKED;
    #[pymodule_export]
    const OPEN: u8 = number::OPEN;
    #[pymodule_export]
    const BLANK: u8 = number::BLANK;

    /// The form of one cell.
    #[pyfunction]
    fn form(cell: &str) -> u8 {
        number::read(cell, false, &mut String::new()).1
    }

    #[pyclass(frozen, module = "bnprel._core.table")]
    struct Grid(core::Grid);

    #[pymethods]
    impl Grid {
        /// From cells in row order, `width` to a row.
        #[new]
        fn new(cells: &Bound<'_, PyList>, width: usize) -> PyResult<Self> {
            let mut grid = core::Grid::default();
            for (rank, cell) in cells.iter().enumerate() {
                grid.push_cell(cell.cast::<PyString>()?.to_str()?).map_err(to_python)?;
                if (rank + 1) % width.max(1) == 0 {
                    grid.end_row(grid.rows() + 1).map_err(to_python)?;
                }
            }
            Ok(Self(grid))
        }

        #[staticmethod]
        fn split(py: Python<'_>, text: &str, delimiter: u8, control: &Control) -> PyResult<Self> {
            control.run(py, |run| core::split(text, delimiter, run)).map(Self)
        }

        fn __len__(&self) -> usize {
            self.0.rows()
        }

        fn lines<'py>(&self, py: Python<'py>) -> Indices<'py> {
            self.0.lines().to_pyarray(py)
        }

        fn row(&self, row: usize) -> PyResult<Vec<&str>> {
            match row < self.0.rows() {
                true => Ok(self.0.row(row).collect()),
                false => Err(PyIndexError::new_err("the table has no such row")),
            }
        }

        fn numbers<'py>(
            &self,
            py: Python<'py>,
            column: usize,
            rows: (usize, usize),
            comma: bool,
            control: &Control,
        ) -> PyResult<(Array<'py>, Bound<'py, PyArray1<u8>>)> {
            let (values, forms) =
                control.run(py, |run| self.0.numbers(column, rows.0..rows.1, comma, run))?;
            Ok((values.into_pyarray(py), forms.into_pyarray(py)))
        }

        fn labels<'py>(
            &self,
            py: Python<'py>,
            column: usize,
            rows: (usize, usize),
            control: &Control,
        ) -> PyResult<(Indices<'py>, Vec<&str>)> {
            let (codes, labels) =
                control.run(py, |run| self.0.labels(column, rows.0..rows.1, run))?;
            Ok((codes.into_pyarray(py), labels))
        }

        fn rows_wider<'py>(
            &self,
            py: Python<'py>,
            width: usize,
            filled: bool,
            control: &Control,
        ) -> PyResult<Indices<'py>> {
            Ok(control.run(py, |run| self.0.rows_wider(width, filled, run))?.into_pyarray(py))
        }

        fn rows_opening<'py>(
            &self,
            py: Python<'py>,
            ending: &str,
            control: &Control,
        ) -> PyResult<Indices<'py>> {
            Ok(control.run(py, |run| self.0.rows_opening(ending, run))?.into_pyarray(py))
        }
    }
}
