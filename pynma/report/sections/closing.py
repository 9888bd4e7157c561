"""The workbook, how to repeat the analysis, and the references."""

from dataclasses import asdict

import pandas as pd

from pynma import __version__
from pynma.data.network import settings_of
from pynma.psa.accuracy import WAYS
from pynma.psa.errors import LARGE_LIMITS_ERROR, LARGE_MEAN_ERROR, LARGE_SD_RATIO
from pynma.report.analysis import Analysis
from pynma.report.content import Code, Document, Paragraph, TextTable

_APPROXIMATIONS = {
    "anchored": "one multivariate normal distribution for {theta}",
    "joint": "one multivariate normal distribution for the inverse-softmax coefficients and η",
    "separate": "separate normal distributions for the inverse-softmax coefficients and for η",
}
_STEPS = (
    "Set `nma_iteration` to 0 for the curves at the parameters' means, or to 1, 2, … for a "
    "probabilistic iteration. Link it to the economic model's own PSA counter.",
    "Read `nma_survival`, `nma_hazard`, `nma_hr` and `nma_transition`. Their rows are `nma_time` "
    "and their columns `nma_treatments`.",
    "The iterations are stored posterior draws. Set `nma_sampling` to normal to sample the normal "
    "approximation instead, or put a model's own random numbers in `nma_z`.",
    "Check that `nma_checks_pass` is TRUE: the live formulas then agree with stored results.",
)
# Each is listed only if the report cites it, by the words of its key.
_REFERENCES = {
    "Carpenter et al. 2017": "Carpenter B, Gelman A, Hoffman MD, et al. (2017). Stan: a "
    "probabilistic programming language. Journal of Statistical Software 76(1).",
    "Dias et al. 2013": "Dias S, Welton NJ, Sutton AJ, Caldwell DM, Lu G, Ades AE (2013). Evidence "
    "synthesis for decision making 4: inconsistency in networks of evidence based on randomized "
    "controlled trials. Medical Decision Making 33(5), 641–656.",
    "Dias, Sutton et al. 2013": "Dias S, Sutton AJ, Ades AE, Welton NJ (2013). Evidence synthesis "
    "for decision making 2: a generalized linear modeling framework for pairwise and network "
    "meta-analysis of randomized controlled trials. Medical Decision Making 33(5), 607–617.",
    "Freeman and Carpenter 2017": "Freeman SC, Carpenter JR (2017). Bayesian one-step IPD network "
    "meta-analysis of time-to-event data using Royston-Parmar models. Research Synthesis Methods "
    "8(4), 451–464.",
    "Grambsch and Therneau (1994)": "Grambsch PM, Therneau TM (1994). Proportional hazards tests "
    "and diagnostics based on weighted residuals. Biometrika 81(3), 515–526.",
    "Jackson 2023": "Jackson CH (2023). survextrap: a package for flexible and transparent "
    "survival extrapolation. BMC Medical Research Methodology 23, 282. "
    "doi:10.1186/s12874-023-02094-1.",
    "Jansen 2011": "Jansen JP (2011). Network meta-analysis of survival data with fractional "
    "polynomials. BMC Medical Research Methodology 11, 61.",
    "Latimer 2011": "Latimer N (2011). NICE DSU Technical Support Document 14: Survival analysis "
    "for economic evaluations alongside clinical trials.",
    "Ouwens et al. 2010": "Ouwens MJNM, Philips Z, Jansen JP (2010). Network meta-analysis of "
    "parametric survival curves. Research Synthesis Methods 1(3–4), 258–271.",
    "Phillippo et al. 2020": "Phillippo DM, Dias S, Ades AE, et al. (2020). Multilevel network "
    "meta-regression for population-adjusted treatment comparisons. Journal of the Royal "
    "Statistical Society, Series A 183(3), 1189–1210.",
    "Phillippo et al. (2025)": "Phillippo DM, Sadek A, Pedder H, Welton NJ (2025). Network "
    "meta-analysis of survival outcomes with non-proportional hazards using flexible M-splines. "
    "arXiv:2509.10383.",
    "Ramsay 1988": "Ramsay JO (1988). Monotone regression splines in action. Statistical Science "
    "3(4), 425–441.",
    "Rutherford et al. 2020": "Rutherford MJ, Lambert PC, Sweeting MJ, et al. (2020). NICE DSU "
    "Technical Support Document 21: Flexible methods for survival analysis.",
    "Spiegelhalter et al. (2002)": "Spiegelhalter DJ, Best NG, Carlin BP, van der Linde A (2002). "
    "Bayesian measures of model complexity and fit. Journal of the Royal Statistical Society, "
    "Series B 64(4), 583–639.",
    "Yao et al. 2018": "Yao Y, Vehtari A, Simpson D, Gelman A (2018). Using stacking to average "
    "Bayesian predictive distributions. Bayesian Analysis 13(3), 917–1007.",
    "Vehtari, Gelman and Gabry 2017": "Vehtari A, Gelman A, Gabry J (2017). Practical Bayesian "
    "model evaluation using leave-one-out cross-validation and WAIC. Statistics and Computing "
    "27(5), 1413–1432.",
    "Vehtari et al. (2021)": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16(2), 667–718.",
}


def add_workbook(document: Document, analysis: Analysis) -> None:
    document.section("Using the workbook")
    document.say(
        "`pynma run` and `pynma excel` write these curves into a workbook, as live formulas "
        "(.xlsx) or as VBA functions (.xlsm). Its defined names are the way in:"
    )
    document.each("bullet", _STEPS)
    if not analysis.errors:
        return
    kind = analysis.approximation
    document.say(
        f"The “{kind}” approximation is "
        f"{_APPROXIMATIONS[kind].format(theta=analysis.words.plug_in)}, over all treatments at "
        f"once. The table compares what the workbook computes in {analysis.iterations:,} "
        f"iterations with all the posterior draws. The stored draws were picked to match figures "
        f"like these, so their errors are in-sample. An error counts as large above "
        f"{LARGE_MEAN_ERROR} in mean survival, {LARGE_LIMITS_ERROR} in its limits, or a factor of "
        f"{LARGE_SD_RATIO} in the SD of a gain in RMST."
    )
    data = pd.DataFrame(
        [
            {"population": error.population, "sampling": label, **asdict(getattr(error, way))}
            for error in analysis.errors[: len(analysis.results)]
            for way, label in WAYS.items()
        ]
    )
    header = ["Population", "Sampling", "Mean survival", "95% limits"]
    document.table(
        "approximation",
        "The workbook's largest errors, over all treatments and times to the horizon.",
        [*header, "SD of RMST gain ÷ posterior's", "EVPI (%)", "Chance of being best"],
        [
            [a, b, f"{c:.3f}", f"{d:.3f}", f"{e:.2f}", f"{100 * f:.0f}", f"{g:.3f}"]
            for a, b, c, d, e, f, g in data.to_numpy()
        ],
        names=2,
        data=data,
        note="EVPI and the best treatment are by discounted life-years.",
    )


def add_reproducibility(document: Document, analysis: Analysis) -> None:
    about = analysis.fit.provenance
    document.section("Repeating the analysis")
    rows = [
        ["Data", about.data],
        ["How they were read", " ".join(analysis.network.notes)],
        ["SHA-256 of the outcomes", about.checksum],
        ["Seed", str(about.seed)],
        ["Fitted with", ", ".join(f"{name} {number}" for name, number in about.versions.items())],
        ["Report written by", f"pynma {__version__}"],
    ]
    document.table(
        "provenance",
        "Where the results came from.",
        ["Item", "Value"],
        [row for row in rows if row[1]],
        names=2,
        note="The checksum covers each patient's study, treatment, times, status and weight, and "
        "any counts and hazard ratios, whatever the file's format or order. It does not cover "
        "covariates or other tables.",
    )
    if analysis.fit.members:
        document.say("To repeat it, fit each model as in its own report, and run `pynma average`.")
        return
    has_source = {"data", "example", "counts", "contrasts"} & set(settings_of(analysis.network))
    document.say(
        "Saved as analysis.toml, with its paths pointing to the data, this file repeats the main "
        "fit."
        if has_source
        else "These are the settings of the main fit, as an analysis.toml. "
        "The data came from a data frame, so name their file on the command line."
    )
    document.blocks.append(Code(analysis.settings.strip()))


def add_references(document: Document) -> None:
    text = " ".join(
        block.text if isinstance(block, Paragraph) else block.note
        for block in document.blocks
        if isinstance(block, Paragraph | TextTable)
    )
    document.section("References")
    document.each("reference", [entry for key, entry in sorted(_REFERENCES.items()) if key in text])
