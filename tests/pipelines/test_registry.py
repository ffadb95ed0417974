import sys

import pytest
from sklearn.ensemble import StackingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mibench import InputError, get_pipeline
from mibench.pipelines._registry import find_entries


@pytest.fixture(autouse=True)
def _own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def write_model(path, C):
    path.parent.mkdir(exist_ok=True)
    path.with_name("neighbour.py").write_text(f"C = {C}")
    path.write_text("from neighbour import C\nfrom sklearn.svm import SVC\nmodel = SVC(C=C)")
    return f"{path}:model"


def test_each_file_gets_the_module_beside_it(tmp_path):
    specs = [write_model(tmp_path / f"folder{C}" / "mine.py", C) for C in (1, 2)]
    assert [get_pipeline(spec).C for spec in specs] == [1, 2]


def test_an_edited_module_reaches_every_file_that_imports_it(tmp_path):
    for C in (1, 2):
        specs = [write_model(tmp_path / name, C) for name in ("one.py", "two.py")]
        assert [get_pipeline(spec).C for spec in specs] == [C, C]


def test_a_function_gets_what_it_asks_for():
    assert get_pipeline(lambda tasks: SVC(C=len(tasks)), tasks=["b", "a"]).C == 2


def test_names():
    entries = find_entries(["dummy", "dummy", SVC(), {"mine": "ts-lr"}])
    assert [entry.name for entry in entries] == ["dummy", "SVC", "mine"]
    with pytest.raises(InputError, match="both named 'SVC'"):
        find_entries([SVC(), SVC(C=2)])


def test_only_classifiers_are_taken():
    assert isinstance(get_pipeline(StackingClassifier([("a", SVC())])), StackingClassifier)
    for spec in (3, StandardScaler(), make_pipeline(StandardScaler())):
        with pytest.raises(InputError, match="classifier"):
            get_pipeline(spec)
