"""Cards, plans and tables of scores as people type and save them."""

import pandas as pd
import pytest

from mibench import InputError
from mibench._yaml import read_model
from mibench.data._card import Card, read_card
from mibench.plans._plan import Plan
from mibench.stats._scores_csv import read_scores

CARD = """name: Étude
root: data/raw
files: "S{subject}.csv"
tasks:
  no: "T1"
  on: [1, 'T2']
window: [-0.5, 3.5]
band: 8-30
"""
PLAN = 'datasets:\n  - "Étude.yaml"\nbands: [8-30]\nwindows: [[-0.5, 3.5]]\n'
SCORES = "subject,pipeline,accuracy\n1,é lda,0.75\n2,é lda,0.625\n"

SAVED = {
    "notepad": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r"),
}
TYPED = {
    "tabs": lambda text: text.replace("  ", "\t").replace(": ", ":\t"),
    "curly quotes": lambda text: text.replace(' "', " “").replace('"', "”").replace("'", "’"),
    "fixed spaces": lambda text: text.replace(" ", "\u00a0"),
    "dashes": lambda text: text.replace("8-30", "8–30 Hz").replace("-0.5", "−0.5"),
    "capitals": lambda text: text.replace("band", "Band").replace("window", "WINDOW"),
    "backslashes": lambda text: text.replace("data/raw", "data\\raw"),
}
TABULATED = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "padded": lambda text: text.replace(",", ", "),
    "titles": lambda text: "Table 2: accuracy, by subject\n\n" + text,
    "capitals": lambda text: text.replace("subject", "Subject").replace("accuracy", "ACCURACY"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "percent": lambda text: text.replace("0.75", "75%").replace("0.625", '"62,5 %"'),
    "units row": lambda text: text.replace("\n", "\n-,,-\n", 1),
    "stray space": lambda text: text.replace("lda", "lda ", 1),
}


def save(folder, content):
    path = folder / "file"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("spelling", SAVED | TYPED)
def test_cards_and_plans_are_read_as_meant(tmp_path, spelling):
    respell = (SAVED | TYPED)[spelling]
    card = read_card(save(tmp_path, respell(CARD)))
    assert (card.name, card.root, card.files) == ("Étude", tmp_path / "data/raw", "S{subject}.csv")
    assert {name: t.marker for name, t in card.tasks.items()} == {"no": ["T1"], "on": ["1", "T2"]}
    assert (card.window, card.band) == ((-0.5, 3.5), (8, 30))
    plan = read_model(Plan, save(tmp_path, respell(PLAN)))
    assert (plan.datasets[0].name, plan.bands) == ("Étude.yaml", [(8, 30)])
    assert plan.windows == [(-0.5, 3.5)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("window: [0,5, 3,5]", "decimals with a point"),
        ("window: 0,5-3,5", "decimals with a point"),
        ("band: [0,5, 40]", "decimals with a point"),
        ("band: 0,5-40", "decimals with a point"),
        ("slices: 0,5", "decimals with a point"),
        ("sfreq: 1,000", "thousands separator"),
        ("arrays: {trials: X, start: -0,5}", "decimals with a point"),
        ('root: "data\\new"', "single quotes"),
        ('root: "C:\\Users"', "single quotes"),
        ("subjects: 1-99999,100000-199998", "over 100,000 labels"),
    ],
)
def test_a_doubtful_line_is_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        read_card(save(tmp_path, f"name: a\ntasks: [a, b]\n{line}\n"))


def aliases(first, levels):
    lines = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(levels))
    return "\n".join([f"a0: &a0 {first}", *lines])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param("#" * 1_000_001, "over 1,000,000 bytes", id="size"),
        pytest.param("a: " + "[" * 5000 + "]" * 5000, "over 20 deep", id="nesting"),
        pytest.param("a: &a [*a]", "over 20 deep", id="cycle"),
        pytest.param(aliases("x", 12), "100,000 values", id="aliases"),
        pytest.param(aliases("x" * 20_000, 3), "10,000,000 characters", id="long aliases"),
    ],
)
def test_limits(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_model(Card, save(tmp_path, text))


def test_tags_run_nothing_and_quoted_text_is_kept(tmp_path):
    text = 'name: !!python/name:os.getcwd a\ntasks: [a, b]\ndescription: "Say: “go”, then rest"'
    card = read_card(save(tmp_path, text))
    assert (card.name, card.description) == ("a", "Say: “go”, then rest")


@pytest.mark.parametrize("spelling", SAVED | TABULATED)
def test_scores_are_read_as_meant(tmp_path, spelling):
    table = read_scores(save(tmp_path, (SAVED | TABULATED)[spelling](SCORES)))
    expected = {"subject": ["1", "2"], "pipeline": ["é lda"] * 2, "accuracy": [0.75, 0.625]}
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), check_dtype=False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SCORES + "Mean,é lda,0.69\n", "would count as a subject"),
        (SCORES.replace("0.", "0,"), "line 2"),
        (SCORES.replace("0.75", "75%").replace("0.625", "62.5"), "% sign"),
        ('subject,accuracy,pipeline\n1,0.5,"a\n2,0.6,b\n', "never closed"),
    ],
)
def test_doubtful_scores_name_their_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_scores(save(tmp_path, text))
