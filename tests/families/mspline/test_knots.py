import numpy as np
import pytest

from pynma import InputError
from pynma.families.mspline.knots import FollowUp, extend_knots, place_knots
from tests.awkward import awkward_network


def follow_up(frame):
    return {
        study: FollowUp(rows["time"][rows["status"] == 1].to_numpy(), 0.0, rows["time"].max())
        for study, rows in frame.groupby("study")
    }


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("common", [True, False])
def test_auto_knots_are_apart_inside_and_never_just_before_an_end(seed, common):
    studies = follow_up(awkward_network(seed)[0])
    for name, knots in place_knots(studies, "auto", 7, common=common).items():
        ends = [study.end for study in studies.values()] if common else [studies[name].end]
        assert (knots[0], knots[-1]) == (0, max(ends))
        assert len(knots) <= 9
        assert np.all(np.diff(knots) > 0.04 * np.array(knots[:-1]))
        assert not any(0.95 * end < knot <= end for knot in knots[1:-1] for end in ends)


def test_auto_is_the_quantile_rule_where_that_has_no_fault():
    studies = {"S": FollowUp(np.linspace(0.1, 20, 300), 0.0, 30.0)}
    assert place_knots(studies, "auto", 7, common=False) == place_knots(
        studies, "quantile", 7, common=False
    )


@pytest.mark.parametrize(("events", "inner"), [(0, 0), (9, 0), (10, 1), (22, 3), (400, 7)])
def test_few_events_get_few_knots(events, inner):
    study = FollowUp(np.linspace(1, 9, events), 0.0, 12.0)
    assert len(place_knots({"S": study}, "auto", 7, common=False)["S"]) == inner + 2


def test_a_last_interval_that_short_studies_only_glimpse_is_closed_where_they_end():
    ends = {"A": 23.0, "B": 26.0, "C": 30.0, "D": 70.0}
    studies = {name: FollowUp(np.geomspace(0.5, 20, 200), 0.0, end) for name, end in ends.items()}
    knots = place_knots(studies, "auto", 7, common=True)["A"]
    assert len(knots) == 9
    assert knots[-2] == pytest.approx(30, abs=0.1)


def test_a_hundred_staggered_studies_still_get_all_their_knots():
    studies = {
        str(end): FollowUp(np.linspace(0.2, end, 50), 0.0, end) for end in np.geomspace(5, 80, 100)
    }
    assert len(next(iter(place_knots(studies, "auto", 7, common=True).values()))) == 9


def test_a_named_rule_refuses_tied_knots_and_names_the_study():
    studies = {"Tied": FollowUp(np.repeat([3.0, 6.0], 20), 0.0, 9.0)}
    with pytest.raises(InputError, match=r"'Tied'.*--knot-rule auto"):
        place_knots(studies, "quantile", 7, common=False)


def test_knots_extend_to_cover_external_data():
    np.testing.assert_allclose(extend_knots((0, 1, 5), 20), (0, 1, 5, 10, 20))
    assert extend_knots((0, 1, 5), 5.2) == (0, 1, 5.2)
    assert extend_knots((0, 1, 5), 4) == (0, 1, 5)
