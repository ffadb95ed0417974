"""Seeded trials of what is guessed about arrays: it is right, or it is said to be in doubt."""

import io
import pickle
import time
import zipfile
from itertools import permutations

import numpy as np
import pytest
from numpy.lib import format as npy
from scipy.io import savemat
from scipy.signal import lfilter

from mibench import InputError
from mibench.data.readers._arrays import holds_signal, read_arrays
from mibench.data.readers._dispatch import read_recording


def written(folder, content, matlab):
    path = folder / ("a.mat" if matlab else "a.npz")
    savemat(path, content) if matlab else np.savez(path, **content)
    return read_arrays(path, None).recording


@pytest.mark.parametrize("seed", range(12))
def test_axes_are_never_swapped_in_silence(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for order in permutations(range(3)):
        n_trials, n_channels, n_samples = rng.choice([8, 20, 32]), *rng.choice([20, 32, 64], 2)
        X = rng.normal(0, 10, (n_trials, n_channels, n_samples))
        if rng.random() < 0.5:
            X = lfilter([1], [1, -0.9], X, axis=2)
        if rng.random() < 0.3:
            X -= X.mean(axis=rng.integers(1, 3), keepdims=True)
        content = {"X": X.transpose(order), "y": np.arange(n_trials) % 2, "fs": 100}
        if rng.random() < 0.3:
            content["channels"] = [f"E{row}" for row in range(n_channels)]
        if rng.random() < 0.3:
            content["times"] = np.arange(n_samples) / 100
        found = written(tmp_path, content, matlab=rng.random() < 0.5)
        right = np.array_equal([segment.data for segment in found.segments], X)
        assert right or "'axes: [" in found.warnings[0]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("shape", [(20, 64, 100), (20, 64, 40), (40, 3, 500)])
def test_smooth_signals_show_their_axes(tmp_path, order, shape):
    rng = np.random.default_rng(0)
    X = lfilter([1], [1, -0.9], rng.normal(0, 10, shape)) + rng.normal(0, 1000, (shape[1], 1))
    content = {"X": X.transpose(order), "y": np.arange(shape[0]) % 2, "fs": 100}
    found = written(tmp_path, content, matlab=False)
    assert np.array_equal([segment.data for segment in found.segments], X)
    assert bool(found.warnings) == (shape[1] > shape[2])


@pytest.mark.parametrize("seed", range(12))
def test_onsets_land_on_their_samples(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for unit in ("samples", "s", "ms"):
        rate, matlab = rng.choice([100, 128, 250, 500, 2000]), bool(rng.integers(2))
        onsets = np.cumsum(rng.integers(rate // 2, rate, 10))
        length = int(onsets[-1] * rng.choice([1.05, 1.3, 2.5]))
        stored = {"samples": onsets + matlab, "s": onsets / rate, "ms": onsets * 1000 / rate}[unit]
        codes = rng.permutation(10) % 2 + 7
        table = np.c_[stored, codes][:, rng.permutation(2)]
        content = {"eeg": rng.normal(0, 10, (2, length)), "fs": rate, "events": table}
        found = written(tmp_path, content, matlab)
        markers = [(round(m.onset * rate), int(m.text)) for m in found.segments[0].markers]
        assert markers == list(zip(onsets, codes, strict=True)) or "onset_unit" in found.warnings[0]


def npy_bytes(shape, body=b"", descr="<f8"):
    file = io.BytesIO()
    npy.write_array_header_1_0(file, {"descr": descr, "fortran_order": False, "shape": shape})
    return file.getvalue() + body


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        npy_bytes((20, 3, 200), bytes(1000)),
        npy_bytes((10**6, 10**6, 10**6), bytes(1000)),
        npy_bytes((10**12,), descr="<U0"),
        npy_bytes((-1, 3), bytes(48)),
        npy_bytes((20, 3, 200))[:40],
        b"\x93NUMPY\x02\x00\xff\xff\xff\xff{",
    ],
    ids=["cut", "huge", "empty items", "negative", "cut header", "huge header"],
)
def test_damaged_headers_are_refused_at_once(tmp_path, content, zipped):
    path = tmp_path / ("a.npz" if zipped else "a.npy")
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("X.npy", content)
    else:
        path.write_bytes(content)
    began = time.process_time()
    with pytest.raises(InputError, match=r"a\.np[yz]: .*(truncated|damaged|cannot be read)"):
        read_recording(path)
    assert holds_signal(path)
    assert time.process_time() - began < 1


class Touches:
    """Leaves a file if it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("kind", ["object array", "bare pickle", "labels"])
def test_a_pickle_is_never_loaded(tmp_path, kind):
    trap, path = Touches(tmp_path / "loaded"), tmp_path / "S1_X.npy"
    if kind == "bare pickle":
        path.write_bytes(pickle.dumps(trap))
    elif kind == "object array":
        np.save(path, {"X": trap})
    else:
        np.save(path, np.random.default_rng(0).normal(size=(6, 3, 50)))
        np.save(tmp_path / "S1_fs.npy", 100)
        np.save(tmp_path / "S1_y.npy", [trap] * 6)
        assert not holds_signal(tmp_path / "S1_y.npy")
    with pytest.raises(InputError, match=r"never loaded.*np\.savez"):
        read_recording(path)
    assert holds_signal(path)
    assert not trap.path.exists()


def test_labels_and_events_are_no_recordings(tmp_path):
    y = np.arange(100) % 3
    tables = [y, y[:, None], np.eye(3)[y], np.c_[np.arange(100) * 250, 0 * y, y], np.repeat(y, 999)]
    for table in tables:
        np.save(tmp_path / "a.npy", table)
        savemat(tmp_path / "a.mat", {"classlabel": table})
        assert not holds_signal(tmp_path / "a.npy")
        assert not holds_signal(tmp_path / "a.mat")
    np.save(tmp_path / "label_1.npy", np.random.default_rng(0).normal(size=(3, 50)))
    assert holds_signal(tmp_path / "label_1.npy")


@pytest.mark.parametrize("labels", [{"y": np.arange(40) % 2}, {}])
def test_noise_in_the_usual_order_raises_no_doubt(tmp_path, labels):
    X = np.random.default_rng(0).normal(0, 10, (40, 64, 480))
    found = written(tmp_path, {"X": X, "fs": 160} | labels, matlab=False)
    assert np.array_equal([segment.data for segment in found.segments], X)
    assert not found.warnings
