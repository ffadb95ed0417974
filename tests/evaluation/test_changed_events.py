from recordings import write_study

import mibench


def test_an_edited_events_table_is_noticed(tmp_path):
    card = write_study(tmp_path, events="{name}_events.csv")
    labels = []
    for markers in (["T1", "T2"], ["T2", "T1"]):
        rows = [f"{3 * (n + 1)},{marker}" for n, marker in enumerate(markers * 10)]
        (tmp_path / "S1_1_1_events.csv").write_text("\n".join(["onset,trial_type", *rows]))
        results = mibench.run(datasets=[card], pipelines=["dummy"], out=tmp_path / "out")
        labels.append(results.predictions.sort_values("trial")["true"].iloc[0])
    assert labels == ["left_hand", "right_hand"]
