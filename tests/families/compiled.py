"""A Stan program compiled as C++, as CmdStan would, beside the embedded engine."""

import importlib.util
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pynma.resources import resource
from pynma.sampling.embedded import log_density
from pynma.sampling.engine import stan_program


def compile_in(folder, program):
    httpstan = importlib.util.find_spec("httpstan")
    if httpstan is None or shutil.which("g++") is None:
        pytest.skip("needs g++, and stanc with Stan's headers: pip install --no-deps httpstan")
    stan = Path(httpstan.origin).parent
    subprocess.run(
        [stan / "stanc", f"--o={folder / 'model.hpp'}", resource("stan", f"{program}.stan")],
        check=True,
    )
    flags = ["-std=c++17", "-O0", "-w", "-pthread", "-D_REENTRANT", "-D_GLIBCXX_USE_CXX11_ABI=0"]
    paths = [f"-I{folder}", f"-I{stan / 'include'}", f"-L{stan / 'lib'}"]
    source = Path(__file__).with_name("density_driver.cpp")
    linking = ["-ltbb", f"-Wl,-rpath,{stan / 'lib'}", "-o", folder / program]
    subprocess.run(["g++", *flags, *paths, source, *linking], check=True)
    return folder / program


def on_both_engines(compiled, data, points):
    """The log density and its gradient at each point: from C++, then from the embedded engine."""
    file = compiled.with_name("data.json")
    file.write_text(json.dumps(data, default=lambda value: value.tolist()))
    lines = "\n".join(" ".join(map(repr, point.tolist())) for point in points)
    printed = subprocess.run([compiled, file], input=lines, text=True, capture_output=True)
    assert printed.returncode == 0, printed.stderr
    embedded = log_density(stan_program(compiled.name), data)
    return np.loadtxt(printed.stdout.splitlines()), [np.hstack(embedded(each)) for each in points]
