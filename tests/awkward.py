"""Seeded networks with the traits that upset spline models."""

import numpy as np

from tests.simulate import simulate

TRAITS = (
    "tiny arms",
    "an arm with no events",
    "a study with no events",
    "no censoring",
    "heavy ties",
    "everyone censored on one day",
    "follow-up differs tenfold",
    "time in days",
    "one study",
    "a lone very late time",
)


def awkward_network(seed):
    """A frame, its time unit and its traits: one in turn, and for every other ten a second."""
    rng = np.random.default_rng([seed, 2024])
    traits = {TRAITS[seed % len(TRAITS)]}
    if seed // len(TRAITS) % 2:
        traits.add(str(rng.choice(TRAITS)))
    if {"one study", "a study with no events"} <= traits:
        traits.remove("one study")
    studies = _studies(rng, 1 if "one study" in traits else rng.integers(2, 7))
    follow_up = {study: rng.uniform(18, 48) for study in studies}
    if "follow-up differs tenfold" in traits:
        follow_up = dict(zip(studies, np.geomspace(60, 6, len(studies)), strict=True))
    rate = {study: rng.uniform(0.03, 0.12) for study in studies}
    shape = {study: rng.uniform(-0.3, 0.6) for study in studies}
    effect = {k: rng.normal(0, 0.4, 2) for k in "ABCDEFGHIJKLMN"}

    def hazard(t, study, treatment, x):
        early, late = effect[treatment]
        return rate[study] * ((t + 0.3) / 8) ** shape[study] * np.exp(early + late * t / (t + 6))

    size = rng.integers(3, 9) if "tiny arms" in traits else rng.integers(40, 250)
    frame = simulate(hazard, studies, size, follow_up, seed=seed)
    end = frame["study"].map(follow_up)
    if "everyone censored on one day" in traits:
        frame["time"] = frame["time"].where(frame["status"] == 1, end)
    if "no censoring" in traits:
        frame["time"] += (1 - frame["status"]) * rng.exponential(12, len(frame))
        frame["status"] = 1
    if "heavy ties" in traits:
        visits = rng.choice([3, 6, 12])
        frame["time"] = np.ceil(frame["time"] / visits) * visits
    last = frame.iloc[-1]
    if "an arm with no events" in traits:
        frame.loc[(frame[["study", "treatment"]] == last[:2]).all(axis=1), "status"] = 0
    if "a study with no events" in traits:
        frame.loc[frame["study"] == last["study"], "status"] = 0
    if "a lone very late time" in traits:
        frame.loc[0, ["time", "status"]] = frame["time"].max() * rng.uniform(5, 20), rng.integers(2)
    if "time in days" in traits:
        frame["time"] = np.ceil(frame["time"] * 30.4375)
    return frame, "days" if "time in days" in traits else "months", sorted(traits)


def _studies(rng, count):
    """Each study has a treatment that is already in the network, so that it stays connected."""
    known, studies = ["A"], {}
    for number in range(1, count + 1):
        arms = [str(rng.choice(known))]
        for _ in range(1 + (rng.random() < 0.2)):
            unused = [k for k in known if k not in arms]
            if not unused or rng.random() < 0.5:
                known.append(chr(ord("A") + len(known)))
                unused = known[-1:]
            arms.append(str(rng.choice(unused)))
        studies[f"S{number}"] = arms
    return studies
