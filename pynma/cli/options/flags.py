"""Flags as data, so that the parser and ``--config`` read one table."""

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pynma.cli.options.values import assignments
from pynma.errors import InputError, require_one_of


@dataclass(frozen=True)
class Flag:
    """With neither a ``value`` nor ``choices`` it is a switch. None has a default of its own, so a
    config file can fill any of them."""

    name: str  # of the keyword, and of the key in analysis.toml
    help: str
    value: str = ""
    type: Callable[[str], Any] = str
    choices: Sequence[str] = ()
    repeats: bool = False
    count: int | None = None  # of the values, where there are several
    spelling: str = ""

    def add_to(self, group: Any, help_text: str | None = None) -> None:
        options: dict[str, Any] = {"action": "store_true"}
        if self.value or self.choices:
            options = {"metavar": self.value or None, "choices": self.choices or None}
            options |= {
                "type": self.type,
                "nargs": self.count,
                "action": "append" if self.repeats else "store",
            }
        flag = "--" + (self.spelling or self.name).replace("_", "-")
        group.add_argument(flag, dest=self.name, help=help_text or self.help, **options)

    def from_toml(self, value: Any, place: str) -> Any:
        """In the form that argparse would have stored."""
        if not (self.value or self.choices):
            if not isinstance(value, bool):
                raise InputError(f"{place} must be true or false, not {value!r}.")
            return value
        if isinstance(value, dict):
            value = [f"{key}={each}" for key, each in assignments(value, place).items()]
        if self.repeats or self.count:
            return [str(each) for each in (value if isinstance(value, list) else [value])]
        try:
            parsed = self.type(",".join(map(str, value)) if isinstance(value, list) else str(value))
        except ValueError:
            kind = "a whole number" if self.type is int else "a number"
            raise InputError(f"{place} must be {kind}, not {value!r}.") from None
        if self.choices:
            require_one_of(f"{place}:", parsed, self.choices)
        return parsed


Groups = Mapping[str, Sequence[Flag]]  # by their heading in the help


def add_flags(parser: argparse.ArgumentParser, groups: Groups, **other_help: str) -> None:
    for heading, flags in groups.items():
        group = parser.add_argument_group(heading)
        for flag in flags:
            flag.add_to(group, other_help.get(flag.name))


def given(args: argparse.Namespace, flags: Iterable[Flag]) -> dict[str, Any]:
    """The values of those that are set."""
    values = {flag.name: getattr(args, flag.name) for flag in flags}
    return {name: value for name, value in values.items() if is_set(value)}


def is_set(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, list) and not value)


def flat(*groups: Groups) -> list[Flag]:
    return [flag for each in groups for flags in each.values() for flag in flags]
