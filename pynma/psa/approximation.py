"""One multivariate normal for all of a population's curves, which a spreadsheet can sample."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, logit, logsumexp

from pynma.arrays import Floats
from pynma.curves.hazards import FormulaHazards
from pynma.errors import require_one_of
from pynma.settings.outputs import APPROXIMATIONS

_SUREST_CURE = 1e-12  # keeps the logit of a cured fraction finite


@dataclass(frozen=True)
class VectorLayout:
    """How the curves' parameters line up in one vector.

    ``anchored`` has θ, treatment by treatment. ``joint`` and ``separate``, for splines, have α*,
    treatment by treatment, and then every η. Under proportional hazards, where those would be
    singular, ``anchored`` has the first treatment's θ and then the others' log hazard ratios
    against it, and α* stands only once. The logits of any cured fractions come last.
    """

    kind: str
    treatments: int
    size: int  # of one curve's θ
    proportional: bool
    cured: bool

    def __post_init__(self) -> None:
        require_one_of("approximation", self.kind, APPROXIMATIONS)

    @property
    def shapes(self) -> int:
        """How many treatments have coefficients of their own."""
        return 1 if self.proportional else self.treatments

    @property
    def coefficients(self) -> int:
        """How many of the first places hold θ or α*."""
        return self.shapes * (self.size - (self.kind != "anchored"))

    @property
    def before_cure(self) -> int:
        return self.shapes * (self.size - 1) + self.treatments

    @property
    def dimensions(self) -> int:
        return self.before_cure + self.cured * self.treatments

    def pack(self, hazards: FormulaHazards) -> Floats:
        """Draws × dimensions."""
        theta = hazards.theta
        shapes = theta[:, : self.shapes]
        if self.kind == "anchored":
            parts = [shapes, theta[:, self.shapes :, 0] - theta[:, :1, 0]]
        else:
            parts = [shapes[..., 1:] - shapes[..., :1], logsumexp(theta, axis=-1)]
        if hazards.cure is not None:
            parts.append(logit(hazards.cure.clip(_SUREST_CURE, 1 - _SUREST_CURE)))
        return np.hstack([part.reshape(len(theta), -1) for part in parts])

    def unpack(self, vectors: Floats, like: FormulaHazards) -> FormulaHazards:
        """The hazards that vectors stand for, on the basis and background of ``like``."""
        shapes, levels, cure = np.split(vectors, [self.coefficients, self.before_cure], axis=1)
        theta = shapes.reshape(len(vectors), self.shapes, -1)
        if self.kind != "anchored":
            theta = np.pad(theta, [(0, 0), (0, 0), (1, 0)])
            theta = theta - logsumexp(theta, axis=-1, keepdims=True) + levels[..., None]
        elif self.proportional:
            theta = theta + np.pad(levels, [(0, 0), (1, 0)])[..., None] * like.direction
        return replace(like, theta=theta, cure=expit(cure) if self.cured else None)


@dataclass(frozen=True, eq=False)
class NormalApproximation:
    """The posterior's mean, and the lower-triangular factor of its covariance."""

    mean: Floats
    chol: Floats

    @classmethod
    def of(cls, vectors: Floats, layout: VectorLayout) -> Self:
        mean = vectors.mean(axis=0)
        blocks = [layout.coefficients] if layout.kind == "separate" else []
        chol, start = np.zeros((len(mean), len(mean))), 0
        for block in np.split(vectors - mean, blocks, axis=1):
            end = start + block.shape[1]
            chol[start:end, start:end] = _cholesky(block)
            start = end
        return cls(mean, chol)

    @property
    def cov(self) -> Floats:
        return self.chol @ self.chol.T

    def sample(self, normals: Floats) -> Floats:
        return self.mean + normals @ self.chol.T


def _cholesky(centred: Floats) -> Floats:
    """By QR of the draws, which also works where their covariance is singular."""
    draws, dimensions = centred.shape
    upper = np.zeros((dimensions, dimensions))
    upper[: min(draws, dimensions)] = np.linalg.qr(centred, mode="r") / np.sqrt(max(draws - 1, 1))
    return upper.T * np.where(np.diag(upper) < 0, -1, 1) + 0.0
