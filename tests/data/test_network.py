import argparse
import json
import tomllib

import pandas as pd
import pytest
import tomli_w

import pynma
from pynma.cli.options.data import add_data_arguments, network_from
from pynma.data.example import EXAMPLE
from pynma.data.graph import components, direct_comparisons, independent_loops
from tests.data.figures import survival_of
from tests.data.make_example import simulate
from tests.data.samples import CLEAN, ROWS, assert_clean, command, frame, refusal, save


def test_the_example_is_what_its_script_makes():
    assert EXAMPLE.read_text(encoding="utf-8") == simulate()


def test_the_example_says_that_it_is_simulated():
    network = pynma.example_network()
    assert "simulated" in network.notes[0]
    assert not network.warnings
    assert network._settings == {"time_unit": "months", "example": True}


def test_order_of_rows_and_columns_does_not_matter():
    data = pd.read_csv(EXAMPLE)
    shuffled = data.sample(frac=1, random_state=1)[data.columns[::-1]]
    before = shuffled.copy()
    first, second = pynma.Network(data), pynma.Network(shuffled)
    pd.testing.assert_frame_equal(first.patients, second.patients, check_like=True)
    pd.testing.assert_frame_equal(shuffled, before)
    assert first.checksum == second.checksum


def test_a_networks_patients_make_the_same_network():
    network = pynma.example_network()
    pd.testing.assert_frame_equal(pynma.Network(network.patients).patients, network.patients)


def test_frames_of_any_dtype():
    assert_clean(pynma.Network(frame().convert_dtypes()))
    assert_clean(pynma.Network(frame().astype("category")))
    assert_clean(pynma.Network(frame().set_index(["study", "treatment"])))
    assert "date" in refusal(pynma.Network, frame(time=pd.Timestamp("2024-01-01")))
    assert "read_network" in refusal(pynma.Network, "trials.csv")
    assert "Network(frame)" in refusal(pynma.read_network, frame())


def test_names_stay_text_in_a_notebook():
    page = pynma.Network(frame().replace("Drug A", "<script>x</script>"))._repr_html_()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("designs", "loops"),
    [
        (["AB", "AC", "AB"], 0),
        (["AB", "AC", "BC"], 1),
        (["ABC", "AB"], 0),
        (["ABCD"], 0),
        (["ABC", "CD", "AD"], 1),
        (["ABC", "ABD"], 0),
        (["AB", "AC", "AD", "BC", "BD", "CD"], 3),
    ],
)
def test_independent_loops(designs, loops):
    arms = [(str(i), name) for i, design in enumerate(designs) for name in design]
    assert independent_loops(pd.DataFrame(arms, columns=["study", "treatment"])) == loops


def test_components_and_comparisons():
    arms = pd.DataFrame({"study": list("11223344"), "treatment": list("ABCDXYBC")})
    assert components(arms) == [("A", "B", "C", "D"), ("X", "Y")]
    assert direct_comparisons(arms)["B", "C"] == ("4",)


def test_settings_read_the_network_again(tmp_path):
    paths = [
        save(tmp_path, frame(set="a").iloc[rows].drop(columns="study"), f"{name}.csv")
        for name, rows in (("one", slice(6)), ("two", slice(6, 12)))
    ]
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    flags = "--study Alpha --study B --rename B=Beta --where set=a --columns time=TIME,entry="
    network = network_from(parser.parse_args([*map(str, paths), *flags.split()]))
    assert_clean(network)
    empty = vars(parser.parse_args([]))
    assert not any(empty.values())
    saved = tomllib.loads(tomli_w.dumps(network._settings))
    assert set(saved) <= set(empty)
    assert_clean(network_from(argparse.Namespace(**empty | saved)))


def test_files_with_different_headers(tmp_path):
    odd = frame()[:6].rename(columns={"time": "V1", "status": "V2"}).assign(Age=60)
    paths = save(tmp_path, odd, "a.csv"), save(tmp_path, frame(age=70)[6:], "b.csv")
    network = pynma.read_network(*paths, columns="time=V1,status=V2")
    assert_clean(network)
    assert network.patients["Age"].tolist() == [60] * 6 + [70] * 6


def test_check_prints_json_alone_on_standard_output(tmp_path, capsys):
    status, out, err = command(capsys, "check", save(tmp_path, CLEAN), "--json")
    described = json.loads(out)
    assert status == 0
    arm = {"study": "Alpha", "treatment": "Drug A", "patients": 3, "events": 2, "follow_up": 12}
    assert described["arms"][0] == arm | {"median": 9.75}
    assert described["loops"] == 0
    assert "Status: 0 = censored, 1 = event" in err
    assert "Time unit: months (assumed" in err


def test_check_gives_scipys_medians(capsys):
    arms = json.loads(command(capsys, "check", "--example", "--json")[1])["arms"]
    for arm, (_, rows) in zip(
        arms, pd.read_csv(EXAMPLE).groupby(["study", "treatment"]), strict=True
    ):
        before, at = survival_of(rows)([arm["median"] - 1e-6, arm["median"]])
        assert before > 0.5 >= at - 1e-12


def test_check_describes_the_network(capsys):
    out = command(capsys, "check", "--example")[1]
    assert "5 studies, 4 treatments, 1,210 patients" in out
    assert "1 independent loop" in out


def test_check_saves_plots(tmp_path, capsys):
    assert command(capsys, "check", save(tmp_path, CLEAN), "--out", tmp_path / "plots")[0] == 0
    assert {"network", "kaplan-meier", "log-log"} <= {p.stem for p in tmp_path.glob("plots/*.png")}


def test_bad_input_exits_with_2_and_says_how_it_was_read(tmp_path, capsys):
    status, out, err = command(capsys, "check", save(tmp_path, frame()[: len(ROWS) - 3]))
    assert (status, out) == (2, "")
    assert err.index("Columns:") < err.index("Error: The study 'Beta'")
    assert command(capsys, "check")[0] == command(capsys, "check", "a.csv", "--example")[0] == 2
