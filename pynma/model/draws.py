"""Posterior draws of the model's own parameters, chain after chain along the first axis."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_softmax

from pynma.arrays import Floats, Ints
from pynma.model.design import Design


@dataclass(frozen=True, eq=False)
class Draws:
    fixed: Floats  # × Design.fixed_names
    scales: Floats  # × Design.scale_names
    baselines: Floats  # × Design.baselines × basis functions: α* − φ, after a leading 0
    walks: Floats  # × Design.walk_names × basis functions, after a leading 0
    arm_effects: Floats  # × Design.arms: δ − d

    def __len__(self) -> int:
        return len(self.fixed)

    def arrays(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, draws: slice | Ints) -> "Draws":
        return Draws(**{name: values[draws] for name, values in self.arrays().items()})

    def log_alpha(self, design: Design, study: str, baseline: Ints, shape_design: Floats) -> Floats:
        """Log spline coefficients, draws × rows × the study's basis functions."""
        logits = design.prior_logits(study) + self.baselines[:, baseline]
        used = np.flatnonzero(shape_design.any(axis=0))
        if len(used):
            logits += shape_design[:, used] @ self.walks[:, used]
        return log_softmax(logits[..., : design.bases[study].size], axis=-1)

    def named(self, design: Design) -> dict[str, Floats]:
        """The parameters that summaries list."""
        named = dict(zip(design.fixed_names, self.fixed.T, strict=True))
        named |= dict(zip(design.scale_names, self.scales.T, strict=True))
        effects = slice(len(design.studies), len(design.studies) + len(design.contrasts))
        for (study, treatment), arm in design.arms.items():
            if self.arm_effects[:, arm].any():
                mean = self.fixed[:, effects] @ design.arm_design[arm, effects]
                named[f"delta[{study}: {treatment}]"] = mean + self.arm_effects[:, arm]
        return named
