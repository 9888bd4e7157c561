"""What the costing tables share: a value with its uncertainty, a time, and a value given twice."""

from dataclasses import replace

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.declaration import Role
from pynma.data.tables.reading import Reading
from pynma.economics.inputs import checked_quantity
from pynma.economics.quantities import COSTING, Economics, Key, Quantity
from pynma.errors import InputError

SOURCE = Role("source | reference", "text", optional=True)


def uncertain(
    role: str, names: str, kind: str, optional: bool = True, says: str = ""
) -> dict[str, Role]:
    """The roles of a value, its standard error and its distribution. The first name leads."""
    stems = names.partition("|")[0].split()
    return {
        role: Role(names, kind, optional, says=says),
        f"{role}_se": Role(" ".join(f"{x}se se{x}" for x in stems), kind, True, says=says),
        f"{role}_distribution": Role(
            " ".join(f"{x}distribution {x}dist" for x in stems), "text", True
        ),
    }


def read_all(table: Reading) -> None:
    """So that every cell's fault is named at once, and none causes another in a row."""
    for role in table.columns:
        table[role]
    table.table.raise_faults()


def estimate(
    table: Reading, role: str, at: int, name: str, scale: float = 1, se: float = 0
) -> Quantity | None:
    """A row's value of the input ``name``, or None if it is blank. ``se`` is for a blank one."""
    mean, given_se = (float(table[x][at]) * scale for x in (role, f"{role}_se"))
    kind, what = table[f"{role}_distribution"][at].lower(), role.replace("_", " ")
    if np.isnan(mean):
        if given_se > 0:
            raise InputError(f"the {what} has a standard error, but no value. Fill it in.")
        return None
    se = se if np.isnan(given_se) else abs(given_se)
    if mean and not se and kind not in ("", "fixed"):
        raise InputError(
            f"the {what} has a {kind} distribution with no spread. Give {role}_se, or call it "
            "fixed."
        )
    # A distribution cannot move a value of 0, nor a proportion of 1.
    if not mean or (mean == 1 and (kind or COSTING[name].distribution) == "beta" and not se):
        kind, se = "fixed", 0
    quantity = checked_quantity(f"the {what}", COSTING[name], kind, mean + 0.0, se, low="", high="")
    return replace(quantity, source=source_of(table, at), sampled=bool(se))


def fixed(table: Reading, at: int, name: str, mean: float, **more: object) -> Quantity:
    return replace(COSTING[name], mean=float(mean), source=source_of(table, at), **more)  # type: ignore[arg-type]


def source_of(table: Reading, at: int) -> str:
    return table["source"][at] or table.table.file_name


def agree(found: Economics, key: Key, quantity: Quantity | None, what: str) -> None:
    """Keep a value that several rows may repeat, or leave blank."""
    if quantity is None:
        return
    first = found.setdefault(key, quantity)
    if (first.mean, first.se, first.distribution) != (
        quantity.mean,
        quantity.se,
        quantity.distribution,
    ):
        raise InputError(
            f"'{key[1]}' has another {what} in an earlier row. Give it once, or make them agree."
        )


def times(table: Reading, role: str) -> Floats:
    """A duration could as well be in days as in months, so its unit is never assumed."""
    if (table[role] > 0).any() and not table.states_time_unit:
        column = table.columns[role]
        raise InputError(
            f"{table.table.source}: '{column}' has no unit. Name it in the header, as in "
            f"'{column} (days)' or '{column} (months)'."
        )
    return table[role]
