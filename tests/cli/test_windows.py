"""What differs on Windows: quotes, wildcards, and a compiler that policy can block."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from pynma.errors import argument
from pynma.sampling import embedded
from tests.cli.command import pynma_command

ROOT = Path(__file__).parents[2]


def test_nothing_advises_single_quotes():
    texts = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("pynma/**/*.py")]
    advice = re.compile(r"""(?<!'|\w)--[a-z-]+(?: |=| "\n\s*f?")'[^'\n]*['"]""")
    assert [m for path in texts for m in advice.findall(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("text", ["Arm A=Usual care", "O'Brien 2020", '5" $(x) `y` \\'])
def test_a_name_stays_one_argument(text, monkeypatch):
    assert shlex.split(argument(text)) == [text]
    assert argument(text)[0] == ("'" if "$" in text else '"')
    monkeypatch.setattr("sys.platform", "win32")
    assert argument(text)[0] == '"' and argument(text)[1:-1].replace('""', '"') == text


def test_wildcards_stand_for_fits(example_fit, example_ph_fit, tmp_path):
    (folder := tmp_path / "fits [new]").mkdir()
    for name, fit in (("a", example_fit), ("b", example_ph_fit)):
        shutil.copy(fit.path, folder / f"{name}.pynma")
    models = pynma_command("compare", folder / "*.pynma", "--json").json["models"]
    assert sorted(Path(model["fit"]).stem for model in models) == ["a", "b"]
    assert pynma_command("summary", folder / "a.pyn?a").status == 0
    assert "one file is wanted" in pynma_command("summary", folder / "*").err
    refused = pynma_command("average", folder / "*.pynma", "--out", folder / "a.pynma")
    assert "one of the inputs" in refused.err


@pytest.mark.parametrize("failure", [RuntimeError, OSError])
def test_a_blocked_compiler_is_explained(failure, monkeypatch, tmp_path):
    def blocked(code):
        raise failure("[WinError 4551] An Application Control policy has blocked this file")

    monkeypatch.setattr("stanli.stan_to_mir", blocked)
    monkeypatch.setattr(embedded, "_compiled", embedded._compiled.__wrapped__)
    result = pynma_command("fit", "--example", "--out", tmp_path / "fit.pynma")
    assert result.status == 2 and "has blocked this file" in result.err and "allowed" in result.err
