"""The accuracy of each node of a tree, on the test trials that belong below it.

Predictions cannot tell this: a trial sent the wrong way never meets its own lower nodes.
So the trees are fitted again, in the folds of the within-session scheme.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone

from mibench._errors import InputError, NotApplicableError
from mibench.analyses._glance import Glance, unpooled
from mibench.analyses._signals import Request, Summary
from mibench.data._channels import make_info
from mibench.estimators import TaskTree
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.pipelines._fitting import with_seed
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines._registry import find_entry
from mibench.plans._figures import TreeNodesSpec
from mibench.report._plot_style import WIDTH, new_figure, short_labels
from mibench.report.figures._dots import mean_dots
from mibench.report.figures._kind import Kind, Sketch, shared_axes, stacked
from mibench.schemes._folds import Fold, Session
from mibench.schemes._usable_folds import split_session
from mibench.schemes._within_session import WithinSession


def _request(spec: TreeNodesSpec, glance: Glance) -> Request:
    card = glance.card
    contrasts = [card.contrast(spec.contrast)] if spec.contrast else card.default_contrasts
    return Request(Recipe.of(card), list(max(contrasts, key=lambda each: len(each.pools)).classes))


def _summarise(spec: TreeNodesSpec, glance: Glance, request: Request, trials: Trials) -> Summary:
    classes, index = list(request.tasks), trials.index
    table = index.table({name: unpooled([name]) for name in classes}).assign(dataset="", subject="")
    table["cue"] = table.groupby("group", sort=False).ngroup()
    scheme = WithinSession("within-session", spec.seed, spec.folds, spec.repeats)
    sessions = (Session(table, classes, "", "", name) for name in table["session"].unique())
    splits = [split for session in sessions if (split := split_session(scheme, session))]
    if refused := next((split for split in splits if not split.folds), None):
        raise NotApplicableError(f"Session {refused.session}: {' '.join(refused.remarks)}")
    rows = []
    for entry in map(find_entry, spec.pipelines):
        estimator = entry.build(make_info(index.channels, index.sfreq), classes)
        steps, rest = split_per_trial(with_seed(estimator, spec.seed))
        if not isinstance(rest[-1] if hasattr(rest, "steps") else rest, TaskTree):
            raise InputError(f"{entry.name} is no tree. Choose a pipeline that ends in a TaskTree.")
        features = trials.samples
        for step in steps:
            features = np.asarray(clone(step).fit_transform(features))
        features, labels = features[table["row"]], table["label"].to_numpy()
        rows += [
            {"pipeline": entry.name, "session": split.session} | node
            for split in splits
            for fold in split.folds
            for node in _test_nodes(rest, features, labels, fold, classes)
        ]
    tested = pd.DataFrame(rows).groupby(["pipeline", "node", "session"], sort=False).mean()
    means = tested.groupby(["pipeline", "node"], sort=False).mean()
    return {"axes": {"nodes": [list(node) for node in means.index]}, **means.to_dict("list")}


def _test_nodes(
    estimator: Any, X: NDArray[Any], y: NDArray[Any], fold: Fold, classes: Sequence[str]
) -> list[dict[str, Any]]:
    tree, tested = clone(estimator).fit(X[fold.train], y[fold.train]), X[fold.test]
    if hasattr(tree, "steps"):
        tree, tested = tree[-1], tree[:-1].transform(tested) if len(tree) > 1 else tested
    nodes = []
    for branches, classifier in tree.nodes_:
        pools = [tree.classes_[members] for members in branches]
        branch = np.select([np.isin(y[fold.test], pool) for pool in pools], range(len(pools)), -1)
        sizes = [np.isin(y[np.r_[fold.train, fold.test]], pool).sum() for pool in pools]
        if (below := branch >= 0).any():
            nodes.append(
                {
                    "node": " | ".join("+".join(classes[n] for n in pool) for pool in pools),
                    "accuracy": np.mean(classifier.predict(tested[below]) == branch[below]),
                    "chance": max(sizes) / sum(sizes),
                }
            )
    return nodes


def _draw(spec: TreeNodesSpec, summaries: dict[str, Summary]) -> Sketch:
    nodes, each = shared_axes(summaries)["nodes"], stacked(summaries, "accuracy")
    chance = stacked(summaries, "chance").mean(axis=0)
    table = pd.DataFrame(nodes, columns=["pipeline", "node"]).assign(
        accuracy=each.mean(axis=0), sd=pd.DataFrame(each).std(), chance=chance
    )
    labels = [
        "\nvs ".join(" + ".join(short_labels(pool.split("+"))) for pool in node.split(" | "))
        for node in table["node"]
    ]
    figure = new_figure(WIDTH + 2, 1.3 + 0.55 * len(nodes))
    axes, rows = figure.subplots(), np.arange(len(nodes), dtype=float)
    axes.plot(each.ravel(), np.tile(rows + 0.2, len(each)), ".", color="0.6", markersize=3)
    pipelines = list(table["pipeline"].unique())
    handles: list[Any] = [
        mean_dots(axes, each[:, own], rows[own], style)
        for style, own in enumerate((table["pipeline"] == name).to_numpy() for name in pipelines)
    ]
    handles += axes.plot(chance, rows, "|", color="black", markersize=14)
    axes.set_yticks(rows, labels, fontsize=8)
    axes.set(xlabel="accuracy", xlim=(0, 1.02), ylim=(len(nodes) - 0.5, -0.5))
    names = [*short_labels(pipelines), "chance"]
    figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False)
    caption = (
        f"Each node's accuracy on the test trials of its own classes, in {spec.repeats} x "
        f"{spec.folds}-fold cross-validation within sessions. Small dots are subjects, and bars "
        "one standard error. Chance is the share of the node's largest branch."
    )
    return Sketch(figure, caption, {"table": table, "by_subject": each})


KIND = Kind("Accuracy of each tree node", _request, _summarise, _draw)
