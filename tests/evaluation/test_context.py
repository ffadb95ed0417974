import numpy as np
import pytest
from recordings import get_data, make_trials
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mibench

SEEN = []


class Curious(ClassifierMixin, BaseEstimator):
    def fit(self, X, y, groups=None, sessions=None):
        SEEN.append((list(groups), list(sessions)))
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.zeros(len(X), dtype=int)


@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize("model", [Curious(), make_pipeline(FunctionTransformer(), Curious())])
def test_fit_gets_the_training_cues_and_sessions_if_it_names_them(model):
    SEEN.clear()
    X, _ = make_trials(12)
    where = {"sessions": np.repeat([1, 2, 3], 4), "groups": np.repeat(range(6), 2)}
    dataset = mibench.dataset_from_arrays(X, list("aabb" * 3), sfreq=100, **where)
    mibench.run(datasets=[dataset], pipelines=[model], schemes=["cross-session"], probe=False)
    assert SEEN == 3 * [([0, 0, 1, 1, 2, 2, 3, 3], [0, 0, 0, 0, 1, 1, 1, 1])]


def test_a_low_edge_on_short_cut_trials_is_a_warning():
    dataset = mibench.dataset_from_arrays(*make_trials(n_samples=100), sfreq=100, band=[1, 40])
    with pytest.warns(mibench.MibenchWarning, match="short for a filter from 1 Hz"):
        get_data(dataset)
