"""Memory and time for long records: python benchmarks/long_records.py

Needs 1.2 GiB of temporary disk space.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import median_times

import dshlab

LASER = dshlab.sim.Laser(1e3)
SETUP = dshlab.sim.Setup(5e-6, 10e6, 2e-10)
SCOPE = dshlab.sim.Setup(5e-6, 500e6, 2e-12, real=True)
GIB, STRETCH = 2**30, 2**20
AMPLITUDE, NOISE = 100.0, 2.0  # codes
MOST_MEMORY = 200e6  # bytes
ROWS = 2_000_000

# The peak is read in the process itself: the one that a parent is told includes its own.
_MEASURED = """
import sys
from dshlab.cli import main
main(sys.argv[1:], standalone_mode=False)
if sys.platform == "linux":
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
elif sys.platform == "win32":
    import psutil
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak, file=sys.stderr)
"""


def record(path: Path, samples: int) -> Path:
    return dshlab.sim.simulate_to_file(path, LASER, SETUP, samples / SETUP.sample_rate, seed=1)


def scope_record(path: Path, samples: int) -> Path:
    """8-bit codes of a beat with white frequency noise, which is quick to make at this length."""
    rng, rate = np.random.default_rng(1), SCOPE.sample_rate
    lag = round(SCOPE.delay * rate)
    step = math.sqrt(2 * math.pi * LASER.linewidth / rate)  # rad
    phase = np.cumsum(step * rng.standard_normal(lag))
    with path.with_suffix(".sigmf-data").open("wb") as data:
        for start in range(0, samples, STRETCH):
            n = np.arange(start, min(start + STRETCH, samples))
            walk = phase[-1] + np.cumsum(step * rng.standard_normal(len(n)))
            phase = np.append(phase[-lag:], walk)
            beat = np.cos(2 * np.pi * SCOPE.beat_frequency / rate * n + walk - phase[:-lag])
            codes = AMPLITUDE * beat + NOISE * rng.standard_normal(len(n))
            data.write(np.rint(codes).astype(np.int8).tobytes())
    about = {"core:datatype": "ri8", "core:sample_rate": SCOPE.sample_rate, "core:version": "1.0.0"}
    meta = path.with_suffix(".sigmf-meta")
    meta.write_text(json.dumps({"global": about, "captures": [{"core:sample_start": 0}]}))
    return meta


def show_memory(path: Path) -> None:
    words = [sys.executable, "-P", "-c", _MEASURED, "analyze", str(path), "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    peak, width = int(done.stderr.split()[-1]), json.loads(done.stdout)["linewidth_hz"]
    size = path.with_suffix(".sigmf-data").stat().st_size
    print(
        f"dshlab analyze on {size / 2**30:.2f} GiB: {peak / 1e6:.0f} MB at the peak "
        f"({'holds' if peak < MOST_MEMORY else 'FALLS SHORT'}); "
        f"{width['low']:.1f} to {width['high']:.1f} Hz for {LASER.linewidth:g} Hz",
        flush=True,
    )


def show_text(path: Path) -> None:
    table = np.c_[np.arange(ROWS) / 1e9, np.random.default_rng(0).standard_normal(ROWS)]
    np.savetxt(path, table, "%.8e", ",", header="Time,CH1", comments="")
    ours, plain = median_times(
        lambda: dshlab.read(path), lambda: np.loadtxt(path, delimiter=",", skiprows=1), rounds=2
    )
    print(f"A CSV of {ROWS} rows: {ours:.2f} s, {ours / plain:.1f} times a bare numpy.loadtxt")


def show_growth(usual: Path, long: Path) -> None:
    show_memory(usual)
    show_memory(long)
    one, ten = median_times(
        lambda: dshlab.analyze(dshlab.read(usual)),
        lambda: dshlab.analyze(dshlab.read(long)),
        rounds=3,
    )
    print(f"Ten times the record takes {ten / one:.1f} times as long: {ten:.2f} s, {one:.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind, make, size in (("I/Q in floats", record, 8), ("8-bit real", scope_record, 1)):
            print(kind)
            show_growth(
                make(folder / "usual", GIB // size // 10), make(folder / "long", GIB // size)
            )
            for path in folder.iterdir():
                path.unlink()
        show_text(folder / "scope.csv")


if __name__ == "__main__":
    main()
