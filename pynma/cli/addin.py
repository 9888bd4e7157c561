"""``pynma addin``."""

import argparse
from pathlib import Path

from pynma.errors import InputError
from pynma.files import write_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        choices=("build", "install", "remove"),
        help="build writes the file; install also makes Excel load it (Windows and macOS)",
    )
    parser.add_argument("--out", metavar="FILE", help="for build (default: pynma.xlam)")


def run(args: argparse.Namespace) -> int:
    from pynma.excel.addin.build import build_addin
    from pynma.excel.addin.install import install, remove

    if args.action == "build":
        out = Path(args.out or "pynma.xlam")
        if out.suffix.lower() != ".xlam":
            raise InputError(f"An add-in's name must end in .xlam, and {out} does not.")
        write_bytes(out, build_addin())
        print(f"Wrote {out}")
    elif args.out is not None:
        raise InputError(f"--out goes with build. {args.action} uses Excel's own folder.")
    elif args.action == "install":
        print(f"Installed {install()}. Restart Excel to see the pynma tab.")
    else:
        removed = remove()
        print(f"Removed {removed}." if removed else "The add-in was not installed.")
    return 0
