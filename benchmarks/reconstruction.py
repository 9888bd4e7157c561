"""Round trips through a digitised figure: `python -m benchmarks.reconstruction`."""

import warnings

import numpy as np

import pynma
from tests.data.figures import at_risk, curve_error, digitise, risk_table, simulate_arm

SEEDS = 40


def round_trip(seed: int, size: int, style: str, noise: float) -> tuple[float, float, float]:
    random = np.random.default_rng(seed)
    truth = simulate_arm(random, size, cured=0.3 * (seed % 2))
    table = risk_table(truth)
    rebuilt = pynma.reconstruct(digitise(random, truth, style, noise), table).patients
    return (
        curve_error(truth, rebuilt, slack=5 * noise),
        np.abs(at_risk(rebuilt, table["time"]) - table["n_risk"]).max(),
        abs(rebuilt["status"].sum() - truth["status"].sum()),
    )


def main() -> None:
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    print("| Patients | Points | Noise | Curve: median | worst | At risk: worst | Events: mean |")
    print("|---|---|---|---|---|---|---|")
    for size, noise in ((60, 0.001), (250, 0.001), (600, 0.001), (250, 0.003)):
        for style in ("corners", "trace"):
            curve, risk, events = np.transpose(
                [round_trip(seed, size, style, noise) for seed in range(SEEDS)]
            )
            print(
                f"| {size} | {style} | {noise} | {np.median(curve):.4f} | {curve.max():.4f} "
                f"| {risk.max():.0f} | {events.mean():.1f} |"
            )


if __name__ == "__main__":
    main()
