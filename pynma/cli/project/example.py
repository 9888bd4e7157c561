"""``pynma example``."""

import argparse
import sys
from pathlib import Path

from pynma.errors import InputError, argument
from pynma.files import write_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="a folder for the files")


def run(args: argparse.Namespace) -> int:
    from pynma.data.example import EXAMPLE

    bundled = [
        *EXAMPLE.with_name("worked_case").iterdir(),
        *(EXAMPLE.with_name(f"example_{name}.csv") for name in ("inputs", "schedule", "scenarios")),
    ]
    files = {
        Path(args.out, each.name.removeprefix("example_")): each.read_bytes() for each in bundled
    }
    for path, content in files.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(f"{path} is there already, and differs. Name another folder.")
    write_files(files)
    print(f"Wrote the worked case. Now run: pynma build {argument(args.out)}", file=sys.stderr)
    return 0
