"""pyRiemann's transfer learning, which wants each trial's domain written into its label."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ._checks import MissingTrialsError, encode_labels
from ._context import all_parts, parts

_TARGET = "target"


def _wrapped_has(method: str) -> Any:
    return available_if(lambda self: _offers(self.estimator, method))


def _offers(estimator: Any, method: str) -> bool:
    """``TLClassifier`` has ``predict_proba`` even where the classifier in it has none."""
    last = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator
    return hasattr(estimator, method) and hasattr(getattr(last, "estimator", last), method)


class WithDomains(ClassifierMixin, BaseEstimator):
    """Run a classifier or a pipeline from ``pyriemann.transfer`` on plain labels.

    Each training subject is a domain. The tested subject's is named ``"target"``, and every
    ``target_domain`` inside is set to that, whatever it was. The others are ``"source_0"``,
    ``"source_1"`` and so on.

    Parameters
    ----------
    estimator : classifier
        Such as ``MDWM``, or a pipeline of ``TLCenter``, ``TLRotate`` and ``TLClassifier``.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.

    Examples
    --------
    >>> from pyriemann.transfer import MDWM
    >>> covariances = np.array([np.diag([4.0, 1]), np.diag([1.0, 4])] * 2)
    >>> model = WithDomains(MDWM(domain_tradeoff=0.5, target_domain="target"))
    >>> model = model.fit(covariances, ["a", "b"] * 2, [1, 1, 2, 2], [False, False, True, True])
    >>> model.predict(covariances[:2]).tolist()
    ['a', 'b']
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        subjects: ArrayLike | None = None,
        is_target: ArrayLike | None = None,
    ) -> Self:
        """Fit on the trials of several ``subjects``, of which ``is_target`` marks one's."""
        from pyriemann.transfer import encode_domains

        self.classes_, codes = encode_labels(y, len(X))
        own = np.zeros(len(X), bool) if is_target is None else np.asarray(is_target, dtype=bool)
        if own.all() or len(set(codes[own])) < len(self.classes_):
            raise MissingTrialsError(
                "It needs other subjects to train on, and the tested subject's trials of each "
                "class, as the scheme transfer gives with one trial per class or more."
            )
        people = np.zeros(len(X), int) if subjects is None else np.asarray(subjects)
        domains = np.full(len(X), _TARGET, dtype=object)
        domains[~own] = [f"source_{n}" for n in np.unique(people[~own], return_inverse=True)[1]]
        self.estimator_ = clone(self.estimator)
        for part in all_parts(self.estimator_):
            if hasattr(part, "target_domain"):
                part.target_domain = _TARGET
        # pyRiemann sorts the labels as text, which zeros in front keep in the classes' order.
        labels = np.char.zfill(codes.astype(str), len(str(codes.max())))
        self.estimator_.fit(*encode_domains(X, labels, domains.astype(str)))
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the labels of the target's trials."""
        check_is_fitted(self, "estimator_")
        found = np.asarray(self.estimator_.predict(X)).astype(str)
        return self.classes_[[int(label.rpartition("/")[2]) for label in found]]

    @_wrapped_has("predict_proba")
    def predict_proba(self, X: Any) -> Any:
        """Return each class's probability."""
        check_is_fitted(self, "estimator_")
        return self.estimator_.predict_proba(X)

    @_wrapped_has("decision_function")
    def decision_function(self, X: Any) -> Any:
        """Return the decision values."""
        check_is_fitted(self, "estimator_")
        return self.estimator_.decision_function(X)


def step_without_domains(estimator: Any) -> Any:
    """Find one of pyRiemann's transfer steps that only scikit-learn's own wrappers hold."""
    package = type(estimator).__module__
    if package.startswith("pyriemann.transfer") and hasattr(estimator, "target_domain"):
        return estimator
    inner = parts(estimator) if package.startswith("sklearn.") else ()
    return next((step for step in map(step_without_domains, inner) if step is not None), None)
