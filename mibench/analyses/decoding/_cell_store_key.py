"""What a cell's key in the store holds: all that can change one of its predictions."""

from mibench._code_hash import code_hash
from mibench._files import digest
from mibench.analyses._built_pipeline import BuiltPipeline

#: The code between the trials and the predictions. The trials and folds count by their content.
_CODE = ("analyses", "engine", "estimators", "pipelines", "data")


def cell_store_key(trials_and_folds: str, pipeline: BuiltPipeline, seed: int, probed: bool) -> str:
    """Hash the samples, labels and folds, the pipeline's parameters and code, the seed, and ours.

    What a user's code reads beyond that is compared by the probe, which stores it with the cell.
    """
    return digest(trials_and_folds, pipeline.fingerprint, seed, probed, code_hash(*_CODE))
