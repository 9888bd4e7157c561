"""Where a set of curves came from, in words that every output can show."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from pynma.errors import InputError
from pynma.notices import CONVERGENCE, Notice, warnings_among

if TYPE_CHECKING:
    import pandas as pd

_LONGEST = {"endpoint": 60, "title": 200}


@dataclass(frozen=True)
class Labels:
    """What the user calls an analysis."""

    endpoint: str = ""
    title: str = ""

    def changed(self, endpoint: object = None, title: object = None) -> "Labels":
        given = {"endpoint": endpoint, "title": title}
        texts = {
            name: " ".join(str(text).split()) for name, text in given.items() if text is not None
        }
        for name, text in texts.items():
            if len(text) > _LONGEST[name]:
                raise InputError(f"--{name} has over {_LONGEST[name]} characters. Shorten it.")
        return replace(self, **texts)


NO_LABELS = Labels()


@dataclass(frozen=True)
class Provenance:
    data: str  # "nsclc.csv: 4 studies, 4 treatments, 1,412 patients"
    checksum: str
    time_unit: str
    model: str
    seed: int
    chains: int
    versions: Mapping[str, str]
    converged: bool
    clean: bool  # converged, and precise enough to report
    convergence: str  # in plain words, with what to try where it is poor
    notices: tuple[Notice, ...] = ()  # all of them: convergence, the fit, the data, and notes
    name: str = "Model"  # of the kind of model, for a list
    prose: str = ""  # the model and its data, in sentences
    links: tuple[str, ...] = ()  # what each direct comparison rests on, unless all are patients
    labels: Labels = NO_LABELS
    arms: "pd.DataFrame | None" = field(default=None, compare=False)  # see ``arms_with_ends``

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """About the data and the fit, other than convergence."""
        return tuple(x for x in warnings_among(self.notices) if x.kind not in CONVERGENCE)

    @property
    def methods(self) -> tuple[str, ...]:
        """Notes on how the evidence entered the model."""
        return tuple(notice.limitation for notice in self.notices if notice.kind == "method")


def seed_of(source: Provenance, stream: int | str) -> int:
    """The data seed it too, so that two endpoints fitted with one seed are not in step."""
    key = f"{source.seed} {source.checksum} {stream}"
    return int.from_bytes(hashlib.sha256(key.encode()).digest())
