"""Simulated patients with known hazards. Nothing here uses pynma."""

import numpy as np
import pandas as pd

TRIANGLE = {"S1": ["A", "B"], "S2": ["A", "C"], "S3": ["B", "C"], "S4": ["A", "B", "C"]}


def event_times(rng, hazards, grid):
    """One time for each row of hazards (patients × grid); infinity past the grid's end."""
    steps = (hazards[:, 1:] + hazards[:, :-1]) / 2 * np.diff(grid)
    cumulative = np.pad(np.cumsum(steps, axis=1), [(0, 0), (1, 0)])
    targets = rng.exponential(size=len(hazards))
    return np.array(
        [np.interp(x, row, grid, right=np.inf) for x, row in zip(targets, cumulative, strict=True)]
    )


def simulate(hazard, studies=TRIANGLE, size=200, follow_up=24.0, covariates=None, seed=1):
    """``hazard(t, study, treatment, x)``: t is a row of times, x has a column per covariate."""
    rng, arms = np.random.default_rng(seed), []
    for study, treatments in studies.items():
        end = follow_up[study] if isinstance(follow_up, dict) else follow_up
        grid = np.linspace(0, end, 241)
        for treatment in treatments:
            x = covariates(rng, study, size) if covariates else {}
            columns = {name: np.asarray(values)[:, None] for name, values in x.items()}
            rates = hazard(grid[None, :], study, treatment, columns)
            time = event_times(rng, np.broadcast_to(rates, (size, len(grid))), grid)
            # On a visit, so that an event's interval never reaches past the patient's follow-up.
            censor = np.minimum(np.ceil(rng.uniform(0.4, 1.6, size) * end / 3) * 3, end)
            outcome = {"time": np.minimum(time, censor), "status": (time < censor).astype(int)}
            arms.append(pd.DataFrame({"study": study, "treatment": treatment, **outcome, **x}))
    return pd.concat(arms, ignore_index=True)


EFFECTS = {"A": 0.0, "B": -0.5, "C": 0.3}


def humped(t, study, treatment, x):
    """Proportional hazards on a baseline that rises, then falls."""
    return (0.04 + 0.03 * t * np.exp(-t / 6)) * np.exp(EFFECTS[treatment])


def people(rng, study, size):
    shift = sum(map(ord, study)) % 4
    return {
        "age": rng.normal(56 + 3 * shift, 8, size).round(1),
        "male": (rng.random(size) < 0.35 + 0.1 * shift).astype(float),
        "stage": rng.choice(["I", "II", "III"], size),
    }


def only_summaries(frame, studies):
    """The frame without those studies' covariates, and their arms' summaries."""
    hidden = frame["study"].isin(studies)
    stages = pd.get_dummies(frame["stage"], prefix="stage", dtype=float)
    summaries = (
        frame.join(stages)[hidden]
        .groupby(["study", "treatment"], as_index=False)
        .agg(
            age_mean=("age", "mean"),
            age_sd=("age", "std"),
            male=("male", "mean"),
            stage_II=("stage_II", "mean"),
            stage_III=("stage_III", "mean"),
        )
    )
    return frame.assign(**{c: frame[c].mask(hidden) for c in ("age", "male", "stage")}), summaries


def coarsen(frame, seed=2, visits=3.0):
    """Half of the events known only between visits, or only as before the first."""
    rng = np.random.default_rng(seed)
    chosen = (frame["status"] == 1) & (rng.random(len(frame)) < 0.5)
    before = np.floor(frame["time"] / visits) * visits
    left, interval = chosen & (before == 0), chosen & (before > 0)
    return frame.assign(
        status=frame["status"].mask(left, 2).mask(interval, 3),
        time=frame["time"].mask(left, visits).mask(interval, before),
        time2=(before + visits).where(interval),
    )


def delay(frame, seed=3, latest=8.0):
    """Most patients enter late, and those whose time came first are never seen."""
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, latest, len(frame)) * (rng.random(len(frame)) < 0.7)
    return frame.assign(entry=entry)[frame["time"] > entry]
