"""How much longer the analysis takes for lasers that the paper's model does not describe."""

import math
from dataclasses import replace

import numpy as np
from field_scenes import Scene
from laser_shapes import FEATURES, Spectrum, broken_power_law, microresonator, servo
from timing import median_times

import dshlab


def flicker(f: np.ndarray) -> np.ndarray:
    return 5e4 / f


PLAIN = Scene(1e3, Spectrum((flicker,)), 5e-6, 1e-11, 20e6, 2e5, 2**19)
SPECTRA = {
    "plain": PLAIN.spectrum,
    "acoustic modes": Spectrum((flicker, FEATURES["forest"](np.random.default_rng(0), 7e6))),
    "locked": Spectrum((flicker,), servo(3e5, math.radians(40))),
    "shelf": Spectrum((flicker, broken_power_law(20, 1e5, 0, 2))),
    "microresonator": Spectrum((microresonator(3e3, 8e3),)),
}


def main() -> None:
    records = [replace(PLAIN, spectrum=spectrum).record(1) for spectrum in SPECTRA.values()]
    traces = [dshlab.Trace(record, PLAIN.sample_rate, delay=PLAIN.delay) for record in records]
    times = median_times(*(lambda trace=trace: dshlab.analyze(trace) for trace in traces))
    for name, took in zip(SPECTRA, times, strict=True):
        print(f"{name:<16}{took:6.3f} s {took / times[0]:5.1f} times the plain laser's")


if __name__ == "__main__":
    main()
