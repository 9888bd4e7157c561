"""Where the Stan programs, templates and add-in sources are."""

from pathlib import Path
from typing import Literal


def resource(folder: Literal["stan", "templates", "addin"], name: str = "") -> Path:
    """A shipped file: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / f"_{folder}"
    return (installed if installed.is_dir() else package.parent / folder) / name
