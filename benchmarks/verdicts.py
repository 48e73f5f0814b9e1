"""How often a laser that lies exactly on its limit or its mask is passed, and how often failed.

python benchmarks/verdicts.py [DRAWS [FIRST_SEED]]
"""

from __future__ import annotations

import math
import sys
from collections import Counter, defaultdict

import numpy as np

import dshlab
from dshlab.mask import NoiseMask
from dshlab.sim import Laser, Setup, simulate

RATE = 20e6


def draw(seed: int) -> tuple[Laser, dshlab.Result]:
    """Lines of 10 Hz to 30 kHz, from plain plateaus to ones buried in flicker or the floor."""
    rng = np.random.default_rng([seed, 25])
    width, exponent = 10 ** rng.uniform(1, 4.5), rng.uniform(0.8, 1.6)
    corner = min(10 ** rng.uniform(3, 6.5), (1e10 / width) ** (1 / exponent))
    bumps = ((f := 10 ** rng.uniform(4.5, 5.5), f / 2, width),) if seed % 4 == 0 else ()
    laser = Laser(width, width / math.pi * corner**exponent, exponent, bumps=bumps)
    setup = Setup(10 ** rng.uniform(-6, -4.7), RATE, 10 ** rng.uniform(-12, -9))
    trace = simulate(laser, setup, 2 ** rng.integers(16, 19) / RATE, seed=seed)
    return laser, dshlab.analyze(trace)


def outcomes(laser: Laser, result: dshlab.Result, seed: int) -> dict[str, str]:
    bands = result.bands
    f = np.geomspace(bands.lower[0], bands.upper[-1], 400)
    truth = laser.frequency_noise(f)
    # A false pass is likeliest if only one band has to be lucky.
    band = np.random.default_rng(seed).integers(len(bands))
    one = np.geomspace(bands.lower[band], bands.upper[band], 20)
    cases = {
        "on the limit": (laser.linewidth, None),
        "on the mask in every band": (None, NoiseMask(f, truth)),
        "on the mask in one band": (None, NoiseMask(one, laser.frequency_noise(one))),
        "1 dB under the limit": (laser.linewidth * 10**0.1, None),
        "1 dB over the limit": (laser.linewidth / 10**0.1, None),
        "1 dB over the mask": (None, NoiseMask(f, truth / 10**0.1)),
    }
    return {name: str(result.judged(*given).verdict) for name, given in cases.items()}


def main(draws: int = 1000, first_seed: int = 1000) -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    refused = 0
    for seed in range(first_seed, first_seed + draws):
        try:
            laser, result = draw(seed)
        except dshlab.DshlabError:
            refused += 1
            continue
        for name, outcome in outcomes(laser, result, seed).items():
            counts[name][outcome] += 1
    print(f"{draws} lasers, of which {refused} gave no result")
    for name, count in counts.items():
        shares = (f"{count[v] / count.total():6.1%} {v}" for v in ("pass", "undecided", "fail"))
        print(f"{name:28}{'  '.join(shares)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
