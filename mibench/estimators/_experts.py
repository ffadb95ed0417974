"""The small linear models that :class:`EvidenceStack` weighs.

Each is fitted by making it, on one view and on one-hot ``targets``. Called on that view, it gives
a list of opinions, each of shape (n_trials, n_classes).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg

from ._checks import Floats, Indices
from ._symmetric import matrix_power

_FILTER_PAIRS = 2


class Ridge:
    """Least squares, with a penalty in units of the features' total variance."""

    def __init__(self, features: Floats, targets: Floats, penalty: float = 3.0) -> None:
        self.mean = features.mean(axis=0)
        centred, targets = features - self.mean, targets - targets.mean(axis=0)
        wide = centred.shape[1] > len(centred)
        gram = _penalised_gram(centred, penalty)
        solution = np.linalg.solve(gram, targets if wide else centred.T @ targets)
        self.weights = centred.T @ solution if wide else solution

    def __call__(self, features: Floats) -> list[Floats]:
        return [(features - self.mean) @ self.weights]


class FoldedRidge:
    """The same model, which can say what it would predict had it not been given some trials.

    That takes one Gram matrix, where fitting again would take one for each fold.
    """

    def __init__(self, features: Floats, targets: Floats, penalty: float = 3.0) -> None:
        self.mean = features.mean(axis=0)
        centred, targets = features - self.mean, targets - targets.mean(axis=0)
        self._is_wide = centred.shape[1] > len(centred)
        self._square = _penalised_gram(centred, penalty)
        if self._is_wide:
            half = linalg.lapack.dtrtri(linalg.cholesky(self._square, check_finite=False))[0]
            self._square = half @ half.T  # its inverse
            self.weights = centred.T @ (self._square @ targets)
        else:
            self.weights = np.linalg.solve(self._square, centred.T @ targets)

    def __call__(self, features: Floats) -> list[Floats]:
        return [(features - self.mean) @ self.weights]

    def held_out(
        self, features: Floats, targets: Floats, tests: Sequence[Indices]
    ) -> Iterator[Floats]:
        """Give its opinion of each of ``tests``. It can do so once, and then frees the matrix."""
        square, targets = vars(self).pop("_square"), targets - targets.mean(axis=0)
        for test in tests:
            rest = len(targets) - len(test)
            level = -targets[test].sum(axis=0) / rest  # the other trials' mean
            if self._is_wide:
                sums = square[test].sum(axis=1)  # centring makes them equal, and the intercept free
                missed = np.linalg.solve(
                    square[np.ix_(test, test)] - sums / len(targets), square[test] @ targets
                )
                yield targets[test] - missed - level
            else:
                gone = features[test] - self.mean
                centre = -gone.sum(axis=0) / rest
                scatter = square - gone.T @ gone - rest * np.outer(centre, centre)
                products = square @ self.weights - gone.T @ targets[test]
                products -= rest * np.outer(centre, level)
                yield (gone - centre) @ np.linalg.solve(scatter, products)


def _penalised_gram(centred: Floats, penalty: float) -> Floats:
    """Of the trials or of the features, whichever are fewer."""
    gram = centred @ centred.T if centred.shape[1] > len(centred) else centred.T @ centred
    gram[np.diag_indices_from(gram)] += penalty * np.trace(gram) / len(centred) or 1.0
    return gram


class Sparse:
    """Ridge on the features whose class means stand out by more than ``threshold`` errors."""

    def __init__(self, features: Floats, targets: Floats, threshold: float) -> None:
        counts = targets.sum(axis=0)
        means = targets.T @ features / counts[:, None]
        spread = np.sqrt(((features - targets @ means) ** 2).mean(axis=0))
        spread += 0.3 * np.median(spread) or 1.0
        between = counts @ (means - features.mean(axis=0)) ** 2 / (len(counts) - 1)
        strength = np.sqrt(between) / spread
        threshold = min(threshold, float(np.quantile(strength, 0.97)))
        self.kept = np.flatnonzero(strength > threshold)
        self.scale = (1 - threshold / strength[self.kept]) / spread[self.kept]
        self.ridge = Ridge(features[:, self.kept] * self.scale, targets)

    def __call__(self, features: Floats) -> list[Floats]:
        return self.ridge(features[:, self.kept] * self.scale)


class Patterns:
    """CSP on (n_trials, n_bands, n, n): an opinion for each band, and one for all but the first."""

    def __init__(self, covariances: Floats, targets: Floats) -> None:
        n_trials, n_bands, size, _ = covariances.shape
        # One class against the rest; with two classes the second would repeat the first.
        sides = targets.T[:1] if targets.shape[1] == 2 else targets.T
        shares = np.concatenate([sides, 1 - sides])
        shares /= shares.sum(axis=1, keepdims=True)
        outer = [*range(_FILTER_PAIRS), *range(-_FILTER_PAIRS, 0)]
        self.filters = []
        for band in range(n_bands):
            weights = shares / np.einsum("nii->n", covariances[:, band])
            means = weights @ covariances[:, band].reshape(n_trials, -1)
            pairs = zip(*means.reshape(2, -1, size, size), strict=True)
            found = [linalg.eigh(own, own + rest)[1][:, outer] for own, rest in pairs]
            self.filters.append(np.hstack(found))
        self.ridges = [Ridge(features, targets) for features in self._features(covariances)]

    def __call__(self, covariances: Floats) -> list[Floats]:
        pairs = zip(self.ridges, self._features(covariances), strict=True)
        return [opinion for ridge, features in pairs for opinion in ridge(features)]

    def _features(self, covariances: Floats) -> list[Floats]:
        powers = [
            np.log(((covariances[:, band] @ filters) * filters).sum(axis=1))
            for band, filters in enumerate(self.filters)
        ]
        return [*powers, np.hstack(powers[1:])]


class Waveform:
    """Ridge on the slow waveform, whitened, along the directions in which class means differ."""

    def __init__(self, terms: Floats, targets: Floats) -> None:
        size = np.sqrt((terms**2).mean(axis=(0, 1)))
        self.scale = 1 / (size + (0.3 * size.max() or 1.0))
        scaled = terms * self.scale
        noise = np.tensordot(scaled, scaled, axes=([0, 2], [0, 2]))
        # Blinks can hold most of the variance, so more shrinkage would undo the whitening.
        noise[np.diag_indices_from(noise)] += 0.005 * np.trace(noise) / len(noise) or 1.0
        whitener = matrix_power(noise, -0.5)
        differences = whitener @ np.tensordot((targets - targets.mean(axis=0)).T, scaled, axes=1)
        directions = np.linalg.svd(np.hstack(list(differences)), full_matrices=False)[0]
        self.filters = directions[:, : targets.shape[1]].T @ whitener
        self.ridge = Ridge(self._features(terms), targets, 10.0)

    def __call__(self, terms: Floats) -> list[Floats]:
        return self.ridge(self._features(terms))

    def _features(self, terms: Floats) -> Floats:
        return (self.filters @ (terms * self.scale)).reshape(len(terms), -1)
