"""The steps of ``explain`` and of ``replay``: plan, compute, warn, write."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mibench._english import listed
from mibench._errors import InputError, MibenchWarning
from mibench._notes import Note
from mibench._yaml import as_list
from mibench.analyses._usual_pipelines import FOR_POWER, FOR_WAVEFORMS
from mibench.analyses.decoding._warnings import loading_warnings
from mibench.api._orchestration import plan_and_execution, with_pipelines, workplace
from mibench.engine._loaded_dataset import refuse_bad_input
from mibench.paradigms._recipe import Recipe
from mibench.plans._conditions import PlannedDataset
from mibench.plans._plan import Plan
from mibench.plans._resolving import resolve
from mibench.results._joined_manifest import each_once

if TYPE_CHECKING:
    from mibench.report._answers import Answer


def carry_out_explain(
    plan: str | Path | None,
    *,
    by: str | Sequence[str] | None,
    width: float | None,
    step: float | None,
    span: Any,
    out: str | Path | None,
    **arguments: Any,
) -> pd.DataFrame:
    """Answer each question, and write its figures and tables."""
    from mibench.analyses.explain._analysis import Explaining
    from mibench.analyses.explain._asking import asked_of, questions
    from mibench.analyses.explain._rows import as_frame, point_rows

    asked, execution = plan_and_execution(plan, arguments)
    every = questions(asked, by, width, step, span, bool(arguments["contrasts"]))
    datasets, usual = _resolved(asked, (*FOR_POWER, FOR_WAVEFORMS))
    rows, notes = [], list(_whole_run_steps(datasets))
    with workplace(datasets, execution, out) as (engine, folder):
        for number, question in enumerate(every):
            suited, refusals = asked_of(question, datasets, usual)
            rows += refusals if by else []
            if suited:
                analysis = Explaining(question, asked.metric, execution.debug)
                found, loaded = engine.run(analysis, suited, (number, len(every)))
                refuse_bad_input(loaded)
                rows += point_rows(analysis, found, loaded)
                notes += [note for dataset in loaded for note in loading_warnings(dataset)]
                notes += [
                    Note("remark", f"{part.key.pipeline}: {text}", part.key.trials.dataset)
                    for part in found
                    for text in part.remarks
                ]
        frame = as_frame(rows or asked_of(every[0], datasets, usual)[1])
        said = _warn([*notes, *_failures(frame)])
        if folder:
            from mibench.report.explain._answers import explanations

            _publish(folder / "explain", "Where the information lies", explanations(frame), said)
    return frame


def carry_out_replay(
    plan: str | Path | None,
    *,
    no_fire: str | Sequence[str] | None,
    width: float,
    step: float,
    hold: float,
    false_rate: float,
    out: str | Path | None,
    **arguments: Any,
) -> pd.DataFrame:
    """Score the splits offline, play them, and write the figures and tables."""
    from mibench.analyses.decoding._analysis import Decoding
    from mibench.analyses.replay._analysis import Replay
    from mibench.analyses.replay._rows import replay_rows
    from mibench.analyses.replay._settings import Settings, in_time_order, of_commands, remarks

    tasks = [task.strip() for given in as_list(no_fire or []) for task in str(given).split(",")]
    settings = Settings(tuple(dict.fromkeys(tasks)), width, step, hold, false_rate)
    asked, execution = plan_and_execution(plan, arguments)
    datasets, usual = _resolved(in_time_order(asked, arguments["schemes"]), FOR_POWER)
    datasets = of_commands(datasets, settings, usual)
    replay = Replay(settings, [c for dataset in datasets for c in dataset.conditions])
    with workplace(datasets, execution, out) as (engine, folder):
        cells, loaded = engine.run(Decoding(asked.metric or "accuracy", True), datasets, (0, 2))
        refuse_bad_input(loaded)
        live, _ = engine.run(replay, [dataset.as_whole_runs() for dataset in datasets], (1, 2))
        frame = replay_rows(datasets, settings, live, cells)
        notes = [note for dataset in loaded for note in loading_warnings(dataset)]
        notes += [
            Note("remark", f"{key.pipeline}: {text}", key.trials.dataset, [key.subject])
            for key, _, own in live
            for text in own
        ]
        offline = [
            replace(note, message=f"For the offline score only. {note.message}")
            for note in _whole_run_steps(datasets)
        ]
        said = _warn([*remarks(datasets, settings), *offline, *notes, *_failures(frame)])
        if folder:
            from mibench.report.replay._answers import replays

            _publish(folder / "replay", "How it would do live", replays(frame), said)
    return frame


def _publish(folder: Path, heading: str, answers: Sequence["Answer"], said: list[str]) -> None:
    """Write the page, and repeat what an audit in the results folder flagged of these tasks."""
    from mibench.analyses.audit._audit_file import read_rows
    from mibench.report._answers import write_answers
    from mibench.report._warnings import flag_sentences

    try:
        audit, faults = read_rows(folder.parent), []
    except InputError as error:  # it must not cost the finished work
        audit, faults = [], [str(error)]
    write_answers(folder, heading, answers, said + faults, audit)
    checks = [row for answer in answers for row in answer.audited(audit)]
    for message in faults + flag_sentences(checks):
        warnings.warn(message, MibenchWarning, stacklevel=4)


def _resolved(plan: Plan, usual: Sequence[str]) -> tuple[list[PlannedDataset], set[str]]:
    """Give the datasets, and the names of those that name no pipeline and so have the ``usual``."""
    datasets = resolve(with_pipelines(plan, usual))
    return datasets, {
        dataset.name
        for dataset in datasets
        if plan.pipelines is None
        and all([entry.name for entry in c.pipelines] == [*usual] for c in dataset.conditions)
    }


def _whole_run_steps(datasets: Sequence[PlannedDataset]) -> Iterator[Note]:
    for dataset in datasets:
        card = dataset.source.card
        if steps := Recipe.of(card).learning_steps(card):
            message = (
                f"Fitted on whole runs, test trials included, without labels: {listed(steps)}."
            )
            yield Note("whole-run-steps", message, dataset.name)


def _failures(rows: pd.DataFrame) -> Iterator[Note]:
    for row in rows[rows["status"] == "failed"].itertuples():
        message = f"{row.pipeline} failed. {row.reason} (--debug shows where.)"
        yield Note("failed", message, str(row.dataset), [str(row.subject)])


def _warn(notes: Iterable[Note]) -> list[str]:
    said = [note.sentence for note in each_once(list(notes))]
    for message in said:
        warnings.warn(message, MibenchWarning, stacklevel=4)
    return said
