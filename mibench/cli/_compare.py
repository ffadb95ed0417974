"""``mibench compare``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import reporting


def compare(
    results: Annotated[Path, typer.Argument(help="A results folder, or a CSV file of scores.")],
    a: Annotated[str | None, typer.Argument(help="A value of the --by column.")] = None,
    b: Annotated[str | None, typer.Argument(help="The value to subtract.")] = None,
    by: Annotated[str, typer.Option(metavar="COLUMN", help="What to compare.")] = "pipeline",
    where: flag.Where = None,
    metric: flag.Metric = None,
    margin: Annotated[
        float | None, typer.Option(help="Also test for equivalence within this much, as in 0.05.")
    ] = None,
    within_subject: Annotated[
        bool, typer.Option("--within-subject", help="Test each session over its folds.")
    ] = False,
    across_datasets: Annotated[
        bool, typer.Option("--across-datasets", help="Pool the datasets, with random effects.")
    ] = False,
    as_json: flag.Json = False,
) -> None:
    """Test A - B over subjects; without A and B, every pair."""
    from mibench.cli._tables import comparisons_json, print_comparisons, print_meta_analysis

    with reporting():
        comparisons = api.compare(
            results,
            by,
            a,
            b,
            where=flag.as_filters(where),
            metric=metric,
            margin=margin,
            within_subject=within_subject,
            across_datasets=across_datasets,
        )
    if as_json:
        print(comparisons_json(comparisons))
    elif across_datasets:
        print_meta_analysis(comparisons)
    else:
        print_comparisons(comparisons)
