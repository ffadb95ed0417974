"""On a cap that is numbered from A1 to H32, no name is a 10-20 site."""

import mne
import numpy as np
import pytest
import yaml
from command_line import inspected
from command_line import mibench as command

import mibench
from mibench.data._channels import cap_numbers, make_info, positions_in

CAP = [f"{letter}{number}" for letter in "ABCDEFGH" for number in range(1, 33)]


def write_card(folder, names, **keys):
    signal = np.random.default_rng(0).normal(0, 1e-5, (len(names), 128 * 43))
    raw = mne.io.RawArray(signal, mne.create_info(names, 128, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(2 + 2 * np.arange(20), 0, ["a", "b"] * 10))
    mne.export.export_raw(folder / "S1.edf", raw, verbose="error")
    card = {"name": "Cap", "files": "S{subject}.edf", "tasks": ["a", "b"], "window": [0, 1]}
    (folder / "card.yaml").write_text(yaml.safe_dump(card | keys), "utf-8")
    return folder / "card.yaml"


@pytest.mark.parametrize("size", [8, 32, 64, 128, 256])
def test_no_standard_position_is_given(size):
    assert not positions_in(make_info(CAP[:size], 100))
    assert not positions_in(make_info(["A1", "C3"], 100, among=CAP[:size]))


def test_a_site_beside_the_cap_keeps_its_position():
    alone = positions_in(make_info(["M1"], 100))
    assert positions_in(make_info([*CAP, "M1"], 100)) == alone


@pytest.mark.parametrize(
    "names", ["C3 C4 A1 A2", "F3 F4 C3 C4 E1 E2", "C3 Cz C4 Pz A1 A2 D1 D2", "E1 E2 E3 E4 Cz"]
)
def test_ten_twenty_names_are_no_cap(names):
    assert not cap_numbers(names.split())


@pytest.mark.slow
def test_mastoids_are_not_the_caps_first_electrodes(tmp_path):
    card = write_card(tmp_path, [*CAP[:64], "EXG1", "EXG2"], steps=[{"reference": "mastoids"}])
    done = command("run", "--dataset", card, "--pipeline", "dummy", "--out", tmp_path / "out")
    assert done.exit_code == 2 and "{reference: [EXG1, EXG2]}" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("to", "warned"), [("mastoids", False), (["A1", "A2"], True)])
def test_the_caps_electrodes_stay_eeg(tmp_path, to, warned):
    card = write_card(tmp_path, [*CAP[:32], "M1", "M2"], steps=[{"reference": to}])
    found = inspected(card)
    assert found["channels"][:32] == CAP[:32]
    assert ("not at the ears" in "".join(found["warnings"])) == warned


@pytest.mark.slow
def test_the_audit_finds_no_rim_and_no_forehead(tmp_path):
    card = write_card(tmp_path, CAP)
    rows = mibench.audit(datasets=[card], pipelines=["dummy"], permutations=0).set_index("check")
    assert not rows.loc[["eyes", "muscle"], "applicable"].any()
