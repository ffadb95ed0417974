"""A view of the signal for each subject and session."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import cycle
from typing import Any

import numpy as np

from mibench._keys import RECIPE_COLUMNS
from mibench._labels import natural_key
from mibench.paradigms._signal_view import unpacked
from mibench.report._sketches import HEIGHT, WIDTH, Chart, heat_map, line_chart
from mibench.report._table import slug
from mibench.report.sections._section import Plot, Section
from mibench.stats._scores import describe

Entry = Mapping[str, Any]

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#D55E00", "#999999")
_OCTAVES = 2  # of amplitude, on either side of the median


class Signal(Section):
    width, height = WIDTH, HEIGHT

    @cached_property
    def entries(self) -> list[Entry]:
        """One of the manifest's entries for each subject."""
        trials = reversed(self.results.manifest.get("trials") or ())
        each = {(e["dataset"], e["subject"]): e for e in trials if e.get("signal")}
        return [each[key] for key in sorted(each, key=lambda k: (k[0], natural_key(k[1])))]

    def navigation(self) -> dict[str, str]:
        return {"signal": "Signal"} if self.entries else {}

    def figures_on_request(self) -> Iterator[Plot]:
        for entry in self.entries:
            about = self.results.manifest["datasets"].get(entry["dataset"], {})
            simulated = bool(about.get("simulated"))
            name = slug("signal", entry["dataset"], entry["subject"])
            yield Plot(name, simulated, partial(self._figure, entry, simulated), places=())

    def _figure(self, entry: Entry, simulated: bool) -> Any:
        from mibench.report import _plot_style as style

        views = entry["signal"]
        rows = [list(self.charts(view, entry["channels"])) for view in views.values()]
        width = max(map(len, rows))
        with style.styled():
            figure = style.new_figure(2.9 * width, 0.4 + 2.2 * len(rows))
            for row, ((session, view), charts) in enumerate(zip(views.items(), rows, strict=True)):
                for place, chart in enumerate(charts):
                    chart.draw(
                        axes := figure.add_subplot(len(rows), width, row * width + place + 1)
                    )
                    axes.set_title(chart.title, fontsize=9)
                    axes.set(xlabel=chart.x_label, ylabel="" if place else f"session {session}")
                if "change" in view:
                    axes.legend(axes.lines, style.short_labels(view["tasks"]), fontsize=7)
            title = f"{entry['dataset']}, subject {entry['subject']}"
            figure.suptitle(style.fitted_title(title, simulated), fontsize=9)
        return figure

    def recipe(self, entry: Entry) -> str:
        return describe({key: entry.get(key) for key in RECIPE_COLUMNS})

    def legend(self, view: Entry) -> list[tuple[str, str]]:
        return list(zip(view.get("tasks", ()), cycle(_COLOURS)))

    def charts(self, view: Entry, channels: Sequence[str]) -> Iterator[Chart]:
        if "spectrum" in view:
            x, levels = unpacked(view["frequencies"]), unpacked(view["spectrum"])
            colours = ("#b5bcc7", "#1c2430", "#b5bcc7")
            yield line_chart("Spectrum (dB µV²/Hz)", "Hz", x, levels, colours, levels)
        spans = np.maximum(unpacked(view["amplitude"]), 1e-6)
        usual = float(np.median(spans))
        shares = 0.5 + np.log2(spans / usual) / (2 * _OCTAVES)
        title = f"Amplitude (median {usual:.3g} µV)"
        yield heat_map(title, "trial", view["trials"], shares, channels)
        if "change" in view:
            times, change = unpacked(view["times"]), unpacked(view["change"])
            against = "before the cue" if view["has_baseline"] else "its mean"
            for number, name in enumerate(view["channels"]):
                own = [colour for _, colour in self.legend(view)]
                title = f"{name[:8]}: power, % vs {against}"
                yield line_chart(title, "s", times, change[:, number], own, change)
