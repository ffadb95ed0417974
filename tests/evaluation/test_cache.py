"""The cache of trials only ever spares work."""

import os
import shutil
import subprocess
import sys

import pytest
from evaluation.toy import run
from recordings import make_raw, make_trials, save, write_card, write_study

import mibench
from mibench.data import _source


@pytest.fixture
def card(tmp_path):
    return write_study(tmp_path, subjects=3, runs=2)


@pytest.fixture
def reads(monkeypatch):
    """The recordings that have been read."""
    paths, read = [], _source.read_recording
    monkeypatch.setattr(
        _source, "read_recording", lambda path, card: paths.append(path) or read(path, card)
    )
    return paths


def decisions(card, pipeline="ts-lr", **settings):
    return list(map(list, run(card, pipeline, **settings).predictions["decision"]))


def entries(folder):
    return sorted(folder.rglob("*.trials"))


@pytest.mark.parametrize("scheme", ["within-session", "cross-subject"])
def test_another_pipeline_reads_no_recording_and_predicts_the_same(card, tmp_path, reads, scheme):
    expected = decisions(card, schemes=scheme)
    reads.clear()
    run(card, "csp-lda", schemes=scheme, out=tmp_path / "out")
    assert len(reads) == 6 and len(entries(tmp_path / "out" / "store" / "cache")) == 3
    assert decisions(card, schemes=scheme, out=tmp_path / "out") == expected
    assert len(reads) == 6


def test_a_bank_of_bands_comes_back_whole(card, tmp_path, reads):
    bank = {"bank": {"base": "fbcsp", "band": ["8-15", "15-30"]}}
    run(card, bank, out=tmp_path / "out", subjects="1")
    found = decisions(card, bank, out=tmp_path / "out", subjects="1", seed=1)
    assert len(reads) == 2 and found == decisions(card, bank, subjects="1", seed=1)


@pytest.mark.parametrize("change", ["file", "band", "window", "steps", "tasks"])
def test_it_is_never_stale(card, tmp_path, change):
    run(card, "csp-lda", out=tmp_path / "out")
    before, path = decisions(card), tmp_path / "S2_1_1.fif"
    if change == "file":  # of the same size and time
        stamp = path.stat()
        save(make_raw(seed=99), path)
        os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    else:
        keys = {"band": [8, 20], "window": [0.6, 1.6], "steps": [{"reference": "Cz"}]}
        keys["tasks"] = {"left_hand": "T2", "right_hand": "T1"}
        write_card(tmp_path, **{change: keys[change]})
    assert decisions(card, out=tmp_path / "out") == decisions(card) != before


def flip(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


def a_file_in_its_place(paths):
    shutil.rmtree(paths[0].parent)
    paths[0].parent.write_text("Nothing can be written below this.")


DAMAGE = {
    "a sample": lambda paths: flip(paths[0], -20),
    "the table": lambda paths: flip(paths[0], 300),
    "cut short": lambda paths: paths[0].write_bytes(paths[0].read_bytes()[:-8]),
    "empty": lambda paths: paths[0].write_bytes(b""),
    "another subject's": lambda paths: shutil.copyfile(*paths[:2]),
    "deleted": lambda paths: shutil.rmtree(paths[0].parent),
    "unwritable": a_file_in_its_place,
}


@pytest.mark.parametrize("scheme", ["within-session", "cross-subject"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_harmless(card, tmp_path, damage, scheme):
    run(card, "csp-lda", out=tmp_path / "out")
    DAMAGE[damage](entries(tmp_path))
    assert decisions(card, schemes=scheme, out=tmp_path / "out") == decisions(card, schemes=scheme)


def test_it_lies_where_the_user_says_and_serves_every_folder(card, tmp_path, reads, monkeypatch):
    monkeypatch.setenv("MIBENCH_CACHE", str(tmp_path / "elsewhere"))
    first = decisions(card)
    assert decisions(card, out=tmp_path / "out") == first and len(reads) == 6
    assert len(entries(tmp_path / "elsewhere")) == 3 and entries(tmp_path / "out") == []


@pytest.mark.parametrize("setting", [("MIBENCH_CACHE", "off"), ("MIBENCH_CACHE_GB", "0")])
def test_it_can_be_switched_off(card, tmp_path, monkeypatch, setting):
    monkeypatch.setenv(*setting)
    run(card, out=tmp_path / "out")
    assert entries(tmp_path) == []


def test_a_size_that_is_no_number_is_refused(card, monkeypatch):
    monkeypatch.setenv("MIBENCH_CACHE_GB", "2 GB")
    with pytest.raises(mibench.InputError, match="MIBENCH_CACHE_GB must be a number"):
        run(card)


def test_it_keeps_to_its_size_and_deletes_nothing_else(card, tmp_path, reads, monkeypatch):
    monkeypatch.setenv("MIBENCH_CACHE", str(tmp_path))
    monkeypatch.setenv("MIBENCH_CACHE_GB", "0.00033")  # two subjects of the three
    run(card)
    first = entries(tmp_path)
    (own := first[0].with_name("notes.txt")).write_text("mine")
    for path in (*first, own):
        os.utime(path, (0, 0))
    reads.clear()
    run(card)
    assert (len(first), len(reads), entries(tmp_path)) == (2, 2, first)
    for path in first:
        os.utime(path, (0, 0))
    run(card, bands="8-20")
    assert len(entries(tmp_path)) == 2 and set(entries(tmp_path)).isdisjoint(first)
    assert own.exists()


def test_trials_in_memory_are_not_written_down(tmp_path):
    run([mibench.dataset_from_arrays(*make_trials(), sfreq=100, unit="uV")], out=tmp_path)
    assert entries(tmp_path) == []


@pytest.mark.slow
def test_no_report_or_verification_touches_it(card, tmp_path, reads, monkeypatch):
    run(card, out=tmp_path / "out", subjects="1")
    assert (tmp_path / "out" / "store" / "cache" / ".gitignore").read_text() == "*\n"
    mibench.make_report(tmp_path / "out", out=tmp_path / "shared")
    assert entries(tmp_path / "shared") == []
    monkeypatch.setenv("MIBENCH_CACHE", str(tmp_path / "elsewhere"))
    run(card, subjects="1")
    reads.clear()
    mibench.verify(tmp_path / "out")
    assert len(reads) == 2


@pytest.mark.slow
def test_two_runs_share_it(card, tmp_path, monkeypatch):
    expected = decisions(card)
    monkeypatch.setenv("MIBENCH_CACHE", str(tmp_path / "both"))
    flags = [sys.executable, "-m", "mibench", "run", "--dataset", card, "--pipeline", "ts-lr"]
    folders = [tmp_path / "a", tmp_path / "b"]
    processes = [subprocess.Popen([*flags, "--out", folder]) for folder in folders]
    assert [process.wait() for process in processes] == [0, 0]
    for folder in folders:
        assert list(map(list, mibench.load_results(folder).predictions["decision"])) == expected
    assert len(entries(tmp_path / "both")) == 3
