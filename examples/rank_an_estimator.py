"""Check a scikit-learn pipeline, and rank it against two references on simulated data."""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline

import mibench

mine = make_pipeline(Covariances("oas"), TangentSpace(metric="logeuclid"), RidgeClassifier())
print(mibench.check(mine)[["check", "status"]])

results = mibench.run(
    datasets=["Demo"],
    subjects="1-6",
    sessions=1,
    contrasts=["left_hand,right_hand"],
    pipelines={"mine": mine, "csp-lda": "csp-lda", "ts-lr": "ts-lr"},
)
print("\nSIMULATED data, ROC-AUC")
print(results.leaderboard()[["rank", "pipeline", "mean", "ci_low", "ci_high"]].round(3))
print(results.compare()[["a", "b", "difference", "p_adjusted"]].round(3))
