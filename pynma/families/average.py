"""A weighted average of fitted models. Each of its draws is a draw of one of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from pynma.arrays import Floats
from pynma.effects.blocks import SCALAR, Blocks, Draws
from pynma.families.model import Description, Model, Passage


@dataclass(frozen=True, eq=False)
class AverageModel(Model):
    """Its design is that of the member that predicts the fewest curves."""

    weights: Mapping[str, float] = field(default_factory=dict)  # by member
    method: str = "given"

    @property
    def parameters(self) -> Blocks:
        return Blocks({})

    @property
    def latent(self) -> dict[str, tuple[str, ...]]:
        return {"member": SCALAR, "draw": SCALAR}

    @property
    def proportional(self) -> bool:
        return False

    def named(self, draws: Draws) -> dict[str, Floats]:
        """Whether each draw is that member's, so that the means are the weights."""
        return {
            f"weight[{name}]": 1.0 * (draws["member"][:, 0] == n)
            for n, name in enumerate(self.weights)
        }

    def sample(self, *_: Any) -> NoReturn:
        raise TypeError("Only an average's members have parameters.")

    shapes = hazards = sample  # type: ignore[assignment]

    def describe(self) -> Description:
        how = {
            "stacking": "The weights maximise the leave-one-out log score of the mixture: stacking "
            "(Yao et al. 2018). They were chosen on these patients, so the average's LOOIC is a "
            "little too low.",
            "equal": "The weights are equal.",
            "given": "The analyst chose the weights.",
        }[self.method]
        return Description(
            name="Average",
            treatment_effects=f"Average of {len(self.weights)} models",
            curve=", ".join(f"{name} ({weight:.0%})" for name, weight in self.weights.items()),
            d_is="not defined in an average of models. Each weight is its model's share of the "
            "draws.",
            source="a weighted average of several fitted models",
            hazard=[
                Passage(
                    f"Each posterior draw is a whole draw of one model, in proportion to its "
                    f"weight. {how}"
                )
            ],
            shape=[],
            priors={},
            tail="Each model extrapolates {hazard} in its own way.",
        )
