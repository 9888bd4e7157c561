import json
import shutil

import pytest
from filelock import FileLock

from pynma.project.work import workers
from pynma.report.content import Document
from tests.project.made_project import build, make


@pytest.fixture(scope="module", autouse=True)
def quickly():
    """In this process, and with no figures. The worked case has both."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "core_count", lambda: 1)
        patch.setattr(Document, "figure", lambda *args: None)
        yield


@pytest.fixture(scope="module")
def built(quickly, shared_folder):
    """A project and its first build, which no test may change."""
    folder, answer = shared_folder / "project", shared_folder / "project.json"
    with FileLock(shared_folder / "project.lock"):
        if not answer.exists():
            answer.write_text(json.dumps(build(make(folder))))
    return folder, json.loads(answer.read_text())


@pytest.fixture
def project(built, tmp_path):
    return shutil.copytree(built[0], tmp_path / "moved é")
