import numpy as np

from pynma.cli.main import main
from pynma.resources import resource
from tests.excel.reading import Cached

SMALL = ["--horizon", "5y", "--cycle", "6m", "--iterations", "20"]


def test_flags_reach_the_workbook(example_fit, tmp_path, capsys):
    study, kept = example_fit.studies[1], example_fit.treatments[:2]
    flags = ["--population", study, "--treatments", ",".join(kept), "--comparator", kept[1]]
    flags += ["--wane", "1y,3y", "--prefix", "OS", "--out", str(tmp_path / "os.xlsx")]
    assert main(["excel", str(example_fit.path), *flags, *SMALL]) == 0
    assert f"{study}: mean survival within" in capsys.readouterr().out
    book = Cached(tmp_path / "os.xlsx")
    assert set(book.values("OS_nma_treatments")[0]) == set(kept)
    inputs = [book.value(f"OS_nma_{name}") for name in ("population", "comparator", "wane_end")]
    assert inputs == [study, kept[1], 36]
    np.testing.assert_allclose(book.numbers("OS_nma_hr")[6:], 1)


def test_every_study_is_offered_by_default(example_ph_fit, tmp_path):
    assert main(["excel", str(example_ph_fit.path), "--out", str(tmp_path / "a.xlsx"), *SMALL]) == 0
    book = Cached(tmp_path / "a.xlsx")
    assert set(example_ph_fit.studies) <= set(book.text("Working").splitlines())
    assert np.ptp(book.numbers("nma_hr"), axis=0).max() < 1e-12


def test_the_template_can_be_saved_and_a_missing_fit_is_refused(tmp_path, capsys):
    assert main(["excel", "--save-template", str(tmp_path / "house.xlsx")]) == 0
    assert (tmp_path / "house.xlsx").read_bytes() == resource(
        "templates", "model.xlsx"
    ).read_bytes()
    assert main(["excel", "--out", str(tmp_path / "model.xlsx")]) == 2
    assert "Give a fit and a workbook" in capsys.readouterr().err
