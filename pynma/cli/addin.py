"""``pynma addin``."""

import argparse
from pathlib import Path

from pynma.errors import InputError
from pynma.files import check_writable, write_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        choices=("build", "install", "remove", "embed"),
        help="build writes the file; install also makes Excel load it (Windows and macOS); embed "
        "copies a model with the functions inside it",
    )
    parser.add_argument("model", nargs="?", metavar="MODEL", help="for embed: an .xlsx or .xlsm")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="for build (default: pynma.xlam) or embed (default: 'MODEL to send.xlsm')",
    )


def run(args: argparse.Namespace) -> int:
    from pynma.excel.addin.build import build_addin
    from pynma.excel.addin.install import install, remove

    if (args.action == "embed") != (args.model is not None):
        raise InputError("Only embed takes a workbook, and it needs one: pynma addin embed MODEL.")
    if args.action == "embed":
        _embed(Path(args.model), args.out)
    elif args.action == "build":
        out = Path(args.out or "pynma.xlam")
        if out.suffix.lower() != ".xlam":
            raise InputError(f"An add-in's name must end in .xlam, and {out} does not.")
        write_bytes(out, build_addin())
        print(f"Wrote {out}")
    elif args.out is not None:
        raise InputError(f"--out goes with build or embed. {args.action} uses Excel's own folder.")
    elif args.action == "install":
        print(f"Installed {install()}. Restart Excel to see the pynma tab.")
    else:
        removed = remove()
        print(f"Removed {removed}." if removed else "The add-in was not installed.")
    return 0


def _embed(model: Path, given: str | None) -> None:
    from pynma.excel.addin.embed import with_functions
    from pynma.excel.vba import UNBLOCKING

    out = Path(given or model.with_name(f"{model.stem} to send.xlsm"))
    if out.suffix.lower() != ".xlsm":
        raise InputError(f"A workbook with macros must end in .xlsm, and {out} does not.")
    check_writable(out, [model])
    write_bytes(out, with_functions(model))
    print(f"Wrote {out}, which needs no add-in.\nTell whoever gets it: {UNBLOCKING}")
