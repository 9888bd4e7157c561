"""Which long-term assumptions a book has the working for."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Self

from pynma.curves.scenario import Scenario


@dataclass(frozen=True)
class StepsInForce:
    """A full book has them all, each behind its switch."""

    learned: bool = True
    rule: bool = True  # for hazard ratios past the evidence
    waning: bool = True
    floor: bool = True
    plateau: bool = True
    cure: bool = True

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], plain: bool = True) -> Self:
        used = [
            (x.learned, x.past_evidence != "model", x.wane, x.floor, x.plateau, x.cure_at)
            for x in scenarios
        ]
        return cls(*map(any, zip(*used, strict=True))) if plain else cls()

    @property
    def any(self) -> bool:
        return any(astuple(self))

    @property
    def key_times(self) -> bool:
        """Whether the curves are read between the cycles."""
        return self.learned or self.rule or self.waning

    @property
    def tail_normals(self) -> bool:
        return self.learned or self.plateau

    def covers(self, scenario: Scenario) -> bool:
        needed = astuple(self.of([scenario]))
        return all(has >= needs for has, needs in zip(astuple(self), needed, strict=True))

    def has_input(self, name: str) -> bool:
        steps = {
            ("nma_extrapolation", "nma_learned_"): self.learned,
            ("nma_past_evidence",): self.rule,
            ("nma_wane_",): self.waning,
            ("nma_floor", "nma_age", "nma_male_share", "nma_smr"): self.floor,
            ("nma_plateau",): self.plateau,
            ("nma_cure_at",): self.cure,
        }
        return all(has for starts, has in steps.items() if name.startswith(starts))
