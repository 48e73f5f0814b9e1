"""Where people wait: the command on one file and on many, and a sweep.

python benchmarks/commands.py [FILE]

FILE is a short oscilloscope's record; by default one of 50,000 rows is simulated.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import Work, all_times, spread

import dshlab
from dshlab.sim import Laser, Setup, simulate, simulate_sweep

LASER, DELAY = Laser(2e3, 2e7), 2.45e-6
FEW, MANY = 2, 22  # files; the difference leaves out the start


def python(folder: Path, *words: object) -> Work:
    """All modules get their bytecode in `folder`, as pip gives it to those that it installs."""
    command = [sys.executable, "-P", "-X", f"pycache_prefix={folder}", *map(str, words)]
    settings = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return lambda: subprocess.run(command, capture_output=True, check=True, env=settings)


def analyze(folder: Path, *files: Path | str) -> Work:
    return python(folder, "-m", "dshlab", "analyze", *files, "--out", folder / "out", "--overwrite")


def scope_file(path: Path, seed: int) -> Path:
    setup = Setup(DELAY, 250e6, 2e-13, real=True)
    volts = np.asarray(simulate(LASER, setup, 50_000 / setup.sample_rate, seed=seed).samples)
    table = np.c_[np.arange(len(volts)) / setup.sample_rate, volts]
    np.savetxt(path, table, "%.8e", ",", header="Time,CH1", comments="")
    return path


def main(file: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [scope_file(folder / f"laser-{seed}.csv", seed) for seed in range(MANY)]
        one = analyze(folder, Path(file) if file else files[0])
        one()  # so that Python has compiled the modules, and Matplotlib has found its fonts
        imports = python(folder, "-c", "import numpy, scipy.fft, matplotlib.figure")
        ours, bare = all_times(one, imports)
        print(f"One file with --out: {spread(ours, ' s')}, {spread(ours / bare, 'x')} the imports")
        for more in ([], ["--jobs", "2"], ["--no-figure"]):
            few, many = all_times(*(analyze(folder, *files[:n], *more) for n in (FEW, MANY)))
            each = spread((many - few) / (MANY - FEW), " s")
            print("Each further file with --out", *more, f"takes {each}")

    stated = simulate_sweep(LASER, Setup(DELAY, 10e6, 4e-13), 5e6, 10e3, seed=1)
    bare_sweep = dshlab.Sweep(stated.frequency, stated.power_dbm)
    dshlab.analyze(bare_sweep, DELAY)
    unknown, known = all_times(
        lambda: dshlab.analyze(bare_sweep, DELAY), lambda: dshlab.analyze(stated, DELAY)
    )
    print(
        f"A sweep that states no settings: {spread(unknown, ' s')}, "
        f"{spread(unknown / known, 'x')} one that does"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
