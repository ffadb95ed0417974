"""Only a row that someone typed in can be a summary."""

import numpy as np
import pytest

import mibench

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

NAMES = ["SD", "Sum", "Total", "Mean"]


@pytest.mark.slow
def test_their_folder_opens_and_a_typed_summary_is_still_refused(tmp_path, no_figures):
    X = np.random.default_rng(0).normal(0, 10, (80, 3, 100))
    dataset = mibench.dataset_from_arrays(
        X, list("ab" * 40), sfreq=100, unit="uV", subjects=np.repeat(NAMES, 20)
    )
    mibench.run(datasets=[dataset], pipelines="dummy", folds=2, out=tmp_path)
    mibench.run(datasets=[dataset], pipelines="multi-csp", folds=2, out=tmp_path, append=True)
    scores, path = mibench.load_results(tmp_path).scores, tmp_path / "scores.csv"
    assert scores["subject"].value_counts().to_dict() == dict.fromkeys(NAMES, 2)
    assert mibench.compare(tmp_path)["n"].item() == mibench.compare(path)["n"].item() == 4
    assert "4 subjects" in mibench.make_report(tmp_path).read_text("utf-8")

    summary = {"subject": "Average", "pipeline": "dummy", "score": "0.5"}
    with path.open("a") as file:
        file.write(",".join(summary.get(column, "") for column in scores) + "\n")
    with pytest.raises(mibench.InputError, match="'Average' would count as a subject"):
        mibench.compare(path)
    scores[["subject", "pipeline", "score", "status"]].to_csv(path, index=False)
    with pytest.raises(mibench.InputError, match="would count as a subject"):
        mibench.compare(path)
