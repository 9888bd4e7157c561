from pynma.sampling.engine import Run
from pynma.sampling.progress import progress_bar


def test_the_bars_clock_starts_at_the_first_iteration_and_not_while_compiling(capsys):
    with progress_bar(Run(1, 100, 100, 0.9), 2, shown=True) as advance:
        assert capsys.readouterr().err == ""
        advance(1, 100)
        assert "25%" in capsys.readouterr().err
    assert "100%" in capsys.readouterr().err
