"""The class of each treatment."""

from collections.abc import Sequence

import pandas as pd

from pynma.data.tables.columns import TREATMENT
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.words import fold

CLASS_TABLE = Declaration(
    "classes",
    {
        "treatment": Role(TREATMENT, "name"),
        "class": Role("class classname trtclass treatmentclass drugclass", "name"),
    },
    most_rows=2_000,
)


def read_classes(source: Source, treatments: Sequence[str]) -> dict[str, str]:
    """By treatment. The table may list treatments that the network lacks."""
    with Reading(source, CLASS_TABLE) as table:
        rows = pd.DataFrame({role: table[role] for role in CLASS_TABLE.roles})
        twice = rows.duplicated("treatment") & ~rows.duplicated()
        table.refuse(twice, "treatment", "'{}' is in two classes", "Keep one row for it.")
        for name in treatments:
            misspelt = (rows["treatment"].map(fold) == fold(name)) & (rows["treatment"] != name)
            table.refuse(misspelt, "treatment", "the data have no '{}'", f"Spell it '{name}'.")
    return dict(sorted(zip(rows["treatment"], rows["class"], strict=True)))
