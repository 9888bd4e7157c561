"""Wildcards in the names of files, which Windows shells leave to the program."""

import argparse

from pynma.errors import InputError, listed
from pynma.files import expanded

_FILES = ("DATA", "FIT", "FILE", "MODEL")  # as the help calls them
_WRITTEN = ("out", "plot", "write_contrasts", "save_template")


class CommandParser(argparse.ArgumentParser):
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
