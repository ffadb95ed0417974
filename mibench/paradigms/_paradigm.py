"""The MOABB paradigm of a card and a contrast."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset, CacheConfig
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, FixedTransformer
from moabb.paradigms.motor_imagery import BaseMotorImagery
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from mibench._code_hash import code_hash
from mibench._errors import InputError, MibenchWarning
from mibench._files import digest
from mibench._labels import as_label
from mibench._yaml import BandValue, Names, Settings, WindowValue, validate
from mibench.data._card import has_task_field
from mibench.data._channels import make_info, standard_names
from mibench.data._dataset import moabb_keys, source_of
from mibench.data._recording import Samples
from mibench.data._source import Source
from mibench.paradigms._loading import Layout, load_trials
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trial_warnings import require_trials, warnings_about
from mibench.paradigms._trials import Trials


class Paradigm(BaseMotorImagery):
    """One contrast, cut and preprocessed as each dataset's card says.

    Make one with :func:`mibench.get_paradigm`. ``get_data`` gives the trials that
    :func:`mibench.run` uses, and adds a ``group`` column to MOABB's metadata.
    """

    def __init__(
        self, dataset: BaseDataset, contrast: str | None, changes: Mapping[str, object]
    ) -> None:
        card = source_of(dataset).card
        recipe = _changed(Recipe.of(card), changes)
        self._dataset, self._recipe = dataset, recipe
        self._contrast = card.contrast(contrast) if contrast else card.default_contrasts[0]
        self._classes = self._contrast.classes
        recipe.steps(card)
        self.contrast = str(self._contrast)
        start, end = recipe.window or dataset.interval
        super().__init__(
            filters=[list(recipe.band or (None, None))],
            events=[task for pool in self._classes.values() for task in pool],
            tmin=start - dataset.interval[0],
            tmax=end - dataset.interval[0],
            channels=recipe.channels and list(recipe.channels),
        )
        self._settings = self._moabb_settings()

    def _moabb_settings(self) -> str:
        names = ("filters", "events", "tmin", "tmax", "channels", "baseline", "resample", "overlap")
        return repr([getattr(self, name) for name in names])

    @property
    def datasets(self) -> list[BaseDataset]:
        """The dataset that the paradigm was made for."""
        return [self._dataset]

    @property
    def scoring(self) -> str | dict[str, object] | Callable[..., float]:
        """ROC-AUC for two classes and accuracy for more, as in MOABB."""
        return self.scorer or ("roc_auc" if len(self._classes) == 2 else "accuracy")

    def is_valid(self, dataset: BaseDataset) -> bool:
        """Whether the dataset has every task of the contrast."""
        return dataset.paradigm == "imagery" and {*self.events} <= {*source_of(dataset).card.tasks}

    def used_events(self, dataset: BaseDataset) -> dict[str, int | list[int]]:
        """Each class's event code, or its list of codes if it pools tasks."""
        code = dict(zip(source_of(dataset).card.tasks, dataset.event_id.values(), strict=True))
        return {
            name: [code[task] for task in pool] if len(pool) > 1 else code[name]
            for name, pool in self._classes.items()
        }

    def make_process_pipelines(
        self,
        dataset: BaseDataset,
        return_epochs: bool = False,
        return_raws: bool = False,
        postprocess_pipeline: Pipeline | None = None,
    ) -> list[FixedPipeline]:
        """Name the preprocessing and the data's content, which key MOABB's cache of scores."""
        source = source_of(dataset)
        content = [source.content_hash(subject, self.events) for subject in source.subjects]
        described = self._recipe.describe(source.card)
        key = digest(described, self.contrast, content, code_hash("data", "paradigms"))
        steps = [(StepType.EPOCHS, _CacheKey(key, return_epochs))]
        if postprocess_pipeline is not None:
            steps.append((StepType.ARRAY, postprocess_pipeline))
        return [FixedPipeline(steps)]

    def get_data(
        self,
        dataset: BaseDataset,
        subjects: Sequence[int | str] | None = None,
        return_epochs: bool = False,
        return_raws: bool = False,
        cache_config: CacheConfig | dict[str, object] | None = None,
        postprocess_pipeline: Pipeline | None = None,
        process_pipelines: Sequence[Pipeline] | None = None,
        additional_metadata: str | Sequence[str] | None = None,
        n_jobs: int = 1,
    ) -> tuple[Samples | mne.EpochsArray, NDArray[np.str_], pd.DataFrame]:
        """Return the trials (µV, or ``Epochs`` in volts), their class names and their metadata."""
        if return_raws or additional_metadata:
            raise InputError(
                "A mibench paradigm gives arrays or Epochs, with its own metadata. "
                "For whole runs, use dataset.get_data()."
            )
        if self._moabb_settings() != self._settings:
            raise InputError(
                "This paradigm follows its card, and would ignore its changed attributes. "
                "Change the card, or pass band, window or channels to get_paradigm."
            )
        chosen = {as_label(s): s for s in (dataset.subject_list if subjects is None else subjects)}
        source = source_of(dataset).only(list(chosen))
        source.card.contrast(self.contrast)
        loaded, layout = self._load(source, list(chosen))
        parts, tables = [], []
        for label, trials in loaded.items():
            table = trials.index.table(self._classes)
            rows = [trials.index.channels.index(name) for name in layout.channels]
            parts.append(trials.samples[np.ix_(table["row"], rows)])
            tables.append(_moabb_metadata(table, chosen[label]))
        X, table = np.concatenate(parts), pd.concat(tables, ignore_index=True)
        y = np.array(list(self._classes))[table.pop("label")]
        if absent := [name for name in self._classes if name not in y]:
            warnings.warn(
                f"{source.card.name}: these subjects have no trial of {', '.join(absent)}.",
                MibenchWarning,
                stacklevel=2,
            )
        table["group"] = table.groupby(["subject", "group"], sort=False).ngroup()
        # With a file for each task, the files' first trials share a fold but no cue, and so on.
        apart = has_task_field(source.card)
        if table[["group"]].assign(task=y if apart else "").duplicated().any():
            warnings.warn(
                f"{source.card.name}: several epochs come from one cue, and MOABB's default folds "
                "would put them in both training and test. Pass cv_class=mibench.CueKFold and "
                "groups='group' to WithinSessionEvaluation.",
                MibenchWarning,
                stacklevel=2,
            )
        if return_epochs:
            X = self._as_epochs(X, y, table, layout, dataset)
        if postprocess_pipeline is not None:
            X = postprocess_pipeline.transform(X)
        return X, y, table

    def _load(self, source: Source, subjects: list[str]) -> tuple[dict[str, Trials], Layout]:
        def load(subject: str, sfreq: float | None = None) -> Trials:
            recipe = self._recipe.serving(source.card, [self._contrast])
            trials = load_trials(source, subject, self.events, [recipe], sfreq)[recipe]
            if isinstance(trials, Exception):
                raise trials
            return trials

        loaded = {subject: load(subject) for subject in subjects}
        indexes = {subject: trials.index for subject, trials in loaded.items()}
        require_trials(source.card, self.events, indexes.values())
        loaded = {subject: trials for subject, trials in loaded.items() if len(trials.samples)}
        if not loaded:
            raise InputError(f"{source.card.name}: these subjects have no run of {self.contrast}.")
        layouts = [Layout(tuple(t.index.channels), t.index.sfreq) for t in loaded.values()]
        layout = Layout.common(layouts)
        messages = [f"{m} (subject {', '.join(s)})" for m, s in warnings_about(indexes).items()]
        for message in messages + layout.differences(layouts, "subjects"):
            warnings.warn(f"{source.card.name}: {message}", MibenchWarning, stacklevel=3)
        return {
            subject: trials if trials.index.sfreq == layout.sfreq else load(subject, layout.sfreq)
            for subject, trials in loaded.items()
        }, layout

    def _as_epochs(
        self,
        X: Samples,
        y: NDArray[np.str_],
        table: pd.DataFrame,
        layout: Layout,
        dataset: BaseDataset,
    ) -> mne.EpochsArray:
        codes = {name: code for code, name in enumerate(self._classes, start=1) if name in y}
        events = [(number * X.shape[2], 0, codes[name]) for number, name in enumerate(y)]
        return mne.EpochsArray(
            X * 1e-6,
            make_info(layout.channels, layout.sfreq),
            np.array(events),
            tmin=round((self.tmin + dataset.interval[0]) * layout.sfreq) / layout.sfreq,
            event_id=codes,
            metadata=table.copy(),
            verbose="error",
        )


class _Changes(Settings):
    band: BandValue = None
    window: WindowValue | None = None
    channels: Names | None = None


def _changed(recipe: Recipe, changes: Mapping[str, object]) -> Recipe:
    checked = validate(_Changes, dict(changes)).model_dump(exclude_unset=True)
    if checked.get("channels"):
        checked["channels"] = tuple(standard_names(checked["channels"]))
    return replace(recipe, **checked)


class _CacheKey(FixedTransformer):
    """Stands for the paradigm's processing where MOABB only reads its parameters."""

    def __init__(self, key: str, return_epochs: bool) -> None:
        super().__init__()
        self.key, self.return_epochs = key, return_epochs

    def transform(self, X: object, y: object = None) -> NoReturn:
        raise InputError("Trials need all of a subject's runs. Use paradigm.get_data(dataset).")


def _moabb_metadata(table: pd.DataFrame, subject: int | str) -> pd.DataFrame:
    metadata = table[["session", "run", "group", "label"]].copy()
    metadata.insert(0, "subject", subject)
    for _, runs in table.groupby("session")["run"]:
        metadata.loc[runs.index, "run"] = runs.map(moabb_keys(runs.unique()))
    metadata["session"] = table["session"].map(moabb_keys(table["session"].unique()))
    return metadata
