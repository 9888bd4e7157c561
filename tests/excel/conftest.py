import pytest

from tests.excel.macros import quick_copy


@pytest.fixture(scope="module")
def opened(libreoffice, written):
    """A module's ``written`` is its workbook's path and its model."""
    with libreoffice.open(quick_copy(written[0])) as live:
        live.calculate()
        yield live


@pytest.fixture
def book(opened):
    """The one open book, with every cell that the test sets put back afterwards."""
    with opened.undoing():
        yield opened
