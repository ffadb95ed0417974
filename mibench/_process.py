"""What only the command line may do to its process, which is nobody else's."""

import atexit
import gc
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NEW_OBJECTS = 100_000  # between collections; Python's own 700 slows the imports
_HARMLESS_THREADS = ("jemalloc_bg_thd",)  # PyArrow's, which prepares for a fork

_is_ours = False


def take_over() -> None:
    """Call it before the numerical libraries are imported."""
    global _is_ours
    _is_ours = True
    for name, value in ONE_THREAD.items():  # all work is done on one thread anyway
        os.environ.setdefault(name, value)
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # searching for cycles at the exit only delays it


def may_fork() -> bool:
    """Whether a copy of this process is as safe a worker as a new one, which has to import again.

    A library that has started threads, for a GPU or for OpenMP, would wait for them in the copy.
    A log that is open would be written twice, or not at all.
    """
    if not (_is_ours and sys.platform == "linux"):
        return False
    import psutil

    opened = psutil.Process().open_files()
    if any(f.fd > 2 and f.mode != "r" and Path(f.path).name != "lock" for f in opened):
        return False
    known = {str(thread.native_id) for thread in threading.enumerate() if _draws_progress(thread)}
    with suppress(OSError):
        tasks = [task for task in Path("/proc/self/task").iterdir() if task.name not in known]
        names = [(task / "comm").read_text("utf-8", "replace").strip() for task in tasks]
        return sum(name not in _HARMLESS_THREADS for name in names) == 1
    return False


def _draws_progress(thread: threading.Thread) -> bool:
    return type(thread).__module__.startswith("rich.")
