"""The `autopsy` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bnprel.cli.command import Command, Outcome, Source, add_chains, add_guard, chain_options


def _arguments(parser: ArgumentParser) -> None:
    purpose = "structure, autopsies, data and priors"
    parser.add_argument("model", type=Path, metavar="MODEL.toml", help=purpose)
    add_guard(parser)
    add_chains(parser)


def _run(options: Namespace) -> Outcome:
    from bnprel.autopsy.evidence import RecordError
    from bnprel.autopsy.fit import fit_autopsy
    from bnprel.autopsy.model_file import AutopsyFile

    model = AutopsyFile(options.model)
    try:
        with model._at("", but=RecordError):
            fit = fit_autopsy(
                model.structure,
                model.autopsies,
                data=model.data,
                priors=model.priors,
                types=model.types,
                **chain_options(options),
            )
    except RecordError as error:
        place = f"{model.places[error.index]}, at age {error.record.time:g}"
        raise ValueError(f"{place}: {error.reason}") from None
    return Outcome(fit, Source(model.inputs, model.readings, model.unit))


COMMAND = Command(
    "the lives of a system and its parts, from the parts found dead in failed systems",
    "examples/c17/model.toml --at 250 500",
    _arguments,
    _run,
)
