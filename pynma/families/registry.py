"""Every family, by its name in ``--family``."""

from pynma.effects.design import Design
from pynma.families.model import Model
from pynma.families.mspline.model import SplineModel
from pynma.families.parametric.design import KINDS
from pynma.families.parametric.model import ParametricModel
from pynma.families.ratios_only import RatiosModel

FAMILIES: dict[str, type[Model]] = {"mspline": SplineModel, **dict.fromkeys(KINDS, ParametricModel)}


def model_class(design: Design) -> type[Model]:
    return FAMILIES[design.spec.family] if design.studies else RatiosModel
