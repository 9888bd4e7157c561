"""What counts, hazard ratios, baseline studies and classes cannot do, and what must be said."""

from pynma.data.kinds import WEIGHTED
from pynma.data.network import separate
from pynma.effects.borrowing import landmark_studies, published_pairs, ratio_follow_up
from pynma.effects.design import Design
from pynma.effects.evidence import Evidence
from pynma.effects.spec import ModelSpec
from pynma.effects.visits import describe_visits, visit_schedules
from pynma.errors import InputError, listed
from pynma.notices import Notice


def refuse_for_evidence(evidence: Evidence, spec: ModelSpec) -> None:
    network, external = evidence.network, evidence.outside
    ratios, cohorts = list(network.contrasts["study"].unique()), network.baseline_studies
    on_shape = spec.shape_covariates or spec.shape_modifiers or spec.stratify_by
    own = network.arms[network.arms["study"].isin(cohorts)].set_index("study")["treatment"]
    for applies, reason in (
        (
            len(network.counts) and spec.covariates,
            f"The counts of {listed(network.counts['study'].unique(), 4)} carry no covariates. "
            "Leave out the covariates, or those studies with --exclude-study.",
        ),
        (
            ratios and (spec.modifiers or on_shape),
            f"The hazard ratios of {listed(ratios, 4)} carry no covariates, so they cannot be "
            "adjusted. Use only --prognostic, or leave those studies out with --exclude-study.",
        ),
        (
            ratios and spec.hazards == "stratified",
            f"--hazards stratified gives each arm a curve of its own, and {listed(ratios, 4)} "
            "gave only hazard ratios. Use --hazards ph or nph.",
        ),
        (
            cohorts and on_shape,
            "A baseline study cannot take covariates on the shape, or strata. Use only "
            "--prognostic and --modifiers.",
        ),
        (
            external is not None and external["study"].isin(ratios).any(),
            f"{evidence.outside_flags} has rows for a study that gave only hazard ratios, and so "
            f"has no curve. Give them to a study with patients or counts.",
        ),
        (
            external is not None
            and any(
                own.get(row.study, row.treatment) != row.treatment for row in external.itertuples()
            ),
            f"{evidence.outside_flags} has rows for a baseline study on another treatment than its "
            f"own, and they would move the relative effects. Delete those rows.",
        ),
        (
            spec.class_effects != ModelSpec.class_effects and not evidence.classes,
            "--class-effects needs the classes. Give them with --classes FILE.",
        ),
    ):
        if applies:
            raise InputError(reason)
    for name in spec.covariates:
        values = network.patients.reindex(columns=["study", name])
        if lacking := sorted(set(values["study"][values[name].isna()]) & set(cohorts)):
            raise InputError(
                f"The baseline study '{lacking[0]}' lacks '{name}' for some or all of its "
                f"patients. Add it, or leave the covariate out."
            )


def evidence_cautions(design: Design, constant: bool) -> list[Notice]:
    """``constant`` says whether the model's hazard ratios are."""
    network, found = design.network, []
    apart = separate(network)
    if weighted := [study for study, kind in apart.evidence.items() if kind == WEIGHTED]:
        arms = apart.arms[apart.arms["study"].isin(weighted)]
        sizes = "; ".join(
            f"{arm['treatment']} in {arm['study']}, {arm['effective_size']:.1f} of "
            f"{arm['patients']:,.0f}"
            for arm in arms.to_dict("records")
        )
        found.append(
            Notice(
                "weights",
                f"Weighted patients count for their effective sample size ({sizes}). The "
                "intervals are approximate: they leave out the uncertainty of the weights.",
            )
        )
    if (coarse := landmark_studies(network)) and design.spec.family != "exponential":
        found.append(
            Notice(
                "assumption",
                f"Counts at one landmark ({listed(coarse, 4)}) say nothing of the hazard's shape. "
                "In those populations the curve is evidence at that time alone.",
            )
        )
    if design.spec.visits:
        places = describe_visits(visit_schedules(network.patients), network.time_unit)
        found.append(
            Notice(
                "assumption",
                "An event on a visit is taken to lie between that and the visit before, in "
                f"{'; '.join(places)}.",
                "Check these against the trials' schedules.",
                setting="visits",
            )
            if places
            else Notice(
                "no-effect",
                "Allowing for visits changes nothing: no arm has most of its events on a few "
                "times.",
                "Leave out --visits.",
                setting="visits",
            )
        )
    if design.hosts and design.spec.covariates:
        found.append(
            Notice(
                "assumption",
                "The published hazard ratios are taken as adjusted for the covariates. An "
                "unadjusted one is nearer 1.",
            )
        )
    return found + _ratio_cautions(design, constant) + _class_cautions(design)


def _ratio_cautions(design: Design, constant: bool) -> list[Notice]:
    network, found = design.network, []
    common = design.classes.values() if design.spec.class_effects == "common" else ()
    ties = [pair for pair in design.alike.items() if not any({*pair} <= {*own} for own in common)]
    if ties:
        found.append(
            Notice(
                "assumption",
                "Hazard ratios and landmark counts do not say how an effect changes with time. "
                "So these are held constant, as a hazard ratio or, in an accelerated family, a "
                f"time ratio: {', '.join((f'{k} against {other}' for k, other in ties))}.",
            )
        )
    if design.hosts and not constant:
        ends, unit = ratio_follow_up(network), network.time_unit
        each = [
            f"{j} ({ends[j]:.3g} {unit}, on the baseline of {host})"
            for j, host in design.hosts.items()
        ]
        found.append(
            Notice(
                "method",
                "The model's hazard ratios can change with time, so each published one is "
                "matched to their event-weighted average over its study's follow-up: "
                f"{'; '.join(each)}.",
            )
        )
    unknown = network.contrasts["study"][network.contrasts["follow_up"].isna()].unique()
    if design.hosts and len(unknown):
        found.append(
            Notice(
                "assumption",
                f"No follow-up is given for {listed(unknown, 6)}, so the evidence there is taken "
                f"to end at the other trials' median, {ratio_follow_up(network)[unknown[0]]:.3g} "
                f"{network.time_unit}.",
                "Add a column follow_up to the hazard ratios.",
                setting="contrasts",
            )
        )
    return found


def uncentred_cautions(design: Design) -> list[Notice]:
    """For a stored fit from before shapes were centred on their comparators'."""
    if not design.hosts or not (design.spec.hazards == "nph" or design.spec.cure):
        return []
    if design.spec.family == "mspline" and design.needs_centring:
        names = [name for group in design.shape_groups.shifted for name in group]
    else:
        # In a study of several arms, a shape could be tied to an arm that was not its comparator.
        network, owner = design.network, design.alike
        known = set(network.arms["treatment"][network.arms["patients"].notna()])
        tied = [p for p in published_pairs(network) if len({owner.get(k, k) for k in p}) == 1]
        names = [k for k in design.treatments if k not in known.union(*tied)]
    if not names:
        return []
    return [
        Notice(
            "refit",
            "This fit needs a refit. An earlier pynma did not centre the shape of "
            f"{listed(names, 6)} on that of the comparator in the published hazard ratios, so "
            "those ratios may have a false trend over time, and survival may be far out.",
            "Fit it again.",
        )
    ]


def _class_cautions(design: Design) -> list[Notice]:
    given, spec, found = design.evidence.classes, design.spec, []
    if not given or spec.ume:
        return []
    if absent := [name for name in design.treatments if name not in given]:
        unused = [name for name in given if name not in design.treatments]
        lacking = f"It lists {listed(unused, 6)}, which the data lack. " * bool(unused)
        found.append(
            Notice(
                "assumption",
                f"No class is given for {listed(absent)}, so each stands alone.",
                f"If that is not meant, add rows to --classes. {lacking}".strip(),
                setting="classes",
            )
        )
    own = given.get(design.treatments[0])
    if (
        spec.class_effects == "exchangeable"
        and own
        and sum(given.get(k) == own for k in design.treatments) > 1
    ):
        found.append(
            Notice(
                "assumption",
                f"The reference has no effect of its own, so it is left out of the class '{own}'.",
                "To keep that class whole, choose a --reference that stands alone.",
                setting="reference",
            )
        )
    if not design.classes:
        found.append(
            Notice(
                "no-effect",
                "The classes change nothing: no class has two treatments with effects.",
                "Check --classes, or leave it out.",
                setting="classes",
            )
        )
    return found
