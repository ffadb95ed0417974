import matplotlib.pyplot as plt
import numpy as np
import pytest
from moabb import evaluations
from moabb.analysis.meta_analysis import compute_dataset_statistics, find_significant_differences
from moabb.analysis.plotting import score_plot
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import LeftRightImagery, MotorImagery
from numpy.testing import assert_allclose
from recordings import get_data, make_raw, make_trials, save, write_card, write_study

import mibench

EVALUATIONS = {
    "within-session": evaluations.WithinSessionEvaluation,
    "cross-session": evaluations.CrossSessionEvaluation,
    "cross-subject": evaluations.CrossSubjectEvaluation,
}
TASKS = {"left": "T1", "right": "T2", "left_speech": "T3", "right_speech": "T4", "speech": "T5"}


@pytest.fixture(autouse=True)
def _offline(offline, monkeypatch):
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    markers = [*TASKS.values()] * 6
    folder = tmp_path_factory.mktemp("study")
    return write_study(folder, subjects=2, sessions=2, markers=markers, tasks=TASKS)


def assert_same_trials(ours, stock):
    assert list(ours[1]) == list(stock[1])
    assert_allclose(ours[0], stock[0], atol=1e-8)


def evaluate(card, folder, pipelines, contrast=None, scheme="within-session", **options):
    dataset = mibench.get_dataset(card)
    paradigm = mibench.get_paradigm(dataset, contrast)
    evaluation = EVALUATIONS[scheme](
        paradigm=paradigm, datasets=[dataset], random_state=42, hdf5_path=str(folder), **options
    )
    return evaluation.process(pipelines)


def ordered(table):
    return table.sort_values(["pipeline", "subject", "session"])["score"].to_numpy(float)


@pytest.mark.slow
def test_physionet_by_card_and_by_name(real_data, tmp_path, monkeypatch):
    folder = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    folder.mkdir(parents=True)
    for file in (real_data / "eegmmidb/S001").glob("*.edf"):
        (folder / file.name).symlink_to(file)
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    physionet = mibench.get_dataset("PhysionetMI", subjects=1)
    physionet.feet_runs = []
    stock = LeftRightImagery(fmin=8, fmax=30, tmin=0.5, tmax=3.5).get_data(physionet, [1])
    keys = {"files": "S{subject}/S{subject}R{run}.edf", "runs": [4, 8, 12], "window": [0.5, 3.5]}
    card = write_card(tmp_path, root=str(real_data / "eegmmidb"), subjects=["001"], **keys)
    assert_same_trials(get_data(card), stock)
    named = get_data(physionet, "left_hand,right_hand", band=(8, 30), window=(0.5, 3.5))
    assert_same_trials(named, stock)


def test_names_of_moabbs_datasets():
    with pytest.raises(mibench.InputError, match="Did you mean 'PhysionetMI'"):
        mibench.get_dataset("Physionet")
    with pytest.raises(mibench.InputError, match="p300 dataset"):
        mibench.get_dataset("BNCI2014_009")


@pytest.mark.slow
def test_subjects_and_sessions_named_in_words(tmp_path):
    X, y = make_trials(40)
    places = {
        "subjects": np.repeat(["anna", "2"], 20),
        "sessions": np.tile(np.repeat(["pre", "post"], 10), 2),
    }
    dataset = mibench.dataset_from_arrays(X, y, sfreq=100, **places)
    for scheme in EVALUATIONS:
        stock = evaluate(
            dataset, tmp_path, {"csp-lda": mibench.get_pipeline("csp-lda")}, scheme=scheme
        )
        ours = mibench.run(datasets=[dataset], pipelines=["csp-lda"], schemes=[scheme])
        assert_allclose(ordered(ours.to_moabb()), ordered(stock), atol=1e-6)


@pytest.mark.parametrize("annotations", [False, True])
def test_moabbs_own_dataset(annotations):
    sizes = {"n_subjects": 1, "n_sessions": 1, "n_runs": 2, "n_events": 12, "duration": 60}
    marks = {"annotations": annotations, "stim": not annotations}
    fake = FakeDataset(["left_hand", "right_hand"], seed=1, **sizes, **marks)
    assert_same_trials(get_data(fake), LeftRightImagery().get_data(fake))
    assert mibench.run(datasets=[fake], pipelines=["dummy"]).scores["simulated"].all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"include_end": False},
        {"window": [-0.5, 0.75]},
        {"tasks": {"left_hand": "T1", "right_hand": {"marker": "T1", "window": [-1.5, -0.5]}}},
        {"tasks": {"left_hand": "T1", "right_hand": {"marker": "T1", "window": [-2.9, -1.9]}}},
        {"slices": 0.5},
        {"files": "cut/{task}.fif", "window": ..., "slices": 10},
    ],
    ids=str,
)
def test_stock_paradigm_on_a_card(tmp_path, keys):
    for seed in (1, 2):
        save(make_raw(seed=seed, sfreq=128), tmp_path / f"cut/T{seed}.fif")
    dataset = mibench.get_dataset(write_study(tmp_path, runs=2, **keys))
    assert_same_trials(get_data(dataset), LeftRightImagery(fmin=8, fmax=30).get_data(dataset))


@pytest.mark.slow
@pytest.mark.parametrize("sfreq", [100, 128, 250])
@pytest.mark.parametrize(
    "keys", [{}, {"start": 0.5}, {"start": -3}, {"start": -0.2, "window": [0, 0.4]}], ids=str
)
def test_stock_paradigm_on_arrays(keys, sfreq):
    X, y = make_trials(40, n_samples=171)
    dataset = mibench.dataset_from_arrays(X, y, sfreq=sfreq, band=[8, 32], **keys)
    stock = MotorImagery(n_classes=2, events=["left_hand", "right_hand"])
    assert_same_trials(get_data(dataset), stock.get_data(dataset))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", EVALUATIONS)
@pytest.mark.parametrize(
    ("contrast", "names", "return_epochs"),
    [
        ("left+left_speech,right+right_speech", ["csp-lda", "ts-lr"], False),
        ("left,right", ["csp-lda"], True),
        (",".join(TASKS), ["dt1", "dt2"], False),
    ],
)
def test_stock_evaluations(study, tmp_path, scheme, contrast, names, return_epochs):
    tasks = sorted(contrast.split(","))
    info = make_raw().info
    pipelines = {name: mibench.get_pipeline(name, info=info, tasks=tasks) for name in names}
    stock = evaluate(study, tmp_path, pipelines, contrast, scheme, return_epochs=return_epochs)
    ours = mibench.run(datasets=[study], contrasts=[contrast], pipelines=names, schemes=[scheme])
    assert len(stock) == 4 * len(names)
    assert_allclose(ordered(ours.to_moabb()), ordered(stock), atol=1e-6)


def test_analysis(study):
    names = ["csp-lda", "ts-lr"]
    table = mibench.run(datasets=[study], contrasts=["left,speech"], pipelines=names).to_moabb()
    p, effect = find_significant_differences(compute_dataset_statistics(table))
    means = table.groupby("pipeline")["score"].mean()
    assert 0 < p.loc[*names] <= 1
    assert np.sign(effect.loc[*names]) == np.sign(means["csp-lda"] - means["ts-lr"])
    figure, _ = score_plot(table)
    assert figure.axes[0].collections
    plt.close(figure)


def test_cues_stay_together(tmp_path):
    card = write_study(tmp_path, slices=0.5)
    pipelines = {"csp-lda": mibench.get_pipeline("csp-lda")}
    with pytest.warns(mibench.MibenchWarning, match="CueKFold"):
        stock = evaluate(card, tmp_path, pipelines, cv_class=mibench.CueKFold, groups="group")
        X, y, table = get_data(card)
    for train, test in mibench.CueKFold().split(X, y, table["group"]):
        assert not set(table["group"][train]) & set(table["group"][test])
    ours = mibench.run(datasets=[card], pipelines=["csp-lda"])
    assert_allclose(ordered(ours.scores), ordered(stock), atol=1e-6)
    with pytest.warns(mibench.MibenchWarning, match="own paradigms"):
        LeftRightImagery().get_data(mibench.get_dataset(card))


def test_the_cache_follows_files_and_cards(tmp_path):
    card = write_study(tmp_path)
    pipelines = {"csp-lda": mibench.get_pipeline("csp-lda")}
    scores = []
    for change in (
        lambda: None,
        lambda: save(make_raw(seed=5), tmp_path / "S1_1_1.fif"),
        lambda: write_card(tmp_path, band=[20, 24]),
    ):
        change()
        scores += [*ordered(evaluate(card, tmp_path, pipelines))]
        fresh = mibench.run(datasets=[card], pipelines=["csp-lda"])
        assert scores[-1] == pytest.approx(fresh.scores["score"].item())
    assert len(set(scores)) == 3
