import subprocess
import sys

import dshlab

OUTER = ("matplotlib", "pyvisa", "click", "rich", "h5py", "nptdms", "emcee")
EDGES = ("io", "plot", "cli", "instruments", "results.saving", "analysis.batch")


def test_the_numerical_core_imports_no_files_plots_instruments_or_command_line():
    code = """
import sys
import dshlab

trace = dshlab.sim.simulate(dshlab.sim.Laser(1e3), dshlab.sim.Setup(5e-6, 1e7, 1e-10), 4e-3, seed=1)
result = dshlab.analyze(trace)
result.to_dict(full=True), dshlab.intensity_noise(trace, result), dshlab.plan, dshlab.filters
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split())
    assert "dshlab.fit" in loaded
    assert not loaded & {*OUTER, *(f"dshlab.{name}" for name in EDGES)}


def test_every_public_name_loads():
    assert all(getattr(dshlab, name) is not None for name in dshlab.__all__)
