"""``pynma init``."""

import argparse
import sys
from pathlib import Path

from pynma.errors import InputError, argument
from pynma.files import write_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="for the project")
    parser.add_argument(
        "--workbook", action="store_true", help="as one Excel workbook, with a sheet for each table"
    )


def run(args: argparse.Namespace) -> int:
    from pynma.project.build import PROJECT_FILES
    from pynma.project.starting.as_files import project_files
    from pynma.project.starting.as_workbook import project_workbook

    folder = Path(args.folder)
    files = {"analysis.xlsx": project_workbook()} if args.workbook else project_files()
    for name in (*PROJECT_FILES, *files):
        if (folder / name).exists():
            raise InputError(f"{folder / name} is there already. Name another folder.")
    write_files({folder / name: content for name, content in files.items()})
    print(
        f"Wrote {folder / next(iter(files))}{', and its empty tables' * (len(files) > 1)}. Fill in "
        f"the tables that you have evidence for, then run: pynma build {argument(str(folder))}",
        file=sys.stderr,
    )
    return 0
