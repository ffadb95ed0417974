import pytest
from recordings import write_study

import mibench


def test_one_name_for_two_pipelines_is_a_warning(tmp_path):
    card, out = write_study(tmp_path / "data", subjects=2), tmp_path / "out"
    mibench.run(datasets=[card], pipelines={"mine": "dummy"}, subjects=[1], out=out)
    again = {"datasets": [card], "subjects": [2], "out": out, "append": True}
    assert not mibench.run(pipelines={"mine": "dummy"}, **again).manifest["warnings"]
    with pytest.warns(mibench.MibenchWarning, match="'mine' stands for different pipelines"):
        mibench.run(pipelines={"mine": "multi-csp"}, **again)
