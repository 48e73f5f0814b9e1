"""The linewidth's error by each method, on the same records of two detectors.

Every method is told the exact delay. commkit is also told the beat frequency and the flat band.
The inverse filter and pycosh give only a spectrum, which is read at its lowest, between the spikes.
"""

import math
from collections.abc import Callable

import numpy as np
import peers

import dshlab
from dshlab import Trace
from dshlab._types import Array
from dshlab.sim import Laser, Setup, simulate_detectors

RATE, BEAT, BAND, SAMPLES, RECORDS = 250e6, 50e6, 45e6, 2**21, 8


def laser(linewidth: float, corner: float, exponent: float, **more: object) -> Laser:
    return Laser(linewidth, linewidth / math.pi * corner**exponent, exponent, **more)  # type: ignore[arg-type]


#: The laser, the delay in s and the floor in rad²/Hz.
SCENES = {
    "clear plateau": (laser(5e3, 5e4, 1.0), 4e-6, 1e-12),
    "buried plateau": (laser(300, 4e5, 1.3), 4e-6, 1e-10),
    "long fibre": (laser(1e5, 1e5, 1.0), 50e-6, 1e-11),
    "short fibre": (laser(2e4, 2e5, 1.0), 60e-9, 1e-13),
    "servo bump": (laser(2e3, 2e4, 1.0, bumps=((1.5e6, 8e5, 6e3),)), 4e-6, 1e-11),
}
Method = Callable[[Trace, Trace, float], float]


def lowest_level(frequency: Array, psd: Array) -> float:
    """Hz: π times the lowest median over half an octave."""
    band = np.floor(2 * np.log2(frequency)).astype(int)
    levels = [np.median(psd[band == k]) for k in np.unique(band) if (band == k).sum() >= 10]
    return math.pi * float(min(levels))


def inverse_filter(first: Trace, second: Trace, delay: float) -> float:
    noise = dshlab.analyze(first, delay, filter="inverse").frequency_noise
    return lowest_level(noise.frequency, noise.psd)


def methods() -> dict[str, Method]:
    found: dict[str, Method] = {
        "dshlab": lambda a, _, delay: dshlab.analyze(a, delay).linewidth.value,
        "two detectors": lambda a, b, delay: dshlab.analyze(a, delay, cross=b).linewidth.value,
        "consistency": lambda a, _, d: dshlab.analyze(a, d, method="consistency").linewidth.value,
        "inverse filter": inverse_filter,
    }
    if peers.installed("commkit"):
        found["commkit"] = lambda a, _, delay: peers.commkit_linewidth(
            a.samples[:], RATE, delay, f_shift=BEAT, f_max=BAND
        )
    if peers.installed("pycosh"):
        found["pycosh"] = lambda a, b, delay: lowest_level(
            *peers.pycosh_spectrum(a.samples[:], b.samples[:], RATE, delay)
        )
    return found


def main() -> None:
    rivals = methods()
    print(f"{f'RMS error of {RECORDS}':<16}", *(f"{name:>15}" for name in rivals))
    for name, (truth, delay, floor) in SCENES.items():
        setup = Setup(delay, RATE, floor, beat_frequency=BEAT, real=True)
        errors = []
        for seed in range(RECORDS):
            first, second = simulate_detectors(truth, setup, SAMPLES / RATE, seed=seed)
            errors.append(
                [way(first, second, delay) / truth.linewidth - 1 for way in rivals.values()]
            )
        rms = np.sqrt(np.mean(np.square(errors), axis=0))
        print(f"{name:<16}", *(f"{error:15.1%}" for error in rms), flush=True)


if __name__ == "__main__":
    main()
