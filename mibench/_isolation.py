"""Keeping a result independent of the process that computes it."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mne
import numpy as np
from threadpoolctl import threadpool_limits

# Jobs seed the global generators and catch warnings, so a worker's threads take turns.
_one_at_a_time = threading.RLock()


@contextmanager
def isolated() -> Iterator[None]:
    """One thread, so that ``jobs`` cannot change a result; and the caller's generators restored."""
    with _one_at_a_time, threadpool_limits(1), mne.use_log_level("error"):
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002
