"""Confusion matrices, from the predictions of one condition."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from sklearn.metrics import confusion_matrix

from mibench._english import counted
from mibench._errors import InputError, NotApplicableError, unknown
from mibench._keys import CONDITION_COLUMNS, Contrast
from mibench._labels import band_label
from mibench.data._source import Source
from mibench.plans._figures import ConfusionSpec
from mibench.report._plot_style import WIDTH, new_figure, short_labels
from mibench.report.figures._kind import Floats, Sketch
from mibench.results._results import Results

TITLE = "Confusion matrices"


def draw(spec: ConfusionSpec, source: Source, results: Results | None) -> Sketch:
    """Count each pipeline's predictions over the source's subjects."""
    if results is None:
        raise InputError("A confusion matrix counts predictions. Pass the results of a run.")
    rows, others = _one_condition(spec, source, results.predictions)
    condition = rows.iloc[0]
    classes, pipelines = (
        list(Contrast.parse(condition["contrast"]).classes),
        [*rows["pipeline"].unique()],
    )
    for name in spec.pipelines or ():
        if name not in pipelines:
            raise InputError(f"{condition['contrast']}: {unknown('pipeline', name, pipelines)}")
    pipelines = spec.pipelines or pipelines
    parts = [rows[rows["pipeline"] == name] for name in pipelines]
    counts = np.array([confusion_matrix(p["true"], p["predicted"], labels=classes) for p in parts])
    with np.errstate(invalid="ignore"):  # a class that is never predicted has no precision
        shares = counts / counts.sum(axis=2, keepdims=True)
        precision = counts.diagonal(axis1=1, axis2=2) / counts.sum(axis=1)
    side, n_columns = 1.5 + 0.42 * len(classes), min(len(parts), 3)
    n_rows = ceil(len(parts) / n_columns)
    figure = new_figure(max(WIDTH, 1.6 + (side - 0.4) * n_columns), 0.7 + (side + 0.5) * n_rows)
    grid = figure.subplots(n_rows, n_columns, squeeze=False)
    for number, axes in enumerate(grid.flat):
        if number >= len(parts):
            axes.set_axis_off()
            continue
        image = draw_matrix(axes, shares[number], precision[number], short_labels(classes))
        subjects = parts[number]["subject"].nunique()
        name = short_labels(pipelines)[number]
        axes.set_title(f"{name}, {counted(subjects, 'subject')}", fontsize=9)
        if number % n_columns:
            axes.set(ylabel="", yticklabels=[])
    figure.colorbar(image, ax=grid, label="share of the true class", shrink=1 / n_rows)
    caption = (
        f"Test predictions ({condition['scheme']}, band {condition['band']}, window "
        f"{condition['window']}, channels {condition['channel_set']}), pooled over subjects and "
        "repeats. Rows sum to 1, so the diagonal is each class's recall; the last row is its "
        "precision."
    )
    if others:
        caption += f" The results hold {counted(others, 'more condition')}, not counted here."
    values = {
        "classes": classes,
        "pipelines": pipelines,
        "counts": counts,
        "recall": shares.diagonal(axis1=1, axis2=2),
        "precision": precision,
        "simulated": bool(results.manifest["datasets"][source.card.name]["simulated"]),
    }
    return Sketch(figure, caption, values)


def _one_condition(
    spec: ConfusionSpec, source: Source, predictions: pd.DataFrame
) -> tuple[pd.DataFrame, int]:
    """The first matching condition with the most classes, and how many others match."""
    name = source.card.name
    rows = predictions[
        (predictions["dataset"] == name) & predictions["subject"].isin(source.subjects)
    ]
    if rows.empty:
        raise NotApplicableError(f"The results hold no prediction for these subjects of {name}.")
    wanted = {
        "contrast": spec.contrast and str(Contrast.parse(spec.contrast)),
        "scheme": spec.scheme,
        "band": band_label(spec.band) if "band" in spec.model_fields_set else None,
    }
    for column, value in wanted.items():
        if value is not None:
            if value not in (held := rows[column].unique()):
                raise InputError(f"In the results: {unknown(column, value, held)}")
            rows = rows[rows[column] == value]
    groups = [part for _, part in rows.groupby([*CONDITION_COLUMNS], dropna=False, sort=False)]

    def merit(part: pd.DataFrame) -> tuple[bool, int]:
        complete = set(spec.pipelines or ()) <= set(part["pipeline"].unique())
        return complete, len(Contrast.parse(part["contrast"].iloc[0]).classes)

    return max(groups, key=merit), len(groups) - 1


def draw_matrix(axes: Axes, shares: Floats, precision: Floats, names: list[str]) -> AxesImage:
    """Shade one matrix whose rows sum to 1, with each class's precision under it."""
    size = len(names)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(np.vstack([shares, precision])):
        colour = "white" if value > 0.6 and row < size else "black"
        text = "n/a" if np.isnan(value) else f"{value:.2f}"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    axes.axhline(size - 0.5, color="black", lw=0.8)
    axes.set_xticks(range(size), names, rotation=45, ha="right", fontsize=8)
    axes.set_yticks(range(size + 1), [*names, "precision"], fontsize=8)
    axes.set(xlabel="predicted class", ylabel="true class", ylim=(size + 0.5, -0.5))
    return image
