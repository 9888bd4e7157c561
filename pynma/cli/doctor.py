"""``pynma doctor``: whether an installation works, and what to mend."""

import argparse
import platform
import sys
import tempfile
import warnings
from collections.abc import Callable
from importlib import import_module, metadata
from pathlib import Path

from pynma import __version__
from pynma.errors import InputError

_PACKAGE = "pynma-survival"
_COMPILED = (
    "numpy",
    "scipy.special",
    "pandas",
    "matplotlib.ft2font",
    "pyreadstat",
    "python_calamine",
)
_AFRESH = "Install pynma again in a new virtual environment."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(args: argparse.Namespace) -> int:
    print(f"pynma {__version__}, Python {platform.python_version()} at {sys.executable}")
    checks: dict[str, Callable[[], str]] = {
        "Libraries": _libraries,
        "Fitting and writing": _whole_job,
        "CmdStan": _cmdstan,
        "Excel add-in": _addin,
    }
    faults = 0
    for name, check in checks.items():
        try:
            print(f"ok    {name}: {check()}", flush=True)
        except Exception as error:  # a broken installation can fail in any way
            known = isinstance(error, InputError)
            print(f"MEND  {name}: {error if known else f'{error!r}. {_AFRESH}'}", flush=True)
            faults += 1
    print(f"{faults} to mend." if faults else "Nothing to mend.")
    return int(faults > 0)


def _libraries() -> str:
    from packaging.requirements import Requirement

    if sys.platform == "win32" and "ARM64" in sys.version:
        raise InputError("The Stan engine has no build for ARM. Install the x64 Python instead.")
    try:
        needed = [
            each for each in map(Requirement, metadata.requires(_PACKAGE) or ()) if not each.marker
        ]
    except metadata.PackageNotFoundError:
        raise InputError("pynma is not installed. In its folder, run: pip install .") from None
    wrong = {}
    for each in needed:
        try:
            if not each.specifier.contains(found := metadata.version(each.name), prereleases=True):
                wrong[f'"{each}"'] = f"{each.name} is {found}"
        except metadata.PackageNotFoundError:
            wrong[f'"{each}"'] = f"{each.name} is missing"
    if wrong:
        raise InputError(
            f'{", ".join(wrong.values())}. Run: "{sys.executable}" -m pip install {" ".join(wrong)}'
        )
    for module in _COMPILED:
        import_module(module)
    return f"all {len(needed)} have versions that pynma supports."


def _whole_job() -> str:
    """An exponential model, whose hazard ratio has a closed form."""
    import numpy as np

    import pynma

    network = pynma.Network(pynma.example_network().patients.query("study == 'SIM-1'"))
    totals = network.patients.groupby("treatment")[["status", "time"]].sum()
    expected = float(np.diff(np.log(totals["status"] / totals["time"]))[0])
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(prefix="pynma-") as folder:
        warnings.simplefilter("ignore")
        fit = pynma.fit(
            network, family="exponential", reference=network.treatments[0], progress=False
        )
        found = fit.draws()[f"d[{network.treatments[1]}]"].mean()
        if not abs(found - expected) < 0.03:
            raise InputError(
                f"a log hazard ratio of {expected:.3f} came out as {found:.3f}. {_AFRESH}"
            )
        fit.population().to_excel(Path(folder, "model.xlsm"), horizon="2y", iterations=20)
    return "a test fit gives the known answer, and its workbook was written."


def _cmdstan() -> str:
    from pynma.sampling.cmdstan import CmdStanEngine

    try:
        return f"version {CmdStanEngine().version()['CmdStan']}."
    except InputError:
        return "no usable one was found. Only --engine cmdstan needs it."


def _addin() -> str:
    from pynma.excel.addin.install import check_installed

    return check_installed()
