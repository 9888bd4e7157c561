import pytest

from tests.excel.libreoffice import LibreOffice, why_unavailable


@pytest.fixture(scope="session")
def libreoffice():
    """One headless LibreOffice for each test worker."""
    if reason := why_unavailable():
        pytest.skip(reason)
    with LibreOffice() as office:
        yield office
