"""Draws the README's picture: the aircraft's reliability, over the tests of whole aircraft."""

from pathlib import Path

import bnprel as br
from matplotlib.figure import Figure
from simulate import AIRCRAFT

HERE = Path(__file__).parent

if __name__ == "__main__":
    fit = br.fit_system(AIRCRAFT, br.read_lifetimes(HERE / "tests.csv", by="node"))
    figure = Figure((6, 3), layout="constrained")
    fit.plot(figure.subplots()).set_title("Reliability of an aircraft, from simulated tests")
    figure.savefig(HERE.parents[1] / "docs" / "aircraft.png", dpi=90, metadata={"Software": None})
