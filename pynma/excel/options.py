"""What can be chosen about a workbook."""

from dataclasses import dataclass

from pynma.curves.provenance import Labels, Provenance
from pynma.settings.model import LabelSettings
from pynma.settings.outputs import WorkbookSettings


@dataclass(frozen=True)
class ExportOptions(LabelSettings, WorkbookSettings):
    """``pynma.excel.limits.check_export`` validates them. Unset labels are the fit's."""

    def labels(self, source: Provenance) -> Labels:
        return source.labels.changed(self.endpoint, self.title)
