"""Every public name, argument, flag and JSON key is kept for good, so each is listed in one file.

After a deliberate change, renew the list with `python -m tests.test_public_surface`.
"""

import contextlib
import dataclasses
import dis
import inspect
import io
import json
import os
import re
import tempfile
from pathlib import Path
from unittest import mock

import bnprel as br
from bnprel.checking.scores import Score
from bnprel.cli.main import COMMANDS, main
from bnprel.cli.shapes import Shapes
from bnprel.decide.decision import Decision
from bnprel.decide.plans import Plan
from bnprel.io.options import NAMES
from bnprel.posterior.base import _MODELS
from bnprel.posterior.chains import Diagnostics
from bnprel.posterior.estimate import FIELDS
from bnprel.posterior.section import Result
from bnprel.report.export import quantity_columns

LISTED = Path(__file__).with_name("public_surface.txt")
TABLE_COMMANDS = ("survival", "competing", "hazard", "groups")
OPERATORS = ("__getitem__", "__iter__", "__len__", "__contains__")

FILES = {
    "lives.csv": "hours,failed,lot,load\n"
    + "".join(f"{age},{int(age != 40)},{'AB'[age % 2]},{age % 3}\n" for age in range(1, 46)),
    "system.toml": 'structure.C.series = ["A", "B"]\ntests = { file = "lives.csv", by = "lot" }',
    "autopsy.toml": 'structure.C.series = ["A", "B"]\nautopsies = [{ time = 3, dead = ["A"] }]',
}
USERS_NAMES = {"A", "B", "C", "load", "mode 1", "mode 2", "population", "survival"}
CHAINS = "--draws 20 --warmup 20 --seed 1"
RUNS = {
    "survival": "survival lives.csv",
    "--by": "survival lives.csv --by lot --at 5",
    "system": "system system.toml",
    "competing": f"competing lives.csv {CHAINS}",
    "hazard": f"hazard lives.csv {CHAINS}",
    "hazard --covariates": f"hazard lives.csv --covariates load {CHAINS}",
    "autopsy": f"autopsy autopsy.toml {CHAINS}",
    "groups": f"groups lives.csv --by lot --learn-shape {CHAINS}",
    "questions": "survival lives.csv --requirement 5 0.8 --demonstrate 5 0.8 --remaining-life 5 "
    "--forecast 5 --fleet 0 --failure-cost 9 --replacement --planned-cost 1 --burn-in 5 "
    "--max-burn-in 3 --check --score",
    "questions about parts": "system system.toml --importance 9 --test-next 5 9",
}


def signature(function):
    """Without annotations, which do not bind a caller."""
    found = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty)
        for each in found.parameters.values()
        if each.name not in ("self", "cls")
    ]
    text = str(found.replace(parameters=bare, return_annotation=found.empty))
    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


def members(kind):
    """Methods, properties, fields, and the attributes that the constructor sets."""
    found = {}
    for owner in (each for each in reversed(kind.__mro__) if each.__module__.startswith("bnprel")):
        if inspect.isfunction(start := vars(owner).get("__init__")):
            found |= dict.fromkeys(stored_by(start), "")
        if dataclasses.is_dataclass(owner):
            found |= {field.name: "" for field in dataclasses.fields(owner)}
        for name in vars(owner):
            value = getattr(kind, name, None)
            found[name] = signature(value) if is_method(value) else ""
    public = (name for name in sorted(found) if not name.startswith("_") or name in OPERATORS)
    return [name + found[name] for name in public]


def is_method(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


def stored_by(function):
    return [each.argval for each in dis.get_instructions(function) if each.opname == "STORE_ATTR"]


def descendants(kind):
    own = [each for each in kind.__subclasses__() if each.__module__.startswith("bnprel")]
    return [*own, *(later for each in own for later in descendants(each))]


def python_names():
    exported = {name: getattr(br, name) for name in br.__all__}
    blocks = {"bnprel": []}
    for name, value in exported.items():
        # Nobody constructs these, so their constructors may change.
        made = value not in (br.Posterior, br.Structure, br.ReliabilityWarning)
        blocks["bnprel"].append(name + (signature(value) if callable(value) and made else ""))
    blocks["further options of read_lifetimes and fit_each"] = sorted(NAMES)
    blocks["columns of to_frame, to_csv and --csv"] = list(quantity_columns([]))
    classes = [value for value in exported.values() if isinstance(value, type)]
    results = {*descendants(Result), Diagnostics, Plan, Score} - {Decision, Shapes}
    for kind in [*classes, *sorted(results, key=lambda kind: kind.__name__)]:
        builtins = [base.__name__ for base in kind.__bases__ if base.__module__ == "builtins"]
        also = "".join(f", a {base}" for base in builtins if base != "object")
        blocks[kind.__name__ + also] = members(kind)
    for model, kind in sorted(_MODELS.items()):
        own = [each for each in members(kind) if each not in blocks["Posterior"]]
        blocks[f"what the model {model!r} adds to Posterior"] = own
    return blocks


def printed_by(words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        assert main(words.split()) == 0
    return text.getvalue()


def flags():
    """Each command's own, after those that all of them take."""
    option = re.compile(r"^  (--[\w-]+(?: \S+)*)", re.MULTILINE)
    with mock.patch.dict(os.environ, COLUMNS="1000", NO_COLOR="1"):
        helps = {name: printed_by(f"{name} --help") for name in COMMANDS}
    # The help of a flag begins after two spaces, or on the next line.
    found = {name: sorted(option.findall(text)) for name, text in helps.items()}
    shared = sorted(set.intersection(*map(set, found.values())))
    tables = set.intersection(*({*found[name]} for name in TABLE_COMMANDS)) - {*shared}
    blocks = {"flags of every command": shared, "flags of those that read a table": sorted(tables)}
    for name, own in found.items():
        listed = {*shared, *(tables if name in TABLE_COMMANDS else ())}
        blocks[f"flags of {name}"] = [flag for flag in own if flag not in listed]
    return blocks


def keys_in(value, path=""):
    """An estimate's five keys are shown as one, and a user's name as NAME."""
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, path)} or {path}
    if not isinstance(value, dict):
        return {path}
    if set(FIELDS) <= value.keys():
        value = {"(estimate)": None} | {key: value[key] for key in value.keys() - set(FIELDS)}
    inner = ((("NAME" if key in USERS_NAMES else key), item) for key, item in value.items())
    return {found for key, item in inner for found in keys_in(item, f"{path}.{key}".lstrip("."))}


def json_keys():
    """Those that are not in the JSON of every fit are listed under the command that adds them."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        found = {
            name: keys_in(json.loads(printed_by(f"{run} --json"))) for name, run in RUNS.items()
        }
    shared = found.pop("survival")
    blocks = {"JSON of every fit": sorted(shared)}
    return blocks | {f"JSON of {name}": sorted(own - shared) for name, own in found.items()}


def surface():
    blocks = python_names() | flags() | json_keys()
    return "\n".join(
        "".join([f"{title}\n", *(f"    {line}\n" for line in lines)])
        for title, lines in blocks.items()
    )


def test_the_public_surface_is_the_one_listed():
    assert surface().splitlines() == LISTED.read_text(encoding="utf-8").splitlines()


def test_every_name_that_can_be_loaded_is_public():
    assert sorted(br._HOMES) == sorted(br.__all__) == dir(br)


if __name__ == "__main__":
    LISTED.write_text(surface(), encoding="utf-8")
