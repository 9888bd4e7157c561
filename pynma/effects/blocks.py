"""Parameters as named blocks, and their posterior draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints

SCALAR = ("",)  # the labels of a block that is one number


@dataclass(frozen=True, eq=False)
class Draws:
    """Each block's draws, chain after chain along the first axis, and its labels along the second.

    A block that the model lacks is there too, with no labels.
    """

    blocks: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.blocks.values())))

    def __getitem__(self, block: str) -> Floats:
        return self.blocks[block]

    def take(self, draws: slice | Ints) -> "Draws":
        return Draws({name: values[draws] for name, values in self.blocks.items()})

    def spread(self, count: int) -> "Draws":
        """About this many, evenly spaced."""
        return self.take(slice(None, None, max(1, len(self) // count)))

    def replacing(self, **blocks: Floats) -> "Draws":
        return Draws({**self.blocks, **blocks})


@dataclass(frozen=True)
class Blocks:
    """Several blocks' labels. Only this class knows how they line up in one of Stan's vectors."""

    labels: Mapping[str, Sequence[str]]

    def __len__(self) -> int:
        return len(self.owners)

    @cached_property
    def owners(self) -> list[str]:
        """The block of each place, which is also the name of its prior."""
        return [block for block, labels in self.labels.items() for _ in labels]

    @cached_property
    def names(self) -> list[str]:
        """As users see them: ``d[ABCP]``, or ``tau``."""
        each = [(block, label) for block, labels in self.labels.items() for label in labels]
        return [f"{block}[{label}]" if label else block for block, label in each]

    def places(self, block: str) -> Ints:
        return np.flatnonzero([owner == block for owner in self.owners])

    def matrix(self, columns: Mapping[str, Floats]) -> Floats:
        """A design matrix over the whole vector, from one for each of some blocks."""
        matrix = np.zeros((len(next(iter(columns.values()))), len(self)))
        for block, values in columns.items():
            matrix[:, self.places(block)] = values
        return matrix

    def split(self, vectors: Floats) -> dict[str, Floats]:
        return {block: vectors[:, self.places(block)] for block in self.labels}

    def named(self, draws: Draws) -> dict[str, Floats]:
        columns = np.hstack([draws[block] for block in self.labels]).T
        return dict(zip(self.names, columns, strict=True))


def combine(columns: Mapping[str, Floats], draws: Draws) -> Floats:
    """Draws × rows, from a design matrix of those rows for each of some blocks."""
    return np.sum([draws[block] @ values.T for block, values in columns.items()], axis=0)
