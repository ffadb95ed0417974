"""Minimum distance to the Riemannian mean, plain and filtered (Barachant et al., 2010, 2012)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import StandardScaler

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, Indices, as_covariances, check_finite, check_fitted, encode_labels
from ._tangent import TangentVectors
from ._trials import ThreeDInput

_LEAST_SHRINKAGE = 1e-6  # two trials in a class give none, which leaves nothing to invert


class NearestMean(ThreeDInput, DecisionClassifier):
    """pyRiemann's ``MDM()``, with a quicker mean and with decision values.

    Attributes
    ----------
    means_ : ndarray of shape (n_classes, n_channels, n_channels)

    References
    ----------
    .. [1] Barachant, Bonnet, Congedo, Jutten (2012). Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4),
       920-928.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find each class's mean of (n_trials, n_channels, n_channels)."""
        covariances = as_covariances(X)
        self.classes_, codes = encode_labels(y, len(covariances))
        members = (covariances[codes == code] for code in range(len(self.classes_)))
        self.means_ = np.stack([TangentVectors().fit(part).reference_ for part in members])
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return minus the squared distances; for two classes, the second one's lead."""
        from pyriemann.geometry.distance import distance  # slow to import

        check_fitted(self, "means_")
        covariances = check_finite(as_covariances(X, self.means_.shape[1]))
        return as_decision(-np.hstack([distance(covariances, mean) ** 2 for mean in self.means_]))


class GeodesicFilter(TransformerMixin, ThreeDInput):
    """pyRiemann's ``FGDA()``: keeps only a shrunk LDA's directions of the tangent space.

    Attributes
    ----------
    directions_ : ndarray of shape (n_classes - 1, n_channels (n_channels + 1) / 2)
        Orthonormal rows.

    References
    ----------
    .. [1] Barachant, Bonnet, Congedo, Jutten (2010). Riemannian geometry applied to BCI
       classification. Latent Variable Analysis and Signal Separation, 629-636.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the directions from (n_trials, n_channels, n_channels)."""
        self.tangent_ = TangentVectors()
        vectors = self.tangent_.fit_transform(X)
        classes, codes = encode_labels(y, len(vectors))
        if len(vectors) < vectors.shape[1]:
            weights = _wide_lda_weights(vectors, codes)
        else:
            lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
            weights = lda.fit(vectors, codes).coef_
        # The vectors sum to zero, so the class means span one direction fewer than their number.
        self.directions_ = np.linalg.svd(weights, full_matrices=False)[2][: len(classes) - 1]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Map covariances to filtered covariances of the same shape."""
        from pyriemann.geometry.tangentspace import untangent_space  # slow to import

        check_fitted(self, "directions_")
        kept = self.tangent_.transform(X) @ self.directions_.T @ self.directions_
        return untangent_space(kept, self.tangent_.reference_)


def _wide_lda_weights(vectors: Floats, codes: Indices) -> Floats:
    """Solve scikit-learn's shrunk LDA by Woodbury's identity: its scatter is diagonal + RᵀR."""
    diagonal, parts, means = np.zeros(vectors.shape[1]), [], []
    for code, prior in enumerate(np.bincount(codes) / len(codes)):
        members = vectors[codes == code]
        scaler = StandardScaler().fit(members)
        standard = scaler.transform(members)
        shrinkage = ledoit_wolf_shrinkage(standard) if len(members) > 1 else 0.0
        shrinkage = max(shrinkage, _LEAST_SHRINKAGE)
        diagonal += prior * shrinkage * np.mean(standard**2) * scaler.scale_**2
        parts.append((members - scaler.mean_) * np.sqrt((1 - shrinkage) / len(codes)))
        means.append(scaler.mean_)
    if not diagonal.all():  # no class varies
        return np.array(means)
    root, scaled = np.vstack(parts), np.array(means) / diagonal
    inner = np.eye(len(root)) + (root / diagonal) @ root.T
    return scaled - np.linalg.solve(inner, root @ scaled.T).T @ root / diagonal
