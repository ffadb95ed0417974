"""MOABB's datasets by name, with or without arguments for their classes."""

import ast
import inspect

import moabb.datasets
from moabb.datasets.base import BaseDataset
from moabb.datasets.fake import FakeDataset

from mibench._english import counted
from mibench._errors import InputError, unknown
from mibench._shipped import shipped


def moabb_classes() -> dict[str, type[BaseDataset]]:
    """MOABB's dataset classes, by name."""
    return {
        name: member
        for name, member in vars(moabb.datasets).items()
        if isinstance(member, type) and issubclass(member, BaseDataset)
    }


def moabb_datasets() -> dict[str, str]:
    """Describe each of MOABB's imagery datasets: its subjects, sessions and tasks."""
    described = {}
    for name, kind in sorted(moabb_classes().items()):
        if issubclass(kind, FakeDataset) or not kind.__module__.startswith("moabb."):
            continue
        if (dataset := kind()).paradigm == "imagery":
            sessions = len(dataset._selected_sessions or ()) or dataset.n_sessions
            described[name] = (
                f"{len(dataset.subject_list)} subjects, {counted(sessions, 'session')}: "
                + ", ".join(map(task_name, dataset.event_id))
            )
    return described


def task_name(event: str) -> str:
    """Spell an event without the signs that a contrast uses."""
    return event.replace("+", "_and_").replace(",", "_").strip()


def named_dataset(text: str) -> tuple[BaseDataset, str]:
    """Make ``Name`` or ``Name(key=value)``, and give its name. Values are read, never run."""
    name, bracket, rest = text.partition("(")
    name, classes = name.strip(), moabb_classes()
    if name not in classes:
        raise InputError(unknown("dataset", name, [*shipped("datasets"), *sorted(classes)]))
    arguments = _arguments(text, bracket + rest) if bracket else {}
    parameters = inspect.signature(classes[name].__init__).parameters.values()
    known = [p.name for p in parameters if p.kind != p.VAR_KEYWORD][1:]
    for key in arguments:
        if key not in known:
            raise InputError(f"{name}: {unknown('argument', key, known)}")
    try:
        dataset = classes[name](**arguments)
    except (TypeError, ValueError) as error:
        raise InputError(f"{text}: {error}. Correct the arguments.") from None
    listed = ", ".join(f"{key}={value!r}" for key, value in sorted(arguments.items()))
    return dataset, f"{name}({listed})" if listed else name


def _arguments(text: str, bracketed: str) -> dict[str, object]:
    try:
        match ast.parse(f"name{bracketed}", mode="eval").body:
            case ast.Call(func=ast.Name(), args=[], keywords=keywords):
                arguments = {str(word.arg): ast.literal_eval(word.value) for word in keywords}
                # The text "False" would count as true.
                if not any(
                    isinstance(value, str) and value.lower() in ("true", "false")
                    for value in arguments.values()
                ):
                    return arguments
    except (SyntaxError, ValueError, TypeError, RecursionError):
        pass
    raise InputError(
        f"{text}: cannot read the arguments. Name each one, with a plain value, "
        "as in PhysionetMI(executed=True, imagined=False)."
    )
