"""Several windows, bands or channel sets in one run."""

import pytest
from command_line import mibench as command
from evaluation.streams import write_runs

import mibench


def test_a_sweep_of_windows_and_channels_is_one_table_one_figure_and_one_answer(tmp_path):
    card, out = write_runs(tmp_path, {"T1": 1.4}, subjects=3), tmp_path / "out"
    windows = [word for window in ("-1,0", "1,2", "3,4") for word in ("--window", window)]
    sets = ("--channels", "Fp1,Fp2", "--channels", "C3,Cz")
    done = command("run", "--dataset", card, "--pipeline", "csp-lda", *windows, *sets, "--out", out)
    assert done.exit_code == 0 and done.stdout.count("95% CI") == 1, done.stderr
    results = mibench.load_results(out)
    table = results.sweeps().set_index(["param_window", "param_channel_set"])
    expected = results.scores.groupby(["window", "channel_set"])["score"].mean()
    assert table["mean"].to_dict() == pytest.approx(expected.to_dict())
    answer = (out / "index.html").read_text("utf-8").partition("</section>")[0]
    assert "The best of 6 points is 1,2 s · C3,Cz" in answer
    assert answer.count('class="finding"') == 1
    curves = [
        line for line in mibench.plot(out, "sweep").axes[0].lines if len(line.get_xdata()) == 3
    ]
    assert [list(line.get_xdata()) for line in curves] == [[-0.5, 1.5, 3.5]] * 2


def test_a_sweep_of_bands_has_a_line_for_each_pipeline_and_marks_the_muscle_range(tmp_path):
    card, out = write_runs(tmp_path, {"T1": 1.4}, subjects=2), tmp_path / "out"
    bands = ["36-45", "8-13", "13-30"]
    mibench.run(datasets=[card], pipelines=["csp-lda", "logvar-lda"], bands=bands, out=out)
    figure = mibench.plot(out, "sweep")
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == [*bands[1:], bands[0]]
    named = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"csp-lda", "logvar-lda", "muscle range"} <= named
