import gc
import os
from functools import wraps
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner

import dshlab
from dshlab import _simd
from dshlab.cli import main

matplotlib.use("agg")


def pytest_addoption(parser):
    parser.addoption(
        "--seed-shift",
        type=int,
        default=0,
        help="Give every seeded generator, the simulator's too, other noise.",
    )


def pytest_configure(config):
    # The workers of `pytest -n` fill the cores already, and BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # They make and free many large arrays, which glibc would each time hand back to the system.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**29))
    # No test may depend on its seed, and this is how that is checked.
    if not (shift := config.getoption("--seed-shift")):
        return
    usual = np.random.default_rng

    @wraps(usual)
    def shifted(seed=None):
        if isinstance(seed, int | np.integer | list):
            seed = [*np.atleast_1d(seed).tolist(), 2**31 + shift]
        return usual(seed)

    np.random.default_rng = shifted


def pytest_collection_finish():
    # Otherwise every full collection of garbage searches all the modules and tests again.
    gc.freeze()


@pytest.fixture(autouse=True)
def _skip_what_needs_a_compiler(monkeypatch):
    """Without the compiled loops, a test is skipped when it comes to step the rate equations."""
    if _simd.VARIANT == "numpy":
        monkeypatch.setattr(_simd, "laser_kernels", lambda: pytest.skip("needs the compiled loops"))


@pytest.fixture(scope="session")
def captures():
    """The folder of public instrument files, which is not part of the project."""
    folder = os.environ.get("DSHLAB_CAPTURES")
    if not folder:
        pytest.skip("DSHLAB_CAPTURES is not set")
    return Path(folder).absolute()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command line in an empty folder. An exception that would show fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def clean_trace():
    from beats import LASER, SETUP

    return dshlab.sim.simulate(LASER, SETUP, 2**18 / SETUP.sample_rate, seed=1)


@pytest.fixture(scope="session")
def clean_result(clean_trace):
    return dshlab.analyze(clean_trace)
