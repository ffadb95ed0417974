import pytest
from evaluation.toy import write_study


@pytest.fixture
def card(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(autouse=True)
def _no_page(monkeypatch):
    """Drawing takes longer than these runs; the command line's tests write the page."""
    monkeypatch.setattr("mibench.report._page.write_page", lambda *arguments: None)
