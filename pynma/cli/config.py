"""``--config``: settings from an analysis file, wherever the command line gives none."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pynma.cli.values import assignments
from pynma.errors import InputError, require_one_of, warn

if TYPE_CHECKING:
    from pynma.data.network import Network

# Giving one of a pair on the command line sets the file's other aside.
_ALTERNATIVES = (("data", "example"), ("knots", "knot_rule"), ("knots", "n_knots"))


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="FILE", help="an analysis.toml to repeat; other flags override it"
    )


def apply_config(args: argparse.Namespace) -> Callable[["Network"], None]:
    """Fill in ``args``. The result warns if a network is not the one that the file recorded."""
    if args.config is None:
        return lambda network: None
    from pynma.cli import run
    from pynma.model.analysis_file import read_analysis

    settings = read_analysis(args.config)
    checksum = settings.pop("checksum", None)
    every = argparse.ArgumentParser()
    run.add_arguments(every)
    actions = {a.dest: a for a in every._actions if a.dest not in ("help", "config", "out")}
    given = {name for name, value in vars(args).items() if _is_set(value)}
    given |= {other for pair in _ALTERNATIVES if given & set(pair) for other in pair}
    for name, value in settings.items():
        require_one_of(f"setting in {args.config}:", name, actions)
        value = _as_parsed(actions[name], value, f"{name} in {args.config}")
        if name == "priors" and name in given:
            args.priors = [*value, *args.priors]
        elif name not in given and hasattr(args, name):
            setattr(args, name, value)

    def check(network: "Network") -> None:
        if checksum not in (None, network.checksum):
            warn(f"The data are not those that {args.config} recorded, so results will differ.")

    return check


def _is_set(value: Any) -> bool:
    return value is not None and value is not False and value != []


def _as_parsed(action: argparse.Action, value: Any, place: str) -> Any:
    """A TOML value in the form that argparse would have stored."""
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{place} must be true or false, not {value!r}.")
        return value
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in assignments(value, place).items()]
    if action.nargs is not None or isinstance(action, argparse._AppendAction):
        return [str(each) for each in (value if isinstance(value, list) else [value])]
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    try:
        parsed = action.type(text) if callable(action.type) else text
    except ValueError:
        kind = "a whole number" if action.type is int else "a number"
        raise InputError(f"{place} must be {kind}, not {value!r}.") from None
    if action.choices:
        require_one_of(f"{place}:", parsed, action.choices)
    return parsed
