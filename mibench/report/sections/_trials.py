"""The account of trials: how many were found, kept and dropped."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from mibench._keys import RECIPE_COLUMNS
from mibench._labels import natural_key
from mibench.report._quality_wording import exclusions, rejections
from mibench.report.sections._section import Section
from mibench.stats._scores import describe


class Trials(Section):
    def navigation(self) -> dict[str, str]:
        return {"trials": "Trials"}

    def accounts(self) -> Iterator[dict[str, Any]]:
        """Total the trial counts of each dataset and preprocessing."""
        trials = self.results.manifest.get("trials") or ()
        groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
        for entry in sorted(trials, key=lambda entry: natural_key(entry["subject"])):
            title = describe({key: entry.get(key) for key in ("dataset", *RECIPE_COLUMNS)})
            groups.setdefault((entry["dataset"], title), []).append(entry)
        for (dataset, title), entries in groups.items():
            counts = [count for entry in entries for count in entry["counts"]]
            card = self.results.manifest["datasets"].get(dataset, {}).get("card", {})
            yield {
                "exclusions": exclusions(card),
                "rejections": rejections(counts) if card.get("reject") else "",
                "dataset": dataset,
                "title": title,
                "entries": entries,
                "found": sum(count["found"] for count in counts),
                "kept": sum(count["kept"] for count in counts),
                "dropped": sum((Counter(count["dropped"]) for count in counts), Counter()),
            }
