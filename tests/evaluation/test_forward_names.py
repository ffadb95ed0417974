"""``forward`` on sessions whose names do not sort into the order of time."""

import pytest
from evaluation.toy import run, write_card, write_run


@pytest.mark.parametrize(
    ("names", "remarked"),
    [
        ("day2 day10", False),
        ("2023-12-30 2024-01-02", False),
        ("pre post followup", True),
        ("train test", True),
        ("T E", True),
        ("a b", True),
    ],
)
def test_forward_trains_on_the_earlier_sessions(tmp_path, names, remarked):
    names = names.split()
    for seed, name in enumerate(names):
        write_run(tmp_path / f"S1_{name}_1.npz", seed)
    scores = run(write_card(tmp_path), "dummy", schemes=["forward"]).scores
    trained = dict(zip(scores["session"], scores["samples"], strict=True))
    assert trained == {name: 12 * earlier for earlier, name in enumerate(names) if earlier}
    assert all((f"order {', '.join(names)}." in why) == remarked for why in scores["reason"])
