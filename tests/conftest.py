import os
import socket
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings; tests that need it are skipped without it."""
    folder = os.environ.get("MIBENCH_TEST_DATA")
    if not folder:
        pytest.skip("MIBENCH_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """Keep MNE and MOABB out of the home folder, and each test process on one core."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        for name in ("_MNE_FAKE_HOME_DIR", "MNE_DATA", "MOABB_RESULTS"):
            patch.setenv(name, str(home))
        for name in ("MIBENCH_CACHE", "MIBENCH_CACHE_GB"):
            patch.delenv(name, raising=False)
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            patch.setenv(name, "1")
        yield


@pytest.fixture
def offline(monkeypatch):
    def refuse(*args, **kwargs):
        pytest.fail("The test tried the network.")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
