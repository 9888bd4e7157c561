from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image

import pynma
from pynma import plots
from pynma.cli.main import main
from pynma.report.figures.layout import PAGE_HEIGHT
from pynma.report.figures.observed import kaplan_meier_plot
from pynma.report.figures.style import COLOURS, looks_of
from tests import simulate as sim
from tests.report.conftest import AWKWARD

# Machado, Oliveira and Fernandes (2009), on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def drawn_texts(figure):
    """Each piece of text that reaches the picture, with its box."""
    drawn, draw = [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            drawn.append((text.get_text(), text.get_window_extent(renderer)))
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    return drawn


def assert_legible(figure):
    texts = [(words, box.padded(-0.5)) for words, box in drawn_texts(figure)]
    inside = figure.bbox.contains
    assert [words for words, box in texts if not (inside(*box.p0) and inside(*box.p1))] == []
    assert [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)] == []


@pytest.fixture(scope="module")
def wide_network():
    names = [f"Combination therapy with a long name, regimen {number}" for number in range(30)]
    studies = {
        f"Study {k} (first author and colleagues, final data cut)": [names[k // 3], names[k]]
        for k in range(1, 30)
    }
    return pynma.Network(sim.simulate(lambda t, *_: 0.05 + 0 * t, studies, size=20))


@pytest.mark.parametrize("name", plots.__all__)
def test_no_text_is_clipped_or_overlaps(name, awkward_fit):
    options = {"time": 12} if name in ("forest", "ranks") else {}
    assert_legible(getattr(plots, name)(awkward_fit, **options))


def test_a_large_network_runs_over_legible_pages(wide_network):
    assert_legible(plots.network(wide_network))
    pages = list(kaplan_meier_plot(wide_network, wide_network.studies[:13]).pages())
    assert sum(len(page.axes) for page in pages) == 13
    assert len(pages) > 1
    assert max(page.get_figheight() for page in pages) <= PAGE_HEIGHT
    assert_legible(pages[0])


def test_names_are_not_mathematics_whatever_the_users_settings(awkward_fit):
    with mpl.rc_context({"text.parse_math": True, "font.size": 30}):
        figure = plots.survival(awkward_fit)
        widths = {words: box.width for words, box in drawn_texts(figure)}
    literal = figure.text(0, 0, r"\$x_1\$", size=7).get_window_extent().width
    assert widths[AWKWARD["B"]] == pytest.approx(literal)
    assert AWKWARD["A"] in widths
    assert figure._repr_png_().startswith(b"\x89PNG")


def median_as_drawn(quantity, times):
    """Figures use every fourth draw. A line's last point, where evidence ends, is interpolated."""
    draws = quantity(times, per_draw=True)["value"].to_numpy().reshape(-1, len(times))[::4]
    return np.sort(draws, axis=0)[len(draws) // 2]


def test_a_treatment_keeps_its_colour_and_its_curve_is_the_posterior_median(example_fit):
    curves = example_fit.population("SIM-1", treatments=["Targeted"])
    solid, dashed, marker = plots.survival(example_fit, curves).axes[0].lines
    arms = plots.kaplan_meier(example_fit.network, studies="SIM-2").axes[0].lines
    assert solid.get_color() == arms[2].get_color() != arms[0].get_color()
    end = curves.evidence_ends["Targeted"]
    assert solid.get_xdata()[-1] == dashed.get_xdata()[0] == marker.get_xdata()[0] == end
    times, drawn = solid.get_data()
    assert drawn[:-1] == pytest.approx(median_as_drawn(curves.survival, times[:-1]), rel=1e-9)


def test_hazard_ratios_are_the_treatments_over_the_comparators(example_fit):
    curves = example_fit.population("SIM-1", treatments=["Immuno"], comparator="Targeted")
    (axes,) = plots.hr(example_fit, curves).axes
    times, ratios = (values[:-1] for values in axes.lines[0].get_data())
    assert axes.get_title("left") == "Immuno vs. Targeted"
    assert ratios == pytest.approx(median_as_drawn(curves.hr, times), rel=1e-9)


def test_numbers_at_risk(example_fit):
    (axes,) = plots.kaplan_meier(example_fit, studies="SIM-4").axes
    patients = example_fit.network.patients.query("study == 'SIM-4'")
    assert [text.get_text() for text in axes.texts[1:]] == [
        str((arm["time"] >= time).sum())
        for _, arm in patients.groupby("treatment")
        for time in axes.get_xticks()
    ]


@pytest.mark.parametrize("vision", VISION)
def test_colours_stay_apart_for_colour_blind_readers(vision):
    rgb = np.array([to_rgb(colour) for colour in COLOURS])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    xyz = (linear @ np.transpose(VISION[vision])).clip(0, 1) @ to_xyz.T
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab, 2)) > 15


def test_with_more_treatments_than_colours_the_arms_of_a_study_still_differ(wide_network):
    looks = looks_of(wide_network)
    assert len(set(looks.values())) == 30
    for _, arms in wide_network.arms.groupby("study"):
        assert len({looks[name].colour for name in arms["treatment"]}) == len(arms)


def test_bad_arguments(example_fit):
    for call, message in (
        (lambda: plots.log_log(example_fit, studies="SIM-9"), "Unknown study"),
        (lambda: plots.survival(example_fit.population("SIM-1")), "takes a Fit first"),
        (lambda: plots.forest(example_fit, by="hr"), "hazard ratios change with time"),
    ):
        with pytest.raises(pynma.InputError, match=message):
            call()


def test_check_saves_its_figures(tmp_path):
    assert main(["check", "--example", "--out", str(tmp_path / "plots")]) == 0
    saved = {path.stem: Image.open(path).width for path in (tmp_path / "plots").iterdir()}
    assert saved == dict.fromkeys(["network", "kaplan-meier", "knots", "log-log"], 1260)
