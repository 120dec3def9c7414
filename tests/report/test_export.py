"""Data frames, CSV files and notebook tables."""

import csv
import sys

import bnprel as br
import numpy as np
import pandas as pd
import pytest
from bnprel.posterior.section import Section
from bnprel.report.export import quantity_columns, section_quantities, write_csv

NAMES = ["=1+1", "+1", "-2+3", "@SUM(A1)", " =2", "\t=3", "\uff1d4", 'a,"b"', "冷却", "<b>$x$</b>"]


@pytest.fixture(scope="module")
def system():
    return br.fit_system(br.series(*NAMES), dict.fromkeys(NAMES, (1, 2, 3, 4)))


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_a_frame_has_the_very_numbers_that_the_fit_gives(backend):
    fit = br.fit_survival([10, 20, 30, 40])
    table = fit.to_frame(at=[25, 5], level=0.8, backend=backend)
    assert type(table).__module__.startswith(backend)
    table = table if backend == "pandas" else table.to_pandas()
    assert table.quantity.tolist() == ["reliability"] * 2 + ["life"] * 3 + ["mean_life"]
    assert table["mean"][[0, 1, 5]].tolist() == pytest.approx([0.5, 1, 25])
    assert table.lower[:2].tolist() == fit.reliability([25, 5], level=0.8).lower.tolist()
    assert (table["name"][3], table.upper[3]) == ("B10", fit.life(0.1, level=0.8).upper)
    assert table.value.dtype == float


def test_a_name_stays_text_in_a_csv_and_whole_in_a_frame(system, tmp_path):
    system.to_csv(tmp_path / "out.csv", at=2)
    names = [row["name"] for row in read(tmp_path / "out.csv")[5:]]
    assert names == [*(f"'{n}" for n in NAMES[:5]), r"\t=3", f"'{NAMES[6]}", *NAMES[7:]]
    table = system.to_frame(at=2)
    assert table["name"][5:].tolist() == NAMES
    again = pd.read_csv(tmp_path / "out.csv")
    assert again.upper.tolist() == pytest.approx(table.upper.tolist(), rel=1e-14)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_each_model_adds_its_own_estimates():
    def rows(fit, quantity):
        table = fit.to_frame(at=[1, 2], unit="hours")
        return table[table.quantity == quantity]

    lives = [0.1, 0.2, 1, 2, 3, 3.5, 4]
    modes = br.fit_competing(lives, [br.WeibullMode(1, name="a"), br.WeibullMode(3)], rng=0)
    assert rows(modes, "scale")["median"].tolist() == modes.scale.median.tolist()
    tub = br.fit_hazard(lives, draws=30, rng=0)
    assert rows(tub, "hazard")["mean"].tolist() == tub.hazard([1, 2]).mean.tolist()
    assert set(rows(tub, "hazard").unit) == {"per hour"}
    fleet = br.fit_groups(failures=[4, 0], exposure=[40, 9], names=["a", "b"], draws=30, rng=0)
    assert rows(fleet, "mtbf_mle").value.tolist() == [10, np.inf]


def test_an_export_past_the_evidence_warns():
    with pytest.warns(br.ReliabilityWarning) as caught:
        br.fit_survival(br.Lifetimes([1, 2], failed=[1, 0])).to_frame(at=9)
    assert "does not support an answer at 9" in str(caught[0].message)


def test_an_estimate_of_any_shape_is_a_table(system, tmp_path):
    assert system.life(0.5).to_frame().shape == (1, 6)
    assert system.reliability([]).to_frame(backend="polars").shape == (0, 6)
    grid = system.reliability([[1, 2, 3], [0, 1.5, 2.5]])
    grid.to_csv(tmp_path / "grid.csv")
    row = read(tmp_path / "grid.csv")[4]
    assert (row["axis_0"], row["axis_1"], float(row["mean"])) == ("1", "1", system.sf(1.5))
    assert '<td class="words">1, 1</td><td>0.0563135</td>' in grid._repr_html_()  # 0.75 ** 10
    assert "the first 60 of 500" in system.reliability(np.ones(500))._repr_html_()


def test_a_section_with_no_fit_can_be_exported(system, tmp_path):
    band = system.reliability([1, 2])
    record = {"node": ["=a", "b"], "band": band, "cost": -2.5, "plan": [{"units": 3}], "ok": True}
    section = Section("by", "Each", [], record | {"note": "text", "none": None})
    write_csv(tmp_path / "out.csv", quantity_columns(section_quantities(section)))
    rows = read(tmp_path / "out.csv")
    assert [(row["quantity"], row["name"], row["value"]) for row in rows] == [
        ("by.band", "'=a", ""),
        ("by.band", "b", ""),
        ("by.cost", "", "-2.5"),
        ("by.plan.0.units", "", "3"),
    ]
    assert float(rows[1]["lower"]) == band.lower[1]


def test_a_notebook_shows_a_table_with_names_as_text(system):
    html = system._repr_html_()
    assert "<caption>Life, with 95% limits</caption>" in html
    assert "&lt;b&gt;$x$&lt;/b&gt;" in html
    assert "mathjax_ignore" in html


def test_a_missing_library_is_named(system, monkeypatch):
    estimate = system.life(0.1)
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match="pip install polars"):
        estimate.to_frame(backend="polars")
    with pytest.raises(ValueError, match="backend is 'excel'"):
        estimate.to_frame(backend="excel")
