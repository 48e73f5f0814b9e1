"""The planner's forecasts against the scatter that `analyze` shows in simulation."""

import math

import numpy as np

import dshlab
from dshlab.sim import Laser, Setup, simulate

RECORDS = 100
SAMPLES = 2**17
SETUPS = {
    "clear plateau": (Laser(1e3, 1.4e8, 1.2), Setup(5e-6, 10e6, 2e-10)),
    "buried plateau": (Laser(100.0, 3.2e8, 1.4), Setup(10e-6, 5e6, 4e-9)),
    "weak beat, band narrowed": (Laser(2e3, 1.3e7), Setup(20e-6, 20e6, 1e-8)),
    "broad diode, long fibre": (Laser(2e5, 3.8e9), Setup(24e-6, 100e6, 2e-12)),
    "short fibre, no notch": (Laser(5e3, 1.6e8), Setup(0.1e-6, 5e6, 1e-12)),
    "oscilloscope": (Laser(5e3, 1.6e8), Setup(2e-6, 100e6, 1e-11, beat_frequency=20e6, real=True)),
}


def main() -> None:
    print(f"{RECORDS} records each, which tell a scatter to {1 / math.sqrt(2 * RECORDS):.0%}")
    print(f"{'':<26}{'scatter, 1σ':>25}{'half of the interval':>25}")
    print(f"{'':<26}" + f"{'planned':>11}{'seen':>7}{'ratio':>7}" * 2)
    for name, (laser, setup) in SETUPS.items():
        duration = SAMPLES / setup.sample_rate
        foreseen = dshlab.plan(
            linewidth=laser.linewidth,
            flicker=laser.flicker,
            exponent=laser.exponent,
            floor=setup.floor,
            sample_rate=setup.sample_rate,
            scope_beat=setup.beat_frequency if setup.real else None,
            delay=setup.delay,
            duration=duration,
        ).forecast
        traces = (simulate(laser, setup, duration, seed=seed) for seed in range(RECORDS))
        found = [dshlab.analyze(trace).linewidth for trace in traces]
        scatter = np.std([width.value for width in found], ddof=1) / laser.linewidth
        interval = np.median([width.high - width.low for width in found]) / 2 / laser.linewidth
        pairs = ((foreseen.scatter, scatter), (foreseen.precision, interval))
        cells = "".join(f"{ours:11.2%}{seen:7.2%}{ours / seen:7.2f}" for ours, seen in pairs)
        print(f"{name:<26}{cells}", flush=True)


if __name__ == "__main__":
    main()
