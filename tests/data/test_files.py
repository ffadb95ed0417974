import pytest
from recordings import get_data, write_card, write_study

import mibench
from mibench.data._channels import standard_names
from mibench.data._pattern import find_files


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        ("S{subject}*.edf", "S12.edf", ("12", "0", None, None)),
        ("S{subject}*", "S012_rest.edf", ("12", "0", None, None)),
        ("S{subject}*.edf", "S012R04.edf", ("12", "0", None, None)),
        ("{subject}*", "anna_1.edf", ("anna", "0", None, None)),
        ("S{subject}R{run}.edf", "SmarkR1.edf", ("mark", "0", "1", None)),
        ("S{subject}R{run}.edf", "s01r02.EDF", ("1", "0", "2", None)),
        ("B{subject:2}{session:2}*.npz", "B0103T.npz", ("1", "3", None, None)),
        ("[é] 数/{subject}.edf", "[é] 数/P10.edf", ("P10", "0", None, None)),
        ("**/S{subject}.edf", "a/b/S2.edf", ("2", "0", None, None)),
        ("{subject}_{task}.edf", "1_left_hand.edf", ("1", "0", None, "left_hand")),
        ("{task}_{subject}.edf", "left_hand_1.edf", ("1", "0", None, "left_hand")),
        ("{subject}_{task}*", "1_Left_Hand_b.edf", ("1", "0", None, "Left_Hand")),
        ("{subject}_{task}_{run}.edf", "1_left_2.edf", ("1", "0", "2", "left")),
        ("{subject}_{task}*", "1_leftover.edf", ("1", "0", None, "leftover")),
    ],
)
def test_patterns(tmp_path, pattern, name, fields):
    path = tmp_path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    for file in (path, path.with_name(f"._{path.name}"), tmp_path / "card.yaml"):
        file.touch()
    assert find_files(tmp_path, pattern, ["left", "left_hand"]) == [(path, *fields)]


def test_a_repeated_field_must_agree_and_order_is_natural(tmp_path):
    for name in ("S12/S12.edf", "S1/S1.edf", "S1/S12.edf", "S2/S02.edf"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = find_files(tmp_path, "S{subject}/S{subject}*.edf")
    assert [file.path.name for file in found] == ["S1.edf", "S02.edf", "S12.edf"]


def test_channel_names():
    for spelling in ("C3..", "c3", "EEG C3", "EEG C3-REF", "C3-A2"):
        assert standard_names([spelling]) == ["C3"]
    assert standard_names(["T3", "T4", "T5", "T6", "FPZ"]) == ["T7", "T8", "P7", "P8", "Fpz"]
    for names in (["C3-P3", "F3-C3", "C3-Cz"], ["C3-A1", "C3-A2"]):
        assert standard_names(names) == names


@pytest.mark.parametrize(
    ("text", "wanted"), [("769.0", "769"), ("Stimulus/S  1", "S 1"), ("S  1", "1"), ("t1", "T1")]
)
def test_marker_spellings(tmp_path, text, wanted):
    card = write_study(tmp_path, markers=(text, "11") * 2, tasks={"a": wanted, "b": "11"})
    assert list(get_data(card)[1]) == ["a", "b"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"windw": [0, 1]}, r"line \d+: Unknown key 'windw'. Did you mean 'window'"),
        ({"name": ...}, "'name' is missing"),
        ({"files": ...}, "names no 'files'"),
        ({"files": "x{subject}.edf"}, "No files.*S1_1_1.fif"),
        ({"files": "{subjet}.fif"}, "Did you mean 'subject'"),
        ({"root": "absent"}, "no such folder"),
        ({"window": [2, 1]}, "not a window"),
        ({"window": ...}, "needs a window"),
        ({"window": [0, 900]}, "all 20 trials were dropped"),
        ({"band": [30, 8]}, "not a band"),
        ({"band": [8, 50]}, "50 Hz.*100 Hz"),
        ({"slices": 5}, "do not fit"),
        ({"unit": "ohm"}, "not a unit"),
        ({"subjects": [7]}, "Unknown subject '7'"),
        ({"steps": ["resampel"]}, "Did you mean 'resample'"),
        ({"steps": ["resample"]}, "needs a value"),
        ({"contrasts": ["left_hand,right"]}, "Did you mean 'right_hand'"),
        ({"contrasts": ["left_hand"]}, "one class"),
        ({"tasks": {"a": "T1", "b": "T9"}}, r"T9.*'T1' \(10\)"),
        ({"tasks": {"a": "T1", "b": "T1"}}, "same trials"),
        ({"tasks": {"a": "T1", "b": {"marker": "T1", "window": [0.5, 1.5]}}}, "same trials"),
        ({"tasks": {"a": "T1", "b": {"marker": "T1", "window": [-2, 0]}}}, "as long as"),
    ],
)
def test_a_bad_card_gives_one_message(tmp_path, keys, message):
    write_study(tmp_path)
    with pytest.raises(mibench.InputError, match=message) as raised:
        get_data(write_card(tmp_path, **keys))
    assert "\n" not in str(raised.value)


def test_a_card_saved_on_windows_with_words_that_yaml_retypes(tmp_path):
    card = write_study(tmp_path)
    text = "name: W\r\nfiles: '*.fif'\r\ntasks: {no: T1, 1: T2}\r\nwindow: [0, 1]\r\nband: 8-30\r\n"
    card.write_bytes(text.encode("utf-8-sig"))
    assert list(get_data(card)[1][:2]) == ["no", "1"]


@pytest.mark.parametrize("content", [b"", b"not a recording"])
def test_a_damaged_file_is_named(tmp_path, content):
    card = write_study(tmp_path)
    (tmp_path / "S1_1_1.fif").write_bytes(content)
    with pytest.raises(mibench.InputError, match=r"S1_1_1\.fif"):
        get_data(card)
