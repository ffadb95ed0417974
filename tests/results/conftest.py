import pytest
from evaluation.toy import write_study


@pytest.fixture
def card(tmp_path, monkeypatch):
    """Two subjects' files, in the current folder."""
    monkeypatch.chdir(tmp_path)
    return write_study(tmp_path)


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """Drawing takes longer than these runs."""
    monkeypatch.setattr("mibench.report._content.Content.image", lambda *_: "")
    monkeypatch.setattr("mibench.report._report.export", lambda *arguments: None)
