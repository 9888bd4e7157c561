"""The economic model's figures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from pynma.arrays import Floats
from pynma.data.graph import alphabetical
from pynma.economics.appraisal import Appraisal
from pynma.economics.decision import threshold_range
from pynma.economics.model import ENDPOINTS, EconomicModel
from pynma.economics.results import pairwise_table
from pynma.economics.uncertainty import MULTIPLES, chances, convergence, net_benefits
from pynma.money import money
from pynma.report.figures import marks
from pynma.report.figures.labels import wrapped
from pynma.report.figures.layout import Panel, Plot, grid, panel_height
from pynma.report.figures.observed import draw_steps, observed_arms
from pynma.report.figures.rivals import model_looks
from pynma.report.figures.style import COLOURS, DASHED, INK, MUTED, SHADE, SMALL, Look

MOST_BARS = 10
_MOST_POINTS, _LEFT_FOR_MONEY, _LABEL_WIDTH = 500, 0.95, 2.5
_STATES = {"Overall survival": "os", "Progression-free": "free", "On treatment": "treated"}


def states_plot(model: EconomicModel) -> Plot:
    """A panel for each treatment, as far as anyone is left to see."""
    looks, years, psa = model_looks(list(_STATES)), model.years, model.iterations
    end = float(years[(psa.os.mean(axis=0).max(axis=1) > 0.01).sum().clip(1, len(years) - 1)])

    def panel(k: int) -> Panel:
        def draw(axes: Axes) -> None:
            for label, name in _STATES.items():
                draws = getattr(psa, name)[..., k]
                if name == "treated":
                    draws = draws * (12 * years <= model.means("months_treated")[k])
                _draw_mean(axes, years, draws, looks[label], end / 8)
            marks.time_axis(axes, end, "years")
            marks.probability_axis(axes)

        return Panel(
            draw,
            model.treatments[k],
            (),
            "Time (years)",
            "Share of patients",
            panel_height(len(model.treatments)),
        )

    return grid(list(map(panel, range(len(model.treatments)))), list(looks.items()))


def observed_plot(model: EconomicModel) -> Plot | None:
    """A panel for each endpoint whose population has patients on some of the treatments."""
    looks = _looks(model)
    observed = {
        name: arms
        for name, endpoint in model.fitted.items()
        if (arms := observed_arms(endpoint.first.curves, looks))
    }

    def panel(name: str) -> Panel:
        endpoint, arms = model.fitted[name], observed[name]
        times, end = model.years * endpoint.per_year, max(arm.end for arm in arms.values())
        shown = slice(int(np.searchsorted(times, end)) + 1)

        def draw(axes: Axes) -> None:
            for treatment, arm in arms.items():
                k = model.treatments.index(treatment)
                draws = getattr(model.iterations, name.lower())[:, shown, k]
                draw_steps(axes, arm, faint=True)
                _draw_mean(axes, times[shown], draws, arm.look, end / 3)
            marks.time_axis(axes, end, endpoint.unit)
            marks.probability_axis(axes)

        title, xlabel = ENDPOINTS[name].capitalize(), marks.time_label(endpoint.unit)
        return Panel(draw, title, (), xlabel, "Share of patients", panel_height(len(observed)))

    key = [(k, look) for k, look in looks.items() if any(k in arms for arms in observed.values())]
    return grid(list(map(panel, observed)), key) if observed else None


def _draw_mean(axes: Axes, times: Floats, draws: Floats, look: Look, marked: float) -> None:
    """With its 95% limits, and a symbol at the time ``marked``."""
    limits = np.quantile(draws, [0.025, 0.975], axis=0)
    axes.fill_between(times, *limits, color=look.colour, alpha=0.16, lw=0)
    at = min(int(np.searchsorted(times, marked)), len(times) - 1)
    axes.plot(times, draws.mean(axis=0), markevery=[at], **look.point)


def plane_plot(model: EconomicModel) -> Plot:
    totals, looks = model.iterations.totals, _looks(model)
    costs, gains = (
        totals[name] - totals[name][:, [model.comparator]] for name in ("costs", "qalys")
    )
    others = [k for k in range(len(model.treatments)) if k != model.comparator]

    def draw(axes: Axes) -> None:
        for k in others:
            look = looks[model.treatments[k]]
            axes.plot(
                gains[:_MOST_POINTS, k],
                costs[:_MOST_POINTS, k],
                ".",
                ms=3.2,
                mew=0,
                alpha=0.5,
                color=look.colour,
            )
            axes.plot(
                gains[:, k].mean(),
                costs[:, k].mean(),
                zorder=5,
                **look.point,
            )
        ends = _room(gains[:, others])
        axes.plot(ends, model.setting("threshold") * ends, color=INK, lw=0.8, ls=DASHED)
        marks.no_effect_line(axes, "x", 0)
        marks.no_effect_line(axes, "y", 0)
        marks.linear_axis(axes, "x", *ends)
        _money_axis(axes, "y", model, *_room(costs[:, others]))

    key = [(model.treatments[k], looks[model.treatments[k]]) for k in others]
    return Plot(
        [Panel(draw, "", (), "Incremental QALYs", "Incremental cost", 2.4)],
        key=key,
        left=_LEFT_FOR_MONEY,
    )


def acceptability_plot(model: EconomicModel) -> Plot:
    looks, thresholds = _looks(model), model.setting("threshold") * MULTIPLES

    def draw(axes: Axes) -> None:
        for k, own in enumerate(chances(net_benefits(model, thresholds)).T):
            axes.plot(thresholds, own, markevery=(k % 5, 5), **looks[model.treatments[k]].point)
        if ends := threshold_range(model):
            axes.axvspan(min(ends), max(ends), color=SHADE, lw=0, zorder=0)
        axes.axvline(model.setting("threshold"), color=INK, lw=0.8, ls=DASHED)
        _money_axis(axes, "x", model, 0, 1.03 * thresholds[-1])
        marks.probability_axis(axes)

    return Plot(
        [Panel(draw, "", (), "Threshold (cost a QALY)", "Probability most cost-effective", 1.9)],
        key=list(looks.items()),
        right=0.3,
    )


def convergence_plot(appraisal: Appraisal) -> Plot:
    model, found = appraisal.model, convergence(appraisal.model, appraisal.intervention)

    def draw(axes: Axes) -> None:
        axes.fill_between(
            found["iterations"], found["low"], found["high"], color=COLOURS[0], alpha=0.16, lw=0
        )
        axes.plot(found["iterations"], found["mean"], color=COLOURS[0])
        marks.linear_axis(axes, "x", 0, model.count)
        low, high = found["low"].min(), found["high"].max()
        _money_axis(axes, "y", model, low - 0.05 * (high - low), high + 0.05 * (high - low))

    return Plot(
        [Panel(draw, "", (), "Iterations", "Net benefit", 1.1)],
        left=_LEFT_FOR_MONEY,
        right=0.3,
    )


def tornado_plot(appraisal: Appraisal) -> Plot:
    model, k = appraisal.model, appraisal.intervention
    rows = appraisal.one_way[appraisal.one_way["intervention"] == model.treatments[k]].head(
        MOST_BARS
    )
    centre, looks = (
        pairwise_table(model)["net_benefit"][k],
        {"low": Look(COLOURS[0], "s"), "high": Look(COLOURS[1], "s")},
    )

    def draw(axes: Axes) -> None:
        places = np.arange(len(rows))
        for end, look in looks.items():
            axes.barh(places, rows[f"net_benefit_{end}"] - centre, 0.65, centre, color=look.colour)
        axes.axvline(centre, color=MUTED, lw=0.6)
        axes.set_yticks(places, [wrapped(label, _LABEL_WIDTH, SMALL, 2) for label in rows["label"]])
        axes.set_ylim(len(rows) - 0.4, -0.6)
        low, high = np.quantile(rows[["net_benefit_low", "net_benefit_high"]], [0, 1])
        _money_axis(axes, "x", model, low - 0.06 * (high - low), high + 0.06 * (high - low))

    key = [(f"The parameter at its {end}", look) for end, look in looks.items()]
    return Plot(
        [Panel(draw, "", (), "Incremental net benefit", "", 0.25 * len(rows) + 0.1)],
        key=key,
        left=_LABEL_WIDTH + 0.2,
        right=0.35,
    )


def _looks(model: EconomicModel) -> dict[str, Look]:
    return model_looks(alphabetical(model.treatments))


def _room(values: Floats) -> Floats:
    """For 0, and all but the furthest."""
    low, high = np.quantile(values, [0.005, 0.995], axis=0)
    low, high = min(low.min(), 0), max(high.max(), 0)
    return np.array([low, high]) + np.array([-0.05, 0.05]) * (high - low or 1)


def _money_axis(
    axes: Axes, side: marks.Side, model: EconomicModel, low: float, high: float
) -> None:
    marks.linear_axis(axes, side, low, high)
    (axes.xaxis if side == "x" else axes.yaxis).set_major_formatter(
        FuncFormatter(lambda x, _: money(x, model.currency))
    )
