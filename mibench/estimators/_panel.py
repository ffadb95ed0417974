"""Small models of several views, each weighed by how it predicts trials that it has not seen."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import nnls

from ._checks import Floats
from ._experts import FoldedRidge
from ._frame import Views
from ._inner_folds import Splits

Model = Callable[[Floats], list[Floats]]
Expert = Callable[[Floats, Floats], Model]

PRIOR_TRIALS = 30  # what an expectation is worth: with fewer, the weights stay near it


class Panel:
    """Fitted by making it. Called on views, it gives each class's lead over its share.

    ``expected`` has, for some views, the correlation with the classes that their opinions are taken
    to have until the trials show otherwise. For the others it is 0.
    """

    def __init__(
        self,
        experts: Mapping[str, Expert],
        views: Views,
        targets: Floats,
        folds: Splits,
        expected: Mapping[str, float],
    ) -> None:
        self._wanted, self.experts, held_out = targets - targets.mean(axis=0), {}, {}
        for name, view in views.items():
            self.experts[name], held_out[name] = _tried(experts[name], view, targets, folds)
        owners = np.repeat(list(held_out), [len(opinions) for opinions in held_out.values()])
        opinions = np.concatenate(list(held_out.values()))
        hopes = np.array([expected.get(name, 0.0) for name in owners])
        self.weights, shares = _weights(opinions, targets, hopes)
        self.evidence = {name: float(shares[owners == name].sum()) for name in held_out}
        self.held_out = np.tensordot(self.weights, opinions, axes=1)
        self.skill = self.correlation(self.held_out) if folds else 0.0

    def __call__(self, views: Views) -> Floats:
        opinions = [own for name, expert in self.experts.items() for own in expert(views[name])]
        return np.tensordot(self.weights, opinions, axes=1)

    def correlation(self, opinion: Floats) -> float:
        """How well an opinion of the training trials goes with their classes."""
        sizes = np.linalg.norm(opinion - opinion.mean(axis=0)) * np.linalg.norm(self._wanted)
        return float(np.vdot(opinion, self._wanted) / (sizes or 1.0))


def _tried(expert: Expert, view: Floats, targets: Floats, folds: Splits) -> tuple[Model, Floats]:
    """Give the model of all trials, and each trial's opinions by one that has not seen it."""
    model = expert(view, targets)
    if not folds:  # nothing can be held out, and each opinion then counts about equally
        return model, np.array(model(view))
    if isinstance(model, FoldedRidge):
        parts = [[own] for own in model.held_out(view, targets, [test for _, test in folds])]
    else:
        parts = [expert(view[train], targets[train])(view[test]) for train, test in folds]
    opinions = np.zeros((len(parts[0]), *targets.shape))
    for part, (_, test) in zip(parts, folds, strict=True):
        opinions[:, test] = part
    return model, opinions


def _weights(opinions: Floats, targets: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Return each opinion's weight, and its share of the whole."""
    flat, wanted = opinions.reshape(len(opinions), -1), (targets - targets.mean(axis=0)).ravel()
    sizes = np.sqrt((flat**2).mean(axis=1))
    sizes[sizes < 1e-12] = np.inf
    flat = flat / sizes[:, None]
    penalty = PRIOR_TRIALS / (len(targets) * (targets.shape[1] - 1))
    root = np.linalg.cholesky(flat @ flat.T / wanted.size + penalty * np.eye(len(flat)))
    # The expectation fades sooner than the penalty, which like opinions need at any size.
    pull = flat @ wanted / wanted.size + penalty * min(penalty, 1) * expected * wanted.std()
    # If nothing predicts, a trace of every opinion still ranks the trials.
    weights = nnls(root.T, np.linalg.solve(root, pull))[0] + 1e-6
    return weights / sizes, weights / weights.sum()
