import io
import json
import os
import shutil
import socket
from pathlib import Path
from unittest.mock import Mock

import mne
import moabb.datasets
import numpy as np
import pytest
import requests
from moabb.datasets import aguilera_rodriguez2025, download
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery, MotorImagery, SpeechImagery
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.data._catalogue import open_source
from mibench.data._moabb_source import MoabbSource
from mibench.plans._plan import make_plan
from mibench.plans._resolving import resolve

MOTOR = {"PhysionetMI": 160, "BNCI2014_001": 250, "BNCI2014_004": 250}
SPEECH = {f"Nguyen2017_{kind}": 256 for kind in ("V", "S", "L", "SL")}
SPEECH |= {"Nieto2022": 1024, "Pressel2016": 1024, "AguileraRodriguez2025": 500}
LEFT_RIGHT = {"contrasts": ["left_hand,right_hand"], "pipelines": ["csp-lda"]}

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


@pytest.fixture(autouse=True)
def _offline(offline, monkeypatch):
    monkeypatch.delenv("MOABB_DOWNLOAD_PROVIDER", raising=False)


@pytest.fixture
def failing_download(monkeypatch):
    """The hosts that were asked for. None answers, and nor does the mirror."""
    tried = []

    def fail(host, *args, **kwargs):
        tried.append(host)
        raise socket.gaierror("no such host")

    def no_mirror(**kwargs):
        tried.append("mirror")
        raise OSError("no such host")

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    monkeypatch.setattr(download.nemar, "download", no_mirror)
    return tried


def link_physionet(real_data, root, subjects, runs):
    for subject in subjects:
        folder = root / f"MNE-eegbci-data/files/eegmmidb/1.0.0/S{subject:03d}"
        folder.mkdir(parents=True, exist_ok=True)
        for name in (f"{folder.name}R{run:02d}.edf" for run in runs):
            (folder / name).symlink_to(real_data / "eegmmidb" / folder.name / name)


def as_stock_moabb(monkeypatch, root):
    monkeypatch.setenv("MNE_DATA", str(root))
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")


def write_files(name, root):
    """Noise, in the form and the place in which MOABB's loader looks for subject 1."""
    source, rng = open_source(name, root=root), np.random.default_rng(0)
    codes = np.tile(list(source.dataset.event_id.values()), 5)
    for number, path in enumerate(source.paths("1")):
        path.parent.mkdir(parents=True, exist_ok=True)
        if name.startswith("BNCI"):
            width, runs = (25, 1) if name.endswith("1") else (6, 3 - number)
            run = {"fs": 250, "y": codes, "trial": 10 + 2000 * np.arange(len(codes))}
            run["classes"] = np.array(list(source.dataset.event_id), object)
            run |= {"age": 25, "gender": "female", "artifacts": np.zeros(len(codes))}
            size = (2000 * len(codes), width)
            content = {"data": [run | {"X": rng.normal(size=size)} for _ in range(runs)]}
        elif name.startswith("Nguyen"):
            cells = np.empty((len(codes) // 5, 5), object)
            for place in np.ndindex(cells.shape):
                cells[place] = rng.normal(size=(64, 1280))
            content = {"eeg_data_wrt_task_rep_no_eog_256Hz_last_beep": cells}
        else:
            labels = [(1, code, 1) for code in codes] + [(2, 1, 1), (1, 1, 2)]  # aloud; flagged
            content = {"EEG": np.c_[rng.normal(size=(len(labels), 6 * 4096)), labels]}
        savemat(path, content)


@pytest.mark.parametrize("name", MOTOR | SPEECH)
def test_plan_against_moabbs_class(name):
    theirs = getattr(moabb.datasets, name)()
    rate = theirs.METADATA.acquisition.sampling_rate
    band = (SpeechImagery if name in SPEECH else MotorImagery)().filters[0]
    (study,) = resolve(make_plan(name, {}))
    assert type(study.source.dataset) is type(theirs)
    assert set(study.tasks) <= set(theirs.event_id)
    assert not any("pronounced" in task for task in study.tasks)
    assert rate == (MOTOR | SPEECH)[name] > 2 * band[1]
    window = {"AguileraRodriguez2025": [0, 1.39], "Nieto2022": [1, 3]}.get(name, theirs.interval)
    assert theirs.interval[0] <= window[0] < window[1] <= theirs.interval[1]
    for condition in study.conditions:
        assert list(condition.recipe.band) == list(band) == list(study.source.card.band)
        assert list(condition.recipe.window) == list(window)


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in MOTOR | SPEECH if n.startswith(("BN", "Ng", "Pr"))])
def test_plan_through_moabbs_loader(name, tmp_path, monkeypatch):
    write_files(name, tmp_path)
    scores = mibench.run(name, root=tmp_path, subjects="1", pipelines=["csp-lda"]).scores
    assert set(scores["status"]) == {"ok"}
    assert set(scores["session"]) == set(open_source(name).sessions("1"))
    dataset = mibench.get_dataset(name, root=tmp_path)
    X, y, table = mibench.get_paradigm(dataset).get_data(dataset, [1])
    per_trial = 3 if name.startswith("Nguyen") else 1
    assert set(table["group"].value_counts()) == {per_trial}
    assert (y[::per_trial] == y.reshape(-1, per_trial).T).all()
    as_stock_moabb(monkeypatch, tmp_path)
    stock = (SpeechImagery if name in SPEECH else MotorImagery)().get_data(dataset, [1])
    assert list(y) == list(stock[1])
    assert_allclose(X, stock[0], atol=1e-8)


@pytest.mark.slow
def test_nieto_and_aguilera_on_made_up_recordings(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)

    def bdf(path, **kwargs):
        codes = [22, *[31, 32, 33, 34] * 5, 23, *[31, 32, 33, 34] * 5, 21, 31]
        data = rng.normal(size=(5, 1024 * len(codes) + 1024)) * 1e-5
        data[4] = 0
        data[4, 10 + 1024 * np.arange(len(codes))] = codes
        info = mne.create_info(["A5", "A6", "A7", "B1", "Status"], 256, ["eeg"] * 4 + ["stim"])
        return mne.io.RawArray(data, info)

    def edf(path, **kwargs):
        info = mne.create_info(aguilera_rodriguez2025._CH_NAMES, 500, "eeg")
        raw = mne.io.RawArray(rng.normal(size=(24, 61_000)) * 1e-5, info)
        onsets = [1 + 6 * trial + 1.4 * beat for trial in range(20) for beat in range(3)]
        words = np.repeat(list(aguilera_rodriguez2025._ANNOT_MAP) * 5, 3)
        return raw.set_annotations(mne.Annotations(onsets, 0, words))

    monkeypatch.setattr(mne.io, "read_raw_bdf", bdf)
    monkeypatch.setattr(mne.io, "read_raw_edf", edf)
    monkeypatch.setattr(moabb.datasets.AguileraRodriguez2025, "data_path", lambda *args: ["x"])
    nieto = open_source("Nieto2022", root=tmp_path)
    for path in nieto.paths("1") + nieto.paths("3"):
        path.parent.mkdir(parents=True)
        path.touch()
    assert not next(nieto.recordings("1", ["inner/up"])).warnings
    assert "visualised instead" in next(nieto.recordings("3", ["inner/up"])).warnings[0]
    for name, sessions in {"Nieto2022": "123", "AguileraRodriguez2025": "1"}.items():
        options = {"root": tmp_path, "subjects": "1", "out": tmp_path / name}
        scores = mibench.run(name, pipelines=["ts-lr"], **options).scores
        assert set(scores["status"]) == {"ok"}
        assert set(scores["session"]) == set(sessions)
    dataset = mibench.get_dataset("AguileraRodriguez2025(sessions=[1])")
    table = mibench.get_paradigm(dataset).get_data(dataset, [1])[2]
    assert list(table["group"].value_counts()) == [3] * 20


@pytest.mark.parametrize("window", [(0, 2), (-0.1, 1)])
def test_a_window_cannot_leave_a_cut_trial(tmp_path, window):
    write_files("Nguyen2017_L", tmp_path)
    with pytest.raises(mibench.InputError, match="window leaves the trial: 30"):
        mibench.run("Nguyen2017_L", root=tmp_path, subjects="1", windows=[window])


@pytest.mark.slow
def test_physionet_equals_stock_moabb(real_data, tmp_path, monkeypatch):
    link_physionet(real_data, tmp_path, range(1, 6), [4, 8, 12])
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    command = "run --dataset PhysionetMI --contrast left_hand,right_hand --subjects 1-5"
    options = ["--pipeline", "csp-lda", "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(app, [*command.split(), *options])
    assert result.exit_code == 0, result.output
    monkeypatch.setattr(MoabbSource, "recordings", lambda *args: pytest.fail("Loaded again."))
    ours = mibench.run(datasets=["PhysionetMI"], subjects="1-5", out=tmp_path / "out", **LEFT_RIGHT)
    as_stock_moabb(monkeypatch, tmp_path)
    dataset = moabb.datasets.PhysionetMI(subjects=[1, 2, 3, 4, 5])
    dataset.feet_runs = []
    evaluation = WithinSessionEvaluation(
        paradigm=LeftRightImagery(), datasets=[dataset], random_state=42, hdf5_path=str(tmp_path)
    )
    stock = evaluation.process({"csp-lda": mibench.get_pipeline("csp-lda")})
    assert_allclose(ours.scores["score"], stock.sort_values("subject")["score"], atol=1e-6)


def test_only_the_needed_runs_and_nothing_written(real_data, tmp_path, monkeypatch):
    link_physionet(real_data, tmp_path / "mne_data", [1], [6, 10, 14])
    for key in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(key, str(tmp_path))
    monkeypatch.delenv("MNE_DATA")
    before = set(tmp_path.rglob("*"))
    runs = open_source("PhysionetMI").recordings("1", ["hands", "feet"])
    assert [recording.run for recording in runs] == ["3", "4", "5"]
    assert set(tmp_path.rglob("*")) == before
    assert "MNE_DATA" not in os.environ


@pytest.mark.slow
def test_a_failed_download_is_tried_and_told_once(tmp_path, failing_download):
    write_files("BNCI2014_004", tmp_path)
    for path in tmp_path.rglob("B01*"):
        path.rename(path.with_name(path.name.replace("B01", "B03")))
    with pytest.warns(mibench.MibenchWarning) as caught:
        scores = mibench.run(datasets=["BNCI2014_004"], root=tmp_path, **LEFT_RIGHT).scores
    (message,) = [str(w.message) for w in caught if "download" in str(w.message)]
    assert f"{tmp_path / 'MNE-bnci-data/~bci/database/004-2014'} holds B01T.mat" in message
    assert len(failing_download) == 2  # the mirror, then the source
    assert set(scores["subject"][scores["status"] == "ok"]) == {"3"}
    with pytest.raises(mibench.InputError, match=r"download failed.*MNE-alexeeg-data"):
        mibench.run(datasets=["AlexMI"], root=tmp_path, pipelines=["dummy"])
    assert len(failing_download) == 4


def trials_of(name, root, subject=1):
    dataset = mibench.get_dataset(name, root=root)
    return mibench.get_paradigm(dataset).get_data(dataset, [subject])[0]


@pytest.fixture(params=["known", "unknown"])
def bnci(request):
    """BNCI2014_004, with and without mibench's list of its files."""

    class Unlisted(moabb.datasets.BNCI2014_004):
        """mibench cannot know which files a subclass reads."""

    return moabb.datasets.BNCI2014_004() if request.param == "known" else Unlisted()


@pytest.fixture
def served(tmp_path):
    """Subject 1's files on a server, by name, and the trials that they hold."""
    (tmp_path / "server").mkdir()
    (tmp_path / "root").mkdir()
    write_files("BNCI2014_004", tmp_path / "server")
    files = {path.name: path for path in (tmp_path / "server").rglob("*.mat")}
    return files, trials_of("BNCI2014_004", tmp_path / "server")


@pytest.mark.slow
@pytest.mark.parametrize("server", ["source", "mirror"])
def test_missing_files_are_downloaded_once(
    tmp_path, monkeypatch, failing_download, bnci, served, server
):
    files, expected = served

    def source(url, **kwargs):
        response = requests.Response()
        response.status_code, response.raw = 200, io.BytesIO(files[Path(url).name].read_bytes())
        return response

    def mirror(target_dir, **kwargs):
        store = Path(target_dir, "sourcedata")
        store.mkdir(parents=True, exist_ok=True)
        listed = [{"file": name, "subject": "1"} for name in files]
        (store / "sourcedata_provenance.json").write_text(json.dumps({"files": listed}))
        for path in files.values():
            shutil.copy(path, store)

    with monkeypatch.context() as patch:
        if server == "source":
            patch.setattr(requests, "get", source)
        else:
            patch.setattr(download.nemar, "download", mirror)
        assert_array_equal(trials_of(bnci, tmp_path / "root"), expected)
    failing_download.clear()
    assert_array_equal(trials_of(bnci, tmp_path / "root"), expected)
    assert not failing_download


@pytest.mark.parametrize("provider", ["nemar", "upstream"])
def test_a_chosen_provider_is_the_only_one(tmp_path, monkeypatch, failing_download, bnci, provider):
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", provider)
    with pytest.raises(mibench.InputError, match="download failed"):
        trials_of(bnci, tmp_path)
    (asked,) = failing_download
    assert (asked == "mirror") == (provider == "nemar")


@pytest.mark.slow
def test_files_on_disk_are_read_after_a_failed_download(tmp_path, failing_download, bnci):
    write_files("BNCI2014_004", tmp_path)
    for path in list(tmp_path.rglob("B01*")):
        path.with_name(path.name.replace("B01", "B02")).write_bytes(b"damaged")
        path.rename(path.with_name(path.name.replace("B01", "B03")))
    with pytest.warns(mibench.MibenchWarning) as caught:
        scores = mibench.run(datasets=[bnci], root=tmp_path, subjects="1-3", **LEFT_RIGHT).scores
    said = " ".join(str(warning.message) for warning in caught)
    assert said.count("download failed") == 1
    assert "subject 2: MOABB cannot load it" in said
    assert set(scores["subject"][scores["status"] == "ok"]) == {"3"}
    assert len(failing_download) == 2


def test_a_lack_of_memory_is_no_damaged_file(tmp_path, monkeypatch, bnci):
    write_files("BNCI2014_004", tmp_path)
    monkeypatch.setattr(moabb.datasets.BNCI2014_004, "get_data", Mock(side_effect=MemoryError))
    with pytest.raises(MemoryError):
        trials_of(bnci, tmp_path)


def test_the_hash_follows_bytes_and_arguments(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATASETS_BNCI_PATH", str(tmp_path / "elsewhere"))  # a root comes first
    source = open_source("BNCI2014_001", root=tmp_path)
    assert source.content_hash("1", ["feet"]) is None
    write_files("BNCI2014_001", tmp_path)
    other = open_source("BNCI2014_001(artifact_handling='reject')", root=tmp_path)
    hashes = {each.content_hash("1", ["feet"]) for each in (source, other)}
    source.paths("1")[1].write_bytes(b"damaged")
    assert len(hashes | {source.content_hash("1", ["feet"])}) == 3
    with pytest.raises(mibench.InputError, match=r"cannot load it.*001-2014"):
        list(source.recordings("1", ["feet"]))


def test_bnci2015_004_warns(tmp_path):
    path = tmp_path / "MNE-bnci-data/~bci/database/004-2015/A.mat"
    path.parent.mkdir(parents=True)
    run = {"X": np.random.default_rng(0).normal(size=(11_000, 30)), "fs": 256, "y": [1, 4] * 5}
    run |= {"trial": 10 + 1050 * np.arange(10), "classes": np.array([*"abcde"], object)}
    savemat(path, {"data": [run]})
    options = {"subjects": "1", "contrasts": ["math,count"], "pipelines": ["dummy"]}
    with pytest.warns(mibench.MibenchWarning, match="contradict its own description"):
        mibench.run(datasets=["BNCI2015_004"], root=tmp_path, **options)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("PhysionetMI(execute=True)", "Did you mean 'executed'"),
        ("PhysionetMI(True)", "cannot read the arguments"),
        ("PhysionetMI(executed='False')", "cannot read the arguments"),
        ("PhysionetMI(executed=print(1))", "cannot read the arguments"),
        ("PhysionetMI(subjects=[200])", "Invalid subjects"),
    ],
)
def test_bad_arguments(name, message):
    with pytest.raises(mibench.InputError, match=message):
        mibench.get_dataset(name)


def test_listing():
    everything = mibench.available("datasets", everything=True)
    listed = {name: everything[name] for name in everything.keys() - mibench.available("datasets")}
    assert listed["BNCI2014_004"] == "9 subjects, 5 sessions: left_hand, right_hand"
    assert not {"BNCI2014_009", "FakeDataset"} & set(listed)
    assert all(open_source(name).card.tasks for name in listed)
    assert "inner/up" in CliRunner().invoke(app, ["list", "datasets", "--all"]).output
