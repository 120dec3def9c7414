import json
import os
import pickle
import zipfile
from pathlib import Path

import bnprel as br
import numpy as np
import pytest

SAMPLES = Path(__file__).parent / "samples"
AGES = [0.5, 1, 2, 3, 4.5]


def survival():
    data = br.Lifetimes([1, 2, 4], failed=[1, 0, 1], count=[1, 3, 2], entry=[0, 0, 1])
    return br.fit_survival(data, prior=br.BetaStacy([3, 5], [0.5, 1], precision=2))


def system():
    earlier = br.fit_system(br.parallel("x", "y"), {"x": [1, 5], "y": [2, 6]}).as_prior(weight=0.5)
    plant = br.series("array", br.k_of_n(2, "p1", "p2", "p3", name="pumps"), name="plänt")
    data = {
        "array": [3, 7],
        "pump": [1, 2, 4, 8],
        "pumps": [2.5],
        "plänt": br.Lifetimes([3], failed=[0]),
    }
    types = dict.fromkeys(["p1", "p2", "p3"], "pump")
    return br.fit_system(plant, data, priors={"array": earlier}, types=types, fusion="moments")


@pytest.mark.parametrize(
    "make", [survival, system, lambda: system()["pumps"], lambda: system()["p1"]]
)
def test_a_fit_comes_back_whole(make, tmp_path):
    fit = make()
    fit.save(tmp_path / "fit")
    again = br.load(str(tmp_path / "fit"))
    assert again.reliability(AGES) == fit.reliability(AGES)
    assert again.summary() == fit.summary()
    assert np.array_equal(again.sample_reliability(AGES, 5, 0), fit.sample_reliability(AGES, 5, 0))
    again.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "fit").read_bytes()


@pytest.mark.parametrize(("make", "more"), [(survival, [2]), (system, {"pump": [2]})])
def test_version_1_files_and_pickles_still_open_and_update(make, more):
    stem = SAMPLES / f"{make.__name__}-v1"
    for stored in (
        br.load(stem.with_suffix(".bnprel")),
        pickle.loads(stem.with_suffix(".pickle").read_bytes()),
    ):
        assert stored.summary() == make().summary()
        assert stored.update(more).sf(AGES) == pytest.approx(make().update(more).sf(AGES))


def test_a_truncated_or_altered_file_is_refused_or_unchanged_in_meaning(tmp_path):
    whole, path = (SAMPLES / "survival-v1.bnprel").read_bytes(), tmp_path / "fit"
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"cannot load .*fit: .*truncated"):
            br.load(path)
    expected, refused = survival().reliability(AGES), 0
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        try:
            assert br.load(path).reliability(AGES) == expected
        except ValueError:
            refused += 1
    assert refused > len(whole) / 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(version=99), "format version 99"),
        (lambda m: m.update(model="future"), "'future' fit"),
        (lambda m: m.update(format="other"), "not a saved fit"),
        (lambda m: m["state"].pop("tests"), "damaged"),
        (lambda m: m["state"]["tests"].reverse(), "strictly rising"),
        (lambda m: m["state"]["tests"][0].update(shape=[10**12]), "claims the shape"),
        (lambda m: m["state"].update(extra=m["state"]["tests"] * 1000), "larger than the file"),
    ],
)
def test_a_wrong_manifest_is_refused(change, message, tmp_path):
    br.fit_survival(np.arange(1000)).save(tmp_path / "good")
    with zipfile.ZipFile(tmp_path / "good") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        manifest = json.loads(good.read("fit.json"))
        change(manifest)
        for name in good.namelist():
            bad.writestr(name, json.dumps(manifest) if name == "fit.json" else good.read(name))
    with pytest.raises(ValueError, match=message):
        br.load(tmp_path / "bad")


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "fit"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space left.*fit"):
        survival().save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize(
    ("model", "member", "failures", "mean", "lower"),
    [
        ("system", "a", 1, 0.475181, 0.061736),
        ("hazard", None, 3, 0.671475, 0.470031),
        ("groups", "b", 2, 0.594066, 0.396714),
        ("autopsy", "a", 2, 0.420522, 0.469042),
    ],
)
def test_version_1_files_from_commands_keep_their_lives_and_history(
    model, member, failures, mean, lower
):
    """The figures are those that each fit gave when it was saved."""
    fit = br.load(SAMPLES / f"command-{model}-v1.bnprel")
    found = fit.reliability(2.5)
    assert (found.mean, found.lower) == pytest.approx((mean, lower), abs=1e-6)
    assert (fit[member] if member else fit)._observed().failures == failures
    assert (fit._origin.seed, fit._origin.command.split()[1]) == (1, model)
