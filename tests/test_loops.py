"""What a user is told about the compiled loops, with them and without."""

import subprocess
import sys

import pytest

from dshlab import _simd

# Python takes a module that is None in `sys.modules` to be missing.
WITHOUT_COMPILER = """
for name in ("_phase", "_phase_avx2", "_laser", "_laser_avx2"):
    sys.modules[f"dshlab.{name}"] = None
"""
STALE = "import dshlab._phase; dshlab._phase.INTERFACE -= 1"


@pytest.fixture
def run_after(tmp_path, monkeypatch):
    monkeypatch.delenv("DSHLAB_SIMD", raising=False)

    def run(preparation, words):
        code = f"import sys\n{preparation}\nfrom dshlab.cli import main\nmain()"
        command = [sys.executable, "-P", "-c", code, *words.split()]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, errors="replace"
        )

    return run


def test_version_names_the_loops(run, run_after):
    assert _simd.VARIANT in run("--version").stdout.lower()
    assert "NumPy, because" in run_after(WITHOUT_COMPILER, "--version").stdout


def test_without_a_compiler_only_the_rate_equations_are_missing(run_after, tmp_path):
    refused = run_after(WITHOUT_COMPILER, "simulate beat.sigmf-meta --model rate-equations")
    assert refused.returncode == 1
    assert "install a C compiler" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert not list(tmp_path.iterdir())
    live = "live virtual --sample-rate 20MHz --samples 100k --delay 10us --precision 90%"
    assert "Intrinsic linewidth" in run_after(WITHOUT_COMPILER, live).stdout


@pytest.mark.skipif(_simd.AVAILABLE == ["numpy"], reason="needs the compiled loops")
def test_loops_compiled_from_other_source_are_refused(run_after):
    refused = run_after(STALE, "--version")
    assert refused.returncode == 1
    assert "pip install -e ." in refused.stderr
    assert "Traceback" not in refused.stderr
