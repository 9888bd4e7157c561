import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.fitting import storage
from tests.families.mspline.kinds import network_and_options

RELEASED = Path(__file__).with_name("formats")


@pytest.mark.parametrize("kind", ["multilevel strata, censored", "cure, external and background"])
def test_a_saved_fit_comes_back_whole(kind, tmp_path):
    network, options = network_and_options(kind)
    fit = pynma.fit(network, chains=1, draws=20, warmup=30, progress=False, **options)
    fit.save(tmp_path / "first")
    loaded = pynma.load_fit(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    assert repr(loaded) == repr(fit)
    for study in fit.studies:
        pd.testing.assert_frame_equal(*(x.population(study).rmst(40) for x in (fit, loaded)))


def test_every_released_format_has_a_fixture():
    formats = {path.stem.split("-")[0] for path in RELEASED.glob("*.pynma")}
    assert formats == {f"format{number}" for number in range(1, storage.FORMAT + 1)}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.pynma")), ids=lambda path: path.stem)
def test_a_released_format_gives_what_it_gave_when_it_was_written(path):
    fit, expected = pynma.load_fit(path), json.loads(path.with_suffix(".json").read_text())
    assert fit.loo.looic == pytest.approx(expected["looic"])
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"])
    if path.stem.startswith("format1"):
        # That release left the arms' random effects out of a study's level, which was a fault.
        draws = fit._posterior.draws
        draws = draws.replacing(arm_effects=0 * draws["arm_effects"])
        fit = pynma.Fit(replace(fit._posterior, draws=draws))
    for study, survival in expected["survival_at_12"].items():
        np.testing.assert_allclose(fit.population(study).survival(12)["mean"], survival, rtol=1e-6)


def rewritten(source, target, name, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return target


def test_a_later_format_asks_for_an_upgrade(example_ph_fit, tmp_path):
    def later(text):
        return json.dumps(json.loads(text) | {"format": 99, "written_by": "7.0", "model": None})

    path = rewritten(example_ph_fit.path, tmp_path / "later", "manifest.json", later)
    with pytest.raises(pynma.InputError, match=r"later pynma \(7.0, format 99\).*Upgrade"):
        pynma.load_fit(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"study,treatment,time,status\n",
        lambda content: content[: len(content) // 2],
        lambda content: content[:90_000] + b"\x01\x02\x03" + content[90_003:],
        lambda content: content[:200] + bytes(50) + content[250:],
    ],
    ids=["empty", "a CSV", "cut short", "changed draws", "changed manifest"],
)
def test_a_damaged_file_is_refused(example_ph_fit, tmp_path, damage):
    (tmp_path / "fit").write_bytes(damage(example_ph_fit.path.read_bytes()))
    with pytest.raises(pynma.InputError, match="not a pynma fit file, or it is damaged"):
        pynma.load_fit(tmp_path / "fit")


def test_a_pickled_array_is_never_loaded(example_ph_fit, tmp_path):
    np.save(tmp_path / "objects.npy", example_ph_fit._posterior.draws["d"].astype(object))
    pickled = (tmp_path / "objects.npy").read_bytes()
    path = rewritten(example_ph_fit.path, tmp_path / "fit", "draws/d.npy", lambda _: pickled)
    with pytest.raises(pynma.InputError, match="damaged"):
        pynma.load_fit(path)
