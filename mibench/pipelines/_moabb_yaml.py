"""Pipelines in MOABB's YAML format. Unlike a card, such a file names code to import."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline, make_pipeline

from mibench._errors import InputError, unknown
from mibench._text import decode
from mibench.estimators._cue_search import CueGridSearch
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines._user_code import load_object

_KEYS = ("name", "paradigms", "citations", "pipeline", "param_grid")
_STEP_KEYS = ("name", "from", "parameters")
_STEP_FORM = "Write each step as '- {name: SVC, from: sklearn.svm, parameters: {C: 1}}'."


@dataclass(frozen=True)
class MoabbPipeline:
    """A file's text, which travels to the workers. Calling it makes the estimator."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file, and check that it makes a pipeline."""
        try:
            found = cls(path, decode(path.read_bytes()))
        except OSError as error:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Check the pipeline's path."
            ) from None
        found()
        return found

    @property
    def name(self) -> str:
        """The name that the file gives, or else the file's."""
        return str(self._content().get("name") or self.path.name)

    @property
    def paradigms(self) -> Any:
        """The names of MOABB's paradigms that it is written for."""
        return self._content().get("paradigms")

    def modules(self) -> list[str]:
        """Those that its steps come from."""
        return [str(step["from"]) for step in self._content()["pipeline"]]

    def __call__(self) -> Pipeline:
        """Make the unfitted pipeline, with its search if it has a grid."""
        try:
            content = self._content()
            pipeline = make_pipeline(*map(self._step, content["pipeline"]))
            grid = content.get("param_grid")
            return _searched(pipeline, grid) if grid else pipeline
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _content(self) -> dict[str, Any]:
        try:
            content = yaml.load(self.text, Loader=yaml.FullLoader)  # as MOABB does: it has tuples
        except yaml.YAMLError as error:
            raise InputError(f"not valid YAML ({' '.join(str(error).split())}).") from None
        steps = content.get("pipeline") if isinstance(content, dict) else None
        if not (steps and isinstance(steps, list)):
            raise InputError(f"a MOABB pipeline needs a list under 'pipeline'. {_STEP_FORM}")
        _require_known(content, _KEYS)
        return dict(content)

    def _step(self, step: Any) -> Any:
        if not (isinstance(step, dict) and "name" in step and "from" in step):
            raise InputError(f"the step {step!r:.80} needs 'name' and 'from'. {_STEP_FORM}")
        _require_known(step, _STEP_KEYS)
        kind = load_object(f"{step['from']}:{step['name']}", self.path.parent)
        try:
            parameters = dict(step.get("parameters") or {})
            for key in ("optimizer", "callbacks"):  # MOABB writes these as lists of steps
                if isinstance(parameters.get(key), list):
                    made = [self._step(inner) for inner in parameters[key]]
                    parameters[key] = made[-1] if key == "optimizer" else made
            return kind(**parameters)
        except (TypeError, ValueError) as error:
            raise InputError(f"{step['name']}: {error}. Check its 'parameters'.") from None


def _require_known(mapping: dict[Any, Any], keys: tuple[str, ...]) -> None:
    """A misspelt ``param_grid`` or ``parameters`` would otherwise be dropped without a word."""
    for key in mapping:
        if key not in keys:
            raise InputError(unknown("key", key, keys))


def _searched(pipeline: Pipeline, grid: Any) -> Pipeline:
    """Search all but the leading per-trial steps that the grid leaves alone."""
    try:
        keys = [str(key) for part in ParameterGrid(grid).param_grid for key in part]
    except (TypeError, ValueError) as error:
        raise InputError(f"param_grid: {error}") from None
    known = pipeline.get_params()
    for key in keys:
        if key not in known:
            raise InputError(f"param_grid: {unknown('parameter', key, known)}")
    touched = {key.partition("__")[0] for key in keys}
    first = [number for number, (name, _) in enumerate(pipeline.steps) if name in touched]
    count = min([len(split_per_trial(pipeline)[0]), *first])
    return Pipeline([*pipeline.steps[:count], ("search", CueGridSearch(pipeline[count:], grid))])
