"""Keeping a result independent of the process that computes it."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from threadpoolctl import ThreadpoolController

# Jobs seed the global generators and catch warnings, so a worker's threads take turns.
_one_at_a_time = threading.RLock()


@contextmanager
def isolated() -> Iterator[None]:
    """One thread, so that ``jobs`` cannot change a result; and the caller's generators restored."""
    with (
        _one_at_a_time,
        _pools(len(sys.modules)).limit(limits=1),
        mne.use_log_level("error"),
        ExitStack() as restore,
    ):
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if generator := torch_generator():
            restore.callback(generator.set_state, generator.get_state())
        yield


@lru_cache(maxsize=1)
def _pools(n_modules: int) -> ThreadpoolController:
    """Finding the libraries with threads is slow, and is repeated only after an import."""
    return ThreadpoolController()


def torch_generator() -> Any:
    """PyTorch's global generator, or ``None`` if nothing has imported PyTorch."""
    return getattr(sys.modules.get("torch"), "default_generator", None)
