"""The analysis against a well-written NumPy script, commkit and pycosh.

Run it with OMP_NUM_THREADS=1, so that no library adds threads of its own.
"""

import math

import numpy as np
import peers
from timing import compare, median_times

import dshlab
from dshlab._simd import DESCRIPTION
from dshlab.sim import Laser, Setup, simulate, simulate_detectors

LASER = Laser(1e3, 1e3 / math.pi * 5e4**1.2, 1.2)
DELAY = 5e-6


def iq_records() -> None:
    setup = Setup(DELAY, 20e6, 2e-11, center_frequency=79.8e6)
    trace = simulate(LASER, setup, 2**25 / setup.sample_rate, seed=1)
    iq = np.asarray(trace.samples)
    compare(
        "All of analyze, 2^25 I/Q samples, against a NumPy script for the raw spectrum",
        lambda: dshlab.analyze(trace).to_dict(),
        lambda: peers.numpy_spectrum(iq),
        targets=(2, 3),
    )


def scope_record() -> None:
    setup = Setup(DELAY, 500e6, 2e-11, real=True)
    trace = simulate(LASER, setup, 2**25 / setup.sample_rate, seed=1)
    volts = np.asarray(trace.samples)
    compare(
        "All of analyze, 2^25 real samples, against a NumPy script for the raw spectrum",
        lambda: dshlab.analyze(trace).to_dict(),
        lambda: peers.numpy_real_spectrum(volts, setup.beat_frequency / setup.sample_rate),
        targets=(1.8, 2.8),
    )
    total, read = median_times(lambda: dshlab.analyze(trace), volts.max)
    print(f"    That is {total / read:.0f} times as long as reading the samples once.")


def real_records() -> None:
    rate = 250e6
    first, second = simulate_detectors(
        LASER, Setup(DELAY, rate, 2e-11, real=True), 1e7 / rate, seed=1
    )
    x, y = np.asarray(first.samples), np.asarray(second.samples)
    if peers.installed("commkit"):
        compare(
            "All of analyze, 1e7 real samples, against commkit",
            lambda: dshlab.analyze(first).to_dict(),
            lambda: peers.commkit_linewidth(x, rate, DELAY),
            rounds=2,
        )
    if peers.installed("pycosh"):
        compare(
            "All of analyze, the cross-spectrum of 2 x 1e7 real samples, against pycosh",
            lambda: dshlab.analyze(first, cross=second).to_dict(),
            lambda: peers.pycosh_spectrum(x, y, rate, DELAY),
            rounds=2,
        )


def main() -> None:
    print(DESCRIPTION)
    iq_records()
    scope_record()
    real_records()


if __name__ == "__main__":
    main()
