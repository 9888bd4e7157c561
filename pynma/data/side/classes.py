"""The class of each treatment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pynma.data.tables.columns import TREATMENT, aliases, recogniser, require, side_names
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.words import fold

_CLASS = aliases("class classname trtclass treatmentclass drugclass")


def read_classes(source: Source, treatments: Sequence[str]) -> dict[str, str]:
    """By treatment. The table may list treatments that the network lacks."""
    table = read_table(source, recogniser(TREATMENT, _CLASS))
    column, own = require(table, "treatment", TREATMENT), require(table, "class", _CLASS)
    rows = pd.DataFrame(
        {
            "treatment": side_names(table, column, "treatment"),
            "class": side_names(table, own, "class"),
        }
    )
    twice = rows.duplicated("treatment") & ~rows.duplicated()
    table.refuse(twice.to_numpy(), column, "'{}' is in two classes", "Keep one row for it.")
    spelt = {fold(name): name for name in treatments}
    for name in rows["treatment"]:
        if spelt.get(fold(name), name) != name:
            fix = f"Spell it '{spelt[fold(name)]}'."
            table.refuse(
                np.asarray(rows["treatment"] == name), column, "the data have no '{}'", fix
            )
    return dict(sorted(zip(rows["treatment"], rows["class"], strict=True)))
