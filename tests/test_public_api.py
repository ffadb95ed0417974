"""The public names, signatures and flags. Add to these tables, and never take from them."""

import inspect
import re
from pathlib import Path

import typer

import mibench
from mibench import api
from mibench.cli._app import app

SIGNATURES = {
    "CueKFold": "n_splits=5, shuffle=False, random_state=None",
    "InputError": "",
    "InterruptedRunError": "",
    "MibenchWarning": "",
    "NotApplicableError": "",
    "Results": "",
    "audit": (
        "plan=None, *, datasets=None, root=None, contrasts=None, pipelines=None, schemes=None, "
        "subjects=None, bands=None, windows=None, channels=None, train=None, test=None, "
        "folds=None, repeats=None, seed=None, metric=None, sessions=None, effect=None, "
        "permutations=200, jobs=1, dask=None, timeout=None, isolate=False, debug=False, "
        "out=None, progress=None"
    ),
    "available": "kind, *, everything=False",
    "check": "pipeline",
    "compare": (
        "results, by='pipeline', a=None, b=None, *, where=None, metric=None, margin=None, "
        "within_subject=False, across_datasets=False"
    ),
    "dataset_from_arrays": (
        "X, y, *, sfreq, channels=None, subjects=None, sessions=None, runs=None, groups=None, "
        "unit=None, start=0.0, name='Arrays', **card"
    ),
    "dataset_from_epochs": "epochs, *, name='Epochs', **card",
    "datasets": "",
    "design": (
        "difference=0.05, *, pilot=None, where=None, accuracy=None, spread=None, subjects=None, "
        "trials=None, alpha=0.05, power=0.8, tasks=None, runs=None, seed=42, out=None"
    ),
    "estimators": "",
    "explain": (
        "plan=None, *, by=None, width=None, step=None, span=None, "
        "datasets=None, root=None, contrasts=None, pipelines=None, schemes=None, "
        "subjects=None, bands=None, windows=None, channels=None, train=None, test=None, "
        "folds=None, repeats=None, seed=None, metric=None, sessions=None, effect=None, "
        "jobs=1, dask=None, timeout=None, isolate=False, debug=False, out=None, progress=None"
    ),
    "get_dataset": "name, *, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "get_paradigm": "dataset, contrast=None, *, band='card', window=None, channels=None",
    "get_pipeline": "name, *, info=None, tasks=None",
    "import_folder": "folder, out, *, overwrite=False, sfreq=None",
    "inspect": "path, *, root=None, subjects=None, sfreq=None",
    "load_results": "folder",
    "make_report": "*results, out=None, shared=False",
    "paradigms": "",
    "plot": "dataset, kind, *, results=None, subjects=None, root=None, out=None, **settings",
    "replay": (
        "plan=None, *, no_fire=None, width=1.0, step=0.1, hold=0.5, false_rate=2.0, "
        "datasets=None, root=None, contrasts=None, pipelines=None, schemes=None, "
        "subjects=None, bands=None, windows=None, channels=None, train=None, test=None, "
        "folds=None, repeats=None, seed=None, metric=None, sessions=None, effect=None, "
        "jobs=1, dask=None, timeout=None, isolate=False, debug=False, out=None, progress=None"
    ),
    "reproduce": (
        "study, *, root=None, subjects=None, repeats=None, sessions=None, effect=None, jobs=1, "
        "dask=None, timeout=None, isolate=False, debug=False, "
        "out=None, progress=None"
    ),
    "run": (
        "plan=None, *, datasets=None, root=None, contrasts=None, pipelines=None, schemes=None, "
        "subjects=None, bands=None, windows=None, channels=None, train=None, test=None, "
        "folds=None, repeats=None, seed=None, metric=None, sessions=None, effect=None, jobs=1, "
        "dask=None, timeout=None, isolate=False, debug=False, "
        "out=None, append=False, probe=True, progress=None"
    ),
    "simulate": "name, out, *, format='edf', subjects=None, sessions=None, effect=None, seed=None",
    "verify": "results, *, root=None, run_code=False, jobs=1, isolate=False, progress=None",
    "stats": "",
    "stats.chance_threshold": "n_trials, rate, alpha=0.05",
    "stats.compare": (
        "scores, by, a=None, b=None, *, where=None, metric=None, margin=None, cohorts=None"
    ),
    "stats.compare_within_subject": (
        "predictions, scores, by='pipeline', a=None, b=None, *, where=None, metric=None, "
        "margin=None"
    ),
    "stats.friedman_ranks": "scores, *, cohorts=None",
    "stats.leaderboard": "scores",
    "stats.meta_analysis": "comparisons, *, cohorts=None",
    "stats.per_class": "predictions",
    "stats.per_subject": "scores, predictions=None",
    "stats.read_scores": "path",
    "stats.subjects_needed": "effect_size, power=0.8, alpha=0.05",
    "estimators.AppendCovariances": "",
    "estimators.CSPLogVariances": "n_filters=6",
    "estimators.CSPSeries": "n_pairs=2, *, appended=False, rank_tol=1e-10",
    "estimators.CSPVariances": "n_pairs=2, *, log_ratio=True, rank_tol=1e-10",
    "estimators.ChannelCorrelations": "pairs, channels, *, lag=0, signed=True",
    "estimators.DaviesBouldinSelector": "n_features=3000",
    "estimators.EvidenceStack": "*, adaptive=False",
    "estimators.ExceptLastColumns": "transformer, n_columns",
    "estimators.GaborTransform": "sfreq=256.0, *, hop=None, n_bins=None",
    "estimators.GramLDA": "*, tol=0.0001",
    "estimators.GridSVM": (
        "Cs=(0.0009765625, 0.001953125, 0.00390625, 0.0078125, 0.015625, 0.03125, 0.0625, "
        "0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, 1024.0), "
        "gammas=(0.0009765625, 0.001953125, 0.00390625, 0.0078125, 0.015625, 0.03125, 0.0625, "
        "0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, 1024.0), "
        "*, n_folds=5, max_search_trials=500"
    ),
    "estimators.LearnedTree": "classifier",
    "estimators.MajorityClass": "",
    "estimators.MultiCSP": "n_pairs=3, *, rank_tol=1e-10",
    "estimators.OneVsOne": "classifier",
    "estimators.OverallScaler": "",
    "estimators.TangentVectors": "",
    "estimators.TaskTree": "tree, classifier, *, tasks=None",
    "estimators.TrialArray": "*, flatten=False",
    "estimators.TrialCovariances": "estimator='raw', *, flatten=False",
    "estimators.TrialViews": "sfreq",
    "estimators.WithDomains": "estimator",
    "datasets.DaSalla2009": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.DemoLeak": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.DemoStudy": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.Demo": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.Gurkok2010": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.Jahangiri2018": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.Tong2023": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.Wang2013Mixed": "*, root=None, subjects=None, sessions=None, effect=None, seed=None",
    "datasets.Wang2013Speech": (
        "*, root=None, subjects=None, sessions=None, effect=None, seed=None"
    ),
    "paradigms.DaSalla2009Paradigm": "contrast=None, **changes",
    "paradigms.DemoLeakParadigm": "contrast=None, **changes",
    "paradigms.DemoStudyParadigm": "contrast=None, **changes",
    "paradigms.DemoParadigm": "contrast=None, **changes",
    "paradigms.Gurkok2010Paradigm": "contrast=None, **changes",
    "paradigms.Jahangiri2018Paradigm": "contrast=None, **changes",
    "paradigms.Tong2023Paradigm": "contrast=None, **changes",
    "paradigms.Wang2013MixedParadigm": "contrast=None, **changes",
    "paradigms.Wang2013SpeechParadigm": "contrast=None, **changes",
    "Results.leaderboard": "",
    "Results.learning_curve": "",
    "Results.compare": (
        "by='pipeline', a=None, b=None, *, where=None, metric=None, margin=None, "
        "within_subject=False, across_datasets=False"
    ),
    "Results.friedman_ranks": "",
    "Results.per_subject": "",
    "Results.per_class": "",
    "Results.planned_comparisons": "",
    "Results.to_moabb": "**where",
    "Results.fits": "",
    "Results.model": (
        "pipeline, subject, session=None, fold=0, *, repeat=0, root=None, run_code=False, **where"
    ),
    "Results.sweeps": "",
    "Results.trend": "",
    "Results.trials_saved": "",
}
FLAGS = {
    "": "--version",
    "run": (
        "plan --dataset --root --contrast --pipeline --scheme --subjects --band --window "
        "--channels --train --test --folds --repeats --seed --metric --sessions --effect --jobs"
        " --dask --timeout --debug "
        "--out --append --probe --verbose"
    ),
    "list": "kind --all",
    "design": (
        "--difference --pilot --where --accuracy --spread --subjects --trials --alpha --power "
        "--tasks --runs --seed --out --json"
    ),
    "inspect": "path --root --subjects --json --sfreq",
    "import": "folder --out --overwrite --sfreq",
    "check": "pipeline",
    "compare": (
        "results a b --by --where --metric --margin --within-subject --across-datasets --json"
    ),
    "audit": (
        "plan --dataset --root --contrast --pipeline --scheme --subjects --band --window "
        "--channels --train --test --folds --repeats --seed --metric --sessions --effect --jobs"
        " --dask --timeout --debug "
        "--out --permutations --json --verbose"
    ),
    "explain": (
        "plan --dataset --root --contrast --pipeline --scheme --subjects --band --window "
        "--channels --train --test --folds --repeats --seed --metric --sessions --effect --jobs "
        "--dask --timeout --debug --out --by --width --step --span --json --verbose"
    ),
    "replay": (
        "plan --dataset --root --contrast --pipeline --scheme --subjects --band --window "
        "--channels --train --test --folds --repeats --seed --metric --sessions --effect --jobs "
        "--dask --timeout --debug --out --no-fire --width --step --hold --false-rate --json "
        "--verbose"
    ),
    "report": "results --out --shared",
    "plot": "kind source --out --root --subjects --set",
    "verify": "results --root --run-code --jobs --json",
    "reproduce": (
        "study --root --subjects --repeats --sessions --effect --jobs --dask --timeout --debug "
        "--out "
        "--verbose"
    ),
    "simulate": "name --out --format --subjects --sessions --effect --seed",
}


def public():
    """Each exported object and each public member of Results, by its dotted name."""
    modules = (mibench, mibench.stats, mibench.estimators, mibench.datasets, mibench.paradigms)
    found = {
        f"{module.__name__}.{name}".removeprefix("mibench."): getattr(module, name)
        for module in modules
        for name in module.__all__
    }
    members = {n: member for n, member in vars(mibench.Results).items() if not n.startswith("_")}
    return found | {f"Results.{name}": member for name, member in members.items()}


def parameters(thing):
    """Users call neither modules, properties, errors nor Results, so those have none."""
    is_error = inspect.isclass(thing) and issubclass(thing, BaseException)
    if not callable(thing) or is_error or thing is mibench.Results:
        return []
    found = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters
    if getattr(thing, "__init__", None) is object.__init__:
        return []
    return [p.replace(annotation=p.empty) for name, p in found.items() if name != "self"]


def spelled(thing):
    return str(inspect.Signature(parameters(thing)))[1:-1]


def flags(command):
    return " ".join(option for parameter in command.params for option in parameter.opts)


def test_names_and_signatures_are_as_released():
    assert {name: spelled(thing) for name, thing in public().items()} == SIGNATURES


def test_commands_and_flags_are_as_released():
    program = typer.main.get_command(app)
    commands = {"": program, **program.commands}
    assert {name: flags(command) for name, command in commands.items()} == FLAGS


def test_everything_public_documents_its_parameters():
    for name, thing in public().items():
        text = inspect.cleandoc(thing.__doc__ or "")
        entries = re.findall(r"(?m)^([\w*, ]+?)(?: : .*)?$", text.partition("Parameters\n---")[2])
        documented = {word.strip("* ") for entry in entries for word in entry.split(",")}
        assert text, name
        assert {parameter.name for parameter in parameters(thing)} <= documented, name


def test_the_api_package_offers_the_same_functions():
    functions = {n: f for n, f in public().items() if inspect.isfunction(f) and "." not in n}
    assert {name: getattr(api, name) for name in api.__all__} == functions


def test_every_other_module_is_private():
    modules = Path(mibench.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if not path.name.startswith("_")] == ["datasets.py"]
