"""What can be chosen about a workbook. This module is light, because ``--help`` reads it."""

from dataclasses import dataclass

from pynma.curves.provenance import Labels, Provenance
from pynma.files import PathLike


@dataclass(frozen=True)
class ExportOptions:
    """See ``pynma.to_excel``. ``pynma.excel.limits.check_export`` validates them."""

    horizon: str | float = "40y"
    cycle: str | float = "1m"
    iterations: int = 1000
    approximation: str = "anchored"
    prefix: str | None = None
    template: PathLike | None = None
    lambdas: bool = False
    lean: bool = False
    endpoint: str | None = None  # this and the title are the fit's, unless given
    title: str | None = None

    def labels(self, source: Provenance) -> Labels:
        return source.labels.changed(self.endpoint, self.title)
