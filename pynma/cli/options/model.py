"""The flags that say which model to fit and how to sample it."""

import argparse
from typing import Any

from pynma.errors import InputError
from pynma.settings.declaration import keywords_of
from pynma.settings.model import FITTING, SIDE_TABLES


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``pynma.fit``."""
    options = keywords_of(vars(args), FITTING)
    people = (args.age, args.male_share)
    if args.background and not args.demographics and None not in people:
        options["demographics"] = people
    elif people != (None, None) and not hasattr(args, "life_table"):
        raise InputError(
            "--age and --male-share go together, with a life table in --background and no "
            "--demographics."
        )
    return options


def input_files(args: argparse.Namespace) -> list[str]:
    """The files that no output may replace."""
    from pynma.data.tables.sources import files_behind

    tables = [getattr(args, name) for name in SIDE_TABLES]
    return files_behind(args.data, args.counts, args.contrasts, *tables)
