"""A parser that expands wildcards, as Windows shells do not, and drops no value in silence."""

import argparse
from typing import Any

from pynma.errors import InputError, listed, warn
from pynma.files import expanded
from pynma.notices import Notice

_FILES = ("DATA", "FIT", "FILE", "MODEL")  # as the help calls them
_GIVEN = "values_by_flag"
_WRITTEN = ("out", "plot", "write_contrasts", "save_template")


class _StoreLast(argparse.Action):
    """As argparse stores a flag's value, with a record of those that it replaces."""

    def __call__(self, _: Any, args: argparse.Namespace, value: Any, flag: Any = None) -> None:
        setattr(args, self.dest, value)
        vars(args).setdefault(_GIVEN, {}).setdefault(flag or self.dest, []).append(value)


def warn_of_replaced_values(args: argparse.Namespace) -> None:
    for flag, (*earlier, last) in vars(args).pop(_GIVEN, {}).items():
        if unused := [str(value) for value in earlier if value != last]:
            fact = f"{flag} takes one value, so '{last}' is used, and not {listed(unused)}."
            warn(Notice("left-out", fact, "Give it once."))


class CommandParser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in (None, "store"):
            self.register("action", name, _StoreLast)

    def expand_wildcards(self, args: argparse.Namespace) -> None:
        """In every argument that names a file to read."""
        for action in self._actions:
            given = getattr(args, action.dest, None)
            if action.metavar not in _FILES or action.dest in _WRITTEN or not given:
                continue
            if isinstance(given, list):
                setattr(args, action.dest, [path for x in given for path in expanded(x)])
                continue
            first, *others = expanded(given)
            if others:
                raise InputError(
                    f"{given} stands for {listed([first, *others], 5)}, and one file is wanted. "
                    f"Name it."
                )
            setattr(args, action.dest, first)
