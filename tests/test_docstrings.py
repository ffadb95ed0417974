"""The examples in the public docstrings run, and print what they show."""

import doctest
import inspect

import numpy as np
import pytest

import mibench

PUBLIC = {
    f"{package.__name__}.{name}": (package, name)
    for package in (mibench, mibench.estimators, mibench.stats)
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}
NEED_EXAMPLES = [
    path
    for path, (package, name) in PUBLIC.items()
    if not name.endswith(("Error", "Warning", "Results"))
]


def doctests(path):
    """Its examples and its methods'. They get ``np``, ``mibench`` and their package's names."""
    package, name = PUBLIC[path]
    given = {"np": np, "mibench": mibench} | {n: getattr(package, n) for n in package.__all__}
    found = doctest.DocTestFinder().find(getattr(package, name), path, globs=given)
    return [test for test in found if test.examples]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize("path", [path for path in PUBLIC if doctests(path)])
def test_examples_run(path, tmp_path, monkeypatch, offline):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=flags), []
    for test in doctests(path):
        runner.run(test, out=report.append)
    assert runner.failures == 0, "".join(report)


@pytest.mark.parametrize("path", NEED_EXAMPLES)
def test_it_has_an_example(path):
    package, name = PUBLIC[path]
    _, _, section = inspect.cleandoc(getattr(package, name).__doc__).partition("\nExamples\n---")
    assert ">>> " in section
