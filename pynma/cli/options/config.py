"""``--config``: settings from an analysis file, wherever the command line gives none."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pynma.cli.options.data import network_from
from pynma.errors import InputError, argument, warn
from pynma.notices import Notice
from pynma.settings.declaration import is_set
from pynma.settings.evidence import READING, SOURCES
from pynma.settings.model import FITTING
from pynma.settings.outputs import REPORT, WORKBOOK
from pynma.settings.population import LONG_TERM, POPULATION

if TYPE_CHECKING:
    from pynma.data.network import Network

_FLAGS = REPORT | SOURCES | READING | FITTING | POPULATION | LONG_TERM | WORKBOOK
# Giving one of a pair on the command line sets the file's other aside.
_ALTERNATIVES = (("data", "example"), ("knots", "knot_rule"), ("knots", "n_knots"))


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="FILE", help="an analysis.toml to repeat; other flags override it"
    )


def configured_network(args: argparse.Namespace) -> "Network":
    """Fill in ``args`` from any config file, and read the network."""
    checksum = None if args.config is None else _apply(args)
    network = network_from(args)
    if checksum not in (None, network.checksum):
        warn(
            Notice(
                "data",
                f"The data are not those that {args.config} recorded, so results will differ.",
            )
        )
    return network


def _apply(args: argparse.Namespace) -> Any:
    """Gives the checksum of the data that the file recorded."""
    from pynma.fitting.analysis_file import paths_from_here

    settings, checksum = read_settings(Path(args.config))
    given = {name for name, value in vars(args).items() if is_set(value)}
    given |= {other for pair in _ALTERNATIVES if given & set(pair) for other in pair}
    for name, value in paths_from_here(settings, Path(args.config)).items():
        if name == "priors" and name in given:
            args.priors = [*value, *args.priors]
        elif name not in given and hasattr(args, name):
            setattr(args, name, value)
    return checksum


def read_settings(path: Path) -> tuple[dict[str, Any], str | None]:
    """Of a run, or of a project that has no more in it than a run has. With any checksum."""
    from pynma.project.definition.entries import Scope
    from pynma.project.definition.toml_file import read_toml

    project = read_toml(path)
    first, *others = project.endpoints(None) or [""]
    settings = project.section(Scope(endpoint=first)).values
    settings.pop("inconsistency", None)  # only a build tests that unasked
    is_more = others or project.variants or project.studies("", first) or settings.keys() - _FLAGS
    if is_more:
        raise InputError(
            f"{path} is a project, and holds more than this command takes. Use: pynma build "
            f"{argument(str(path.parent))}"
        )
    if not settings:
        raise InputError(f"{path} holds no settings. Check --config.")
    return settings, project.checksum
