"""Fits that many tests share. Each is made once a run, whichever worker asks first."""

import gc
import hashlib
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from filelock import FileLock

import pynma
from tests.excel.libreoffice import LibreOffice, why_unavailable
from tests.seeds import shift_the_sampler
from tests.shared import shared_path

shift_the_sampler()
# As the command does: a workbook makes millions of objects, and few of them are garbage.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def fit_once(tmp_path_factory):
    """``fit_once(name, make_network, **options)``; the fit's ``path`` is its saved file."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent

    def fit(name, make_network, **options):
        key = hashlib.sha256(repr(sorted(options.items())).encode()).hexdigest()[:12]
        path = folder / f"{name}-{key}.pynma"
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                pynma.fit(make_network(), progress=False, **options).save(path)
        result = pynma.load_fit(path)
        result.path = path
        return result

    return fit


@pytest.fixture(scope="session")
def shared_fit(fit_once):
    """``shared_fit("nsclc", hazards="ph")`` fits ../shared/data/nsclc.csv."""

    def fit(name, **options):
        path = shared_path(f"data/{name}.csv")
        unit = "years" if name == "cetuximab" else None
        return fit_once(name, lambda: pynma.read_network(path, time_unit=unit), **options)

    return fit


@pytest.fixture(scope="session")
def example_fit(fit_once):
    return fit_once("example", pynma.example_network)


@pytest.fixture(scope="session")
def example_ph_fit(fit_once):
    return fit_once("example", pynma.example_network, hazards="ph")


@pytest.fixture(scope="session")
def libreoffice():
    """One headless LibreOffice for each test worker."""
    if reason := why_unavailable():
        pytest.skip(reason)
    with LibreOffice() as office:
        yield office
