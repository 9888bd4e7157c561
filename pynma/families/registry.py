"""Every family, by its name in ``--family``."""

from pynma.families.model import Model
from pynma.families.mspline.model import SplineModel
from pynma.families.parametric.design import KINDS
from pynma.families.parametric.model import ParametricModel

FAMILIES: dict[str, type[Model]] = {"mspline": SplineModel, **dict.fromkeys(KINDS, ParametricModel)}
