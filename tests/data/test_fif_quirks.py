import numpy as np
import pytest
from recordings import get_data, make_raw, write_card, write_study


@pytest.mark.slow
def test_markers_in_chinese_survive_a_fif_file(tmp_path):
    card = write_study(tmp_path, markers=("左", "右") * 5, tasks={"left": "左", "right": "右"})
    assert list(get_data(card)[1]) == ["left", "right"] * 5


def test_the_parts_of_a_split_file_are_one_run(tmp_path):
    raw = make_raw(sfreq=4000.0)
    parts = raw.save(tmp_path / "S1_raw.fif", split_size="2MB", verbose="error")
    _, y, metadata = get_data(write_card(tmp_path, files="S{subject}_*.fif"))
    assert len(parts) > 1
    assert (len(y), list(np.unique(metadata["run"]))) == (20, ["0"])
