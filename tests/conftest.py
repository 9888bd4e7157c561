"""Fits that many tests share. Each is made once a run, whichever worker asks first."""

import gc
import hashlib
import os
from pathlib import Path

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

# These start first, so that no worker is left alone with one at the end. Those that need no shared
# fit stand between the others, or two workers would wait on the same one.
SLOW_FILES = (
    "families/mspline/test_references.py",
    "cli/test_every_flag.py",
    "families/mspline/test_compiled.py",
    "families/test_evidence.py",
    "test_docs.py",
    "project/test_build.py",
    "excel/test_project_buttons.py",
    "excel/test_crossings.py",
    "test_examples.py",
    "cli/test_run.py",
    "families/parametric/test_fits.py",
    "excel/test_cea.py",
    "fitting/test_selection.py",
    "excel/test_models.py",
    "cli/test_evidence.py",
    "excel/test_appraisal.py",
    "families/mspline/test_recovery.py",
    "economics/test_analyses.py",
    "fitting/test_invariance.py",
    "excel/test_import_macro.py",
    "families/mspline/test_sampling.py",
    "families/mspline/test_calibration.py",
)


def pytest_collection_modifyitems(items):
    places = {Path(__file__).parent / name: place for place, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: places.get(item.path, len(places)))


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """The same for every worker."""
    folder = tmp_path_factory.getbasetemp()
    return folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder


@pytest.fixture(scope="session")
def fit_once(shared_folder):
    """``fit_once(name, make_network, **options)``; the fit's ``path`` is its saved file."""

    def fit(name, make_network, **options):
        key = hashlib.sha256(repr(sorted(options.items())).encode()).hexdigest()[:12]
        path = shared_folder / f"{name}-{key}.pynma"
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


@pytest.fixture
def text_only(monkeypatch):
    """Leaves a report's figures out, which saves most of its time."""
    monkeypatch.setattr("pynma.report.content.Document.figure", lambda *args: None)
