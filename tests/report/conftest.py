import json

import pytest

import mibench
from mibench.results._folder import save


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr("mibench.report._export._Folder.add_figure", lambda *_: None)
    monkeypatch.setattr("mibench.report._content.Content.image", lambda *_: "")


@pytest.fixture
def reported(tmp_path_factory, no_figures):
    """Save results and any audit of their trials, and give the report's texts by file name."""

    def report(results, audit=()):
        folder = tmp_path_factory.mktemp("report")
        save(results, folder)
        if audit:
            trials = {"band": "8-30", "window": "0.5,3.5", "channel_set": "all", "hash": "f00d"}
            (folder / "audit.json").write_text(json.dumps([trials | row for row in audit]))
        files = [mibench.make_report(folder), *folder.glob("export/**/[!.]*.*")]
        return {path.name: path.read_text("utf-8") for path in files}

    return report
