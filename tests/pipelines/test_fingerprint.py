import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.svm import SVC

from mibench.pipelines._fingerprint import fingerprint, named_values

NOTEBOOK = """
from functools import partial
from sklearn.base import BaseEstimator
GAIN = 10
def helper(X, power=11):
    return X ** power * GAIN + 12
def shifted(by):
    return lambda X: X + by
class Mine(BaseEstimator):
    level = 13
    def __init__(self, steps):
        self.steps = steps
    def predict(self, X):
        return helper(X) > self.level - 14
model = Mine([shifted(15), partial(helper, power=16), {17}])
"""


def from_notebook(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return fingerprint(names["model"]), named_values(names["model"])


@pytest.mark.parametrize("number", range(10, 18))
def test_any_edit_of_code_in_memory_counts(number):
    assert from_notebook(NOTEBOOK) == from_notebook(NOTEBOOK)
    assert from_notebook(NOTEBOOK) != from_notebook(NOTEBOOK.replace(str(number), "99"))


def test_parameters_count_even_where_repr_hides_them():
    def search(middle=1.0, folds=3):
        grid = np.ones(5000)
        grid[2500] = middle
        return fingerprint(GridSearchCV(SVC(), {"C": grid}, cv=KFold(folds)))

    assert search() == search()
    assert len({search(), search(middle=1 + 1e-12), search(folds=4)}) == 3
