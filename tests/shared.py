"""Real data and reference results, which live beside the checkout and are never copied into it."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_path(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}, which cannot be distributed with the project")
    return path


def reference(name):
    return json.loads(shared_path(f"reference/{name}.json").read_text(encoding="utf-8"))
