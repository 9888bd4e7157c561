"""The Stan program compiles as C++, and there has the embedded engine's density and gradient."""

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
from tests.families.mspline.kinds import KINDS, stan_inputs


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    httpstan = importlib.util.find_spec("httpstan")
    if httpstan is None or shutil.which("g++") is None:
        pytest.skip("needs g++, and stanc with Stan's headers: pip install --no-deps httpstan")
    stan, folder = Path(httpstan.origin).parent, tmp_path_factory.mktemp("compiled")
    subprocess.run(
        [stan / "stanc", f"--o={folder / 'model.hpp'}", resource("stan", "mspline_nma.stan")],
        check=True,
    )
    flags = ["-std=c++17", "-O0", "-w", "-pthread", "-D_REENTRANT", "-D_GLIBCXX_USE_CXX11_ABI=0"]
    paths = [f"-I{folder}", f"-I{stan / 'include'}", f"-L{stan / 'lib'}"]
    source = Path(__file__).with_name("density_driver.cpp")
    linking = ["-ltbb", f"-Wl,-rpath,{stan / 'lib'}", "-o", folder / "density"]
    subprocess.run(["g++", *flags, *paths, source, *linking], check=True)
    return folder / "density"


@pytest.mark.parametrize("kind", KINDS)
def test_cpp_agrees_with_the_embedded_engine(compiled, kind, tmp_path):
    data, change = stan_inputs(kind, nodes=5)
    (tmp_path / "data.json").write_text(json.dumps(data, default=lambda value: value.tolist()))
    points = np.random.default_rng(0).normal(0, 0.5, (3, sum(change.sizes.values())))
    lines = "\n".join(" ".join(map(repr, point.tolist())) for point in points)
    printed = subprocess.run(
        [compiled, tmp_path / "data.json"], input=lines, text=True, capture_output=True
    )
    assert printed.returncode == 0, printed.stderr
    embedded = log_density(stan_program("mspline_nma"), data)
    expected = [np.hstack(embedded(point)) for point in points]
    np.testing.assert_allclose(np.loadtxt(printed.stdout.splitlines()), expected, atol=1e-8)
