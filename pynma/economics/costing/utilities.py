"""Utilities by state, by being on treatment, or by time to death."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pynma.economics.quantities import (
    BY_BEING_TREATED,
    BY_STATE,
    BY_TIME_TO_DEATH,
    NOT_USED,
    SHARED,
    STATE_UTILITIES,
    TREATMENT_UTILITIES,
    UTILITY_BASIS,
    Economics,
    utility_named,
    years_to_death,
)
from pynma.errors import InputError, listed

_LONGEST_BAND = 10  # years


@dataclass(frozen=True)
class DeathBand:
    name: str  # of its utility
    start: float  # years before death
    end: float | None


def death_bands(economics: Economics) -> list[DeathBand]:
    """Nearest to death first. The last has no end."""
    named = {name: band for name, _ in economics if (band := years_to_death(name))}
    names = sorted(named, key=named.__getitem__)
    edges = [0.0, *(named[name][1] for name in names[:-1])]
    return [DeathBand(*band) for band in zip(names, edges, [*edges[1:], None], strict=False)]


def with_utilities(economics: Economics, given: Economics, treatments: Sequence[str]) -> Economics:
    """Each set that was given is whole, and the basis offers those sets."""
    economics, names = dict(economics), dict.fromkeys(name for name, _ in given)
    for name in filter(utility_named, names):
        if (name, "") in given:
            continue
        economics.pop((name, ""), None)
        lacking = [k for k in treatments if (name, k) not in given]
        if lacking and name not in STATE_UTILITIES:
            raise InputError(
                f"--inputs gives {name} for some treatments, but not for {listed(lacking)}. Add a "
                "row with no treatment, which serves the rest."
            )
        economics |= {(name, k): replace(SHARED[name], for_all=True) for k in lacking}
    bases = [BY_STATE]
    if not names.keys().isdisjoint(TREATMENT_UTILITIES):
        bases.append(BY_BEING_TREATED)
        if lacking := [name for name in list(TREATMENT_UTILITIES)[:2] if name not in names]:
            raise InputError(f"Utilities by being on treatment need {listed(lacking)} in --inputs.")
    if bands := sorted(filter(None, map(years_to_death, names))):
        bases.append(BY_TIME_TO_DEATH)
        _check_bands(bands)
    stated = economics.pop(("utility_basis", ""), None)
    basis = str(stated.shown) if stated else bases[-1]
    if basis not in bases:
        raise InputError(
            f"utility_basis is '{basis}', but --inputs has no such utilities. Add them."
        )
    if bases[1:]:
        economics["utility_basis", ""] = replace(
            stated or UTILITY_BASIS, choices=tuple(bases), mean=bases.index(basis) + 1
        )
    for key, quantity in economics.items():
        if basis != BY_STATE and key[0] in STATE_UTILITIES and quantity.placeholder:
            economics[key] = replace(quantity, mean=0, se=0, source=NOT_USED)
    return economics


def _check_bands(bands: Sequence[tuple[bool, float]]) -> None:
    ends, last = ([years for is_last, years in bands if is_last == x] for x in (False, True))
    apart = len({round(years, 9) for years in ends}) == len(ends)
    if not (ends and apart and ends[0] > 0 and len(last) == 1 and abs(last[0] - ends[-1]) < 1e-9):
        raise InputError(
            "The utilities by time to death in --inputs leave a gap, or overlap. Give each band's "
            "end once, and the last end again for the rest, as in utility_within_1m, "
            "utility_within_6m and utility_beyond_6m."
        )
    if ends[-1] > _LONGEST_BAND:
        raise InputError(f"A band of time to death can end at {_LONGEST_BAND} years at most.")
