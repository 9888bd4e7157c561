"""Every family, by the name that ``--family`` takes."""

from pynma.families.model import Model
from pynma.families.mspline.model import SplineModel

FAMILIES: dict[str, type[Model]] = {"mspline": SplineModel}
