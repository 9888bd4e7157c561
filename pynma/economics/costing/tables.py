"""The costing tables together, checked against one another and against the other inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pynma.data.tables.sources import Source
from pynma.economics.costing.adverse_events import FIRST, AdverseEvents, read_adverse_events
from pynma.economics.costing.dosing import MEASURE_ROOM, DoseCosts, Dosing, read_dosing
from pynma.economics.costing.later_treatments import (
    LaterTreatments,
    check_costs,
    read_later_treatments,
)
from pynma.economics.costing.packs import read_prices
from pynma.economics.quantities import (
    BODY,
    PROGRESSION_SHARE,
    Economics,
    Key,
    in_order,
    treatments_of,
)
from pynma.economics.schedule import Schedule
from pynma.errors import InputError, warn
from pynma.notices import Notice


@dataclass(frozen=True, eq=False)
class Costing:
    doses: DoseCosts = field(default_factory=lambda: DoseCosts(Dosing(), {}))
    events: AdverseEvents = field(default_factory=AdverseEvents)
    later: LaterTreatments = field(default_factory=LaterTreatments)

    @property
    def dosing(self) -> Dosing:
        return self.doses.dosing

    def replaces(self, treatments: Sequence[str]) -> dict[Key, str]:
        """The inputs that must stay 0, since a table has them, and where in the table that is."""
        found: dict[Key, str] = {}
        for k in treatments:
            for dose in self.dosing.of(k)[::-1]:
                names = ["cost_treatment", "price_discount"]
                names += ["cost_administration"] * dose.has_administration
                found |= {(name, k): dose.place for name in names}
            if rows := self.later.after(k):
                found["cost_later_treatment", k] = rows[0].place
        return found


def read_costing(
    treatments: Sequence[str],
    currency: str,
    dosing: Source | None,
    prices: Source | None,
    adverse_events: Source | list[Source] | None,
    later_treatments: Source | None,
) -> Costing:
    if (dosing is None) != (prices is None):
        raise InputError("--dosing gives the doses, and --prices what their packs cost. Give both.")
    later, doses, events = LaterTreatments(), Dosing(), AdverseEvents()
    if later_treatments is not None:
        later = read_later_treatments(later_treatments, treatments, currency)
    if dosing is not None and prices is not None:
        names = list(dict.fromkeys([*treatments, *later.names]))
        doses = read_dosing(dosing, read_prices(prices, currency), names, currency)
    if adverse_events is not None:
        events = read_adverse_events(adverse_events, treatments, later.names, currency)
    costing = Costing(DoseCosts(doses, doses.economics), events, later)
    check_costs(later, costing.doses, events)
    return costing


def with_costing(
    economics: Economics, given: Economics, costing: Costing, schedule: Schedule
) -> tuple[Economics, Costing]:
    """The inputs with the tables' own, and without the placeholders that those replace."""
    treatments = treatments_of(economics)
    economics = economics | costing.dosing.economics
    economics |= costing.events.economics | costing.later.economics
    replaced = costing.replaces(treatments)
    for (name, k), place in replaced.items():
        quantity = economics[name, k]
        serves_others = quantity.for_all and any((name, x) not in replaced for x in treatments)
        in_schedule = (
            name in schedule.amounts and schedule.amounts[name][:, treatments.index(k)].any()
        )
        if in_schedule or ((name, k) in given and quantity.mean and not serves_others):
            raise InputError(
                f"{place}: {given_twice(name, k, '--schedule' if in_schedule else '--inputs')}"
            )
        table = "later treatments" if name == "cost_later_treatment" else "dosing"
        economics[name, k] = replace(
            quantity, mean=0, se=0, low=None, high=None, for_all=False, source=f"in the {table}"
        )
    for k in treatments:
        for name in ("cost_once", "qaly_loss") if costing.events.of(k, FIRST) else ():
            if economics[name, k].placeholder:
                source = "in the adverse events"
                economics[name, k] = replace(economics[name, k], mean=0, se=0, source=source)
        for dose in costing.dosing.of(k):
            if (
                economics["dose_intensity", k].mean
                != 1
                != economics["drug_intensity", dose.label].mean
            ):
                raise InputError(
                    f"{dose.place}: '{k}' has a dose intensity both here and in --inputs, and it "
                    "applies once. Keep one."
                )
        if costing.later.after(k):
            economics.setdefault(("progression_share", k), PROGRESSION_SHARE)
    _keep_those_in_use(economics, costing)
    economics = in_order(economics, treatments)
    return economics, replace(costing, doses=DoseCosts(costing.dosing, economics))


def given_twice(name: str, treatment: str, where: str) -> str:
    if name == "price_discount":
        return (
            f"'{treatment}' is costed by its doses, and has a price_discount in {where}. A "
            "discount belongs to a drug: give it in --prices, or as drug_discount in a scenario."
        )
    table = "--later-treatments" if name == "cost_later_treatment" else "--dosing"
    return f"'{treatment}' has {name} both by {table} and in {where}. Keep one."


def _keep_those_in_use(economics: Economics, costing: Costing) -> None:
    needed = {row.measure: row for row in costing.dosing.rows[::-1] if row.measure}
    for measure, row in needed.items():
        for name in (measure, f"{measure}_sd"):
            if (name, "") not in economics:
                raise InputError(
                    f"{row.place}: this dose needs {name}, the {BODY[name].label.lower()}. Add it "
                    "to --inputs."
                )
            given = economics[name, ""]
            most = max(MEASURE_ROOM * given.mean, given.ends[1])
            economics[name, ""] = replace(given, limits=(given.limits[0], float(f"{most:.12g}")))
    idle = [key for key in economics if key[0] in BODY and key[0].removesuffix("_sd") not in needed]
    idle += [
        (x, k) for x, k in economics if x == "progression_share" and not costing.later.after(k)
    ]
    dropped = {key[0] for key in idle if not economics.pop(key).for_all or not costing.later.rows}
    for name in sorted(dropped):
        user = "dose in --dosing" if name in BODY else "row of --later-treatments"
        warn(
            Notice(
                "no-effect", f"{name} changes nothing where no {user} needs it.", setting="inputs"
            )
        )
