"""The analysis against a NumPy/SciPy script, commkit and pycosh, and the start-up time."""

import math
import subprocess
import sys

import numpy as np
import peers
from timing import best_times, show_ratio

import dshlab
from dshlab._simd import VARIANT
from dshlab._threads import thread_count
from dshlab.demod import unwrap_phase
from dshlab.sim import Laser, Setup, simulate, simulate_detectors

LASER = Laser(1e3, 1e3 / math.pi * 5e4**1.2, 1.2)
DELAY = 5e-6


def iq_records() -> None:
    setup = Setup(DELAY, 20e6, 2e-11, center_frequency=79.8e6)
    trace = simulate(LASER, setup, 2**25 / setup.sample_rate, seed=1)
    iq = np.asarray(trace.samples)
    half = iq[: 2**24]
    times = best_times(lambda: unwrap_phase(half), lambda: peers.numpy_phase(half))
    show_ratio("arctangent, unwrap, detrend of 2^24 samples; NumPy/SciPy", *times, 20)
    times = best_times(
        lambda: dshlab.analyze(trace).to_dict(), lambda: peers.numpy_spectrum(iq, trace.sample_rate)
    )
    show_ratio("analyze, 2^25 I/Q samples; those and scipy.signal.welch", *times, 8)


def real_records() -> None:
    rate = 250e6
    first, second = simulate_detectors(
        LASER, Setup(DELAY, rate, 2e-11, real=True), 1e7 / rate, seed=1
    )
    x, y = np.asarray(first.samples), np.asarray(second.samples)
    if peers.installed("commkit"):
        times = best_times(
            lambda: dshlab.analyze(first).to_dict(), lambda: peers.commkit_linewidth(x, rate, DELAY)
        )
        show_ratio("analyze, 1e7 real samples; commkit", *times, 8)
    if peers.installed("pycosh"):
        times = best_times(
            lambda: dshlab.analyze(first, cross=second).to_dict(),
            lambda: peers.pycosh_spectrum(x, y, rate, DELAY),
        )
        show_ratio("analyze, cross-spectrum of 2 x 1e7 real samples; pycosh", *times, 8)


def start_up() -> None:
    def python(*words: str) -> None:
        subprocess.run([sys.executable, "-P", *words], check=True, capture_output=True)

    times = best_times(
        lambda: python("-m", "dshlab", "--help"), lambda: python("-c", "import scipy.signal")
    )
    show_ratio("dshlab --help; importing scipy.signal", *times, 2)


def main() -> None:
    print(f"{VARIANT} loops, {thread_count()} threads")
    iq_records()
    real_records()
    start_up()


if __name__ == "__main__":
    main()
