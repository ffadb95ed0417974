"""Where in time and frequency the Davies-Bouldin index finds its Gabor features."""

import numpy as np
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from mibench._keys import Contrast
from mibench.analyses._glance import Glance, seconds, unpooled
from mibench.analyses._signals import Request, Summary
from mibench.estimators import DaviesBouldinSelector, GaborTransform
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.plans._figures import Region, SelectedFeaturesSpec
from mibench.report._plot_style import WIDTH, new_figure, short_labels
from mibench.report.figures._kind import Floats, Kind, Sketch, edges, hertz, shared_axes, stacked


def _contrasts(spec: SelectedFeaturesSpec, glance: Glance) -> list[Contrast]:
    return list(map(glance.card.contrast, spec.contrasts or ())) or glance.card.default_contrasts


def _request(spec: SelectedFeaturesSpec, glance: Glance) -> Request:
    contrasts = _contrasts(spec, glance)
    tasks = unpooled(task for contrast in contrasts for task in contrast.tasks)
    return Request(Recipe.of(glance.card).serving(glance.card, contrasts), tasks)


def _summarise(
    spec: SelectedFeaturesSpec, glance: Glance, request: Request, trials: Trials
) -> Summary:
    card, gabor = glance.card, GaborTransform(trials.index.sfreq)
    _, n_channels, n_times = trials.samples.shape
    frequencies, times = gabor.axes(n_times)
    contrasts = [contrast.classes for contrast in _contrasts(spec, glance)]
    tables = [trials.index.table(classes) for classes in contrasts]
    scores = np.empty((len(tables), n_channels, len(frequencies) * len(times)))
    # A feature's index does not depend on the others, and all channels at once can take gigabytes.
    for channel in range(n_channels):
        features = gabor.transform(trials.samples[:, [channel]])
        for number, table in enumerate(tables):
            selector = DaviesBouldinSelector().fit(features[table["row"]], table["label"])
            scores[number, channel] = selector.scores_
    best = np.argsort(scores.reshape(len(tables), -1), kind="stable")[:, : spec.features]
    counts = [np.bincount(row % scores.shape[2], minlength=scores.shape[2]) for row in best]
    locked = not card.slices and not any(card.tasks[task].window for task in request.tasks)
    start = (card.window or glance.extent or (0.0,))[0] if locked else 0.0
    return {
        "axes": {
            "contrasts": [",".join(classes) for classes in contrasts],
            "frequencies": frequencies.tolist(),
            "times": (start + times).tolist(),
            "origin": "marker" if locked else "the epoch's start",
        },
        "counts": np.reshape(counts, (len(tables), len(frequencies), -1)).tolist(),
    }


def _inside(region: Region, frequencies: Floats, times: Floats) -> NDArray[np.bool_]:
    low, high = region.band or (None, None)
    start, end = region.window or (-np.inf, np.inf)
    in_band = (frequencies >= (low or 0)) & (frequencies < (high or np.inf))
    return np.outer(in_band, (times >= start) & (times < end))


def _name(region: Region) -> str:
    parts = [region.window and seconds(region.window), region.band and hertz(region.band)]
    return ", ".join(filter(None, parts)) or "the whole plane"


def _draw(spec: SelectedFeaturesSpec, summaries: dict[str, Summary]) -> Sketch:
    about, counts = shared_axes(summaries), stacked(summaries, "counts")
    times, frequencies = np.array(about["times"]), np.array(about["frequencies"])
    totals = counts.sum(axis=(2, 3), keepdims=True)
    shares = (counts / totals).mean(axis=0)
    figure = new_figure(WIDTH + 0.6, 0.8 + 2.3 * len(shares))
    column = figure.subplots(len(shares), sharex=True, squeeze=False)[:, 0]
    (left, right), (bottom, top) = edges(times), edges(frequencies)
    for axes, share, contrast in zip(column, shares, about["contrasts"], strict=True):
        image = axes.imshow(
            100 * share,
            cmap="cividis",
            vmin=0,
            vmax=100 * shares.max(),
            origin="lower",
            aspect="auto",
            extent=(left, right, bottom, top),
        )
        for region in spec.regions:
            start, end = region.window or (left, right)
            low, high = region.band or (None, None)
            low, high = low or bottom, high or top
            outline = Rectangle((start, low), end - start, high - low, fill=False, ec="w", ls="--")
            axes.add_artist(outline)
        axes.set_title(", ".join(short_labels(Contrast.parse(contrast).classes)), fontsize=9)
        axes.set_ylabel("frequency (Hz)")
    column[-1].set_xlabel(f"time from {about['origin']} (s)")
    figure.colorbar(image, ax=column, label="share of the selected features (%)")
    caption = (
        f"The {totals.max():,.0f} Gabor features with the smallest Davies-Bouldin index, summed "
        "over channels and averaged over subjects. They are selected on all trials, so they "
        "describe the data and are no test."
    )
    regions = []
    for region in spec.regions:
        inside = _inside(region, frequencies, times)
        held = dict(zip(about["contrasts"], shares[:, inside].sum(axis=1).tolist(), strict=True))
        regions.append({"region": _name(region), "area": float(inside.mean()), "shares": held})
        listed = "; ".join(f"{share:.1%} for {contrast}" for contrast, share in held.items())
        caption += f" Region {_name(region)} ({inside.mean():.1%} of the plane): {listed}."
    values = {"times": times, "frequencies": frequencies, "shares": shares, "regions": regions}
    return Sketch(figure, caption, about | values)


KIND = Kind("Selected time-frequency features", _request, _summarise, _draw)
