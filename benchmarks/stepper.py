"""The rate-equation stepper against a plain Numba loop over the same equations."""

import math
import tracemalloc
from dataclasses import astuple
from pathlib import Path
from tempfile import TemporaryDirectory

import numba
import numpy as np
from numpy.typing import NDArray
from timing import compare

from dshlab.sim import RateEquationLaser, Setup, integrate, simulate_to_file
from dshlab.sim.rate_equations import ELEMENTARY_CHARGE
from dshlab.units import SPEED_OF_LIGHT

LASER = RateEquationLaser.preset("paper")
STEP, DURATION = 50e-12, 1e-3
SHARE = 50  # the loop runs for this fraction of the duration, and its time is scaled up
RATES = np.geomspace(1e3, 3e10, 16)  # 1/s, of each source's fluctuators


@numba.njit
def plain_loop(
    rng: np.random.Generator,
    laser: tuple[float, ...],
    p: float,
    n: float,
    weights: NDArray[np.float64],
    steps: int,
) -> float:
    """The variance of the photon number."""
    gamma, confinement, g0, n_tr, epsilon, n_g, alpha, current, eta = laser[:9]
    a, b, c, volume, thermal, sigma_p, _, sigma_n, _ = laser[9:]
    keep = np.exp(-RATES * STEP)
    kick = np.sqrt(1 - keep**2)
    x, force, dw = np.zeros((3, len(RATES))), np.zeros(3), np.zeros(12)
    pump, phase, photons = eta * current / ELEMENTARY_CHARGE, 0.0, np.empty((steps, 2))
    for step in range(steps):
        for source in range(3):
            force[source] = 0.0
            for i in range(len(RATES)):
                x[source, i] = keep[i] * x[source, i] + kick[i] * rng.standard_normal()
                force[source] += weights[source, i] * x[source, i]
        for i in range(12):
            dw[i] = math.sqrt(STEP) * rng.standard_normal()
        scale = confinement * SPEED_OF_LIGHT / n_g * g0 / (1 + epsilon * p)
        g, g_sp = scale * math.log(n / n_tr), scale * math.log(1 + (n / n_tr) ** 2) / 2
        r = a * n + b * n**2 / volume + c * n**3 / volume**2
        out, into = math.sqrt(gamma * (1 + thermal) * p), math.sqrt(gamma * thermal * (1 + p))
        emit, absorb, spont = math.sqrt(g_sp * p), math.sqrt((g_sp - g) * p), math.sqrt(g_sp)
        exchange = (g * p + g_sp) * STEP + emit * dw[0] + absorb * dw[1] + spont * dw[2]
        jitter = out * dw[5] + into * dw[6] + emit * dw[7] + absorb * dw[8] + spont * dw[9]
        phase += (alpha / 2 * g + sigma_p * force[1]) * STEP + jitter / (2 * p)
        p += (2 * p * sigma_p * force[0] - gamma * (p - thermal)) * STEP
        p += exchange + out * dw[3] + into * dw[4]
        n += (pump - r + math.sqrt(n) * sigma_n * force[2]) * STEP - exchange
        n += math.sqrt(pump) * dw[10] + math.sqrt(r) * dw[11]
        photons[step, 0], photons[step, 1] = p, phase
    return float(photons[:, 0].var())


def plain(rng: np.random.Generator, duration: float) -> float:
    nu = np.array([[LASER.photon_exponent], [LASER.photon_exponent], [LASER.carrier_exponent]])
    variances = np.sin(np.pi * nu / 2) / np.pi * RATES ** (1 - nu) * np.log(RATES[1] / RATES[0])
    start = LASER.photons, LASER.carriers
    return plain_loop(rng, astuple(LASER), *start, np.sqrt(variances), round(duration / STEP))


def peak_memory(duration: float) -> float:
    """Bytes, to write a beat note from the rate equations."""
    with TemporaryDirectory() as folder:
        tracemalloc.start()
        setup = Setup(10e-6, 125e6, 3.9e-13)
        simulate_to_file(Path(folder, "beat"), LASER, setup, duration, model="rate-equations")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


def main() -> None:
    rng, short = np.random.default_rng(1), DURATION / SHARE
    plain(rng, STEP)  # compiles
    scatter = math.sqrt(plain(rng, short) / integrate(LASER, short).photons.var())
    print(f"The photon number's scatter, Numba's over dshlab's: {scatter:.2f}")
    compare(
        "1 ms of the rate-equation laser, against a Numba loop with a NumPy Generator",
        lambda: integrate(LASER, DURATION, 125e6),
        lambda: plain(rng, short),
        targets=(None, 25),
        share=1 / SHARE,
    )
    for duration in (5e-3, 10e-3):
        print(f"Memory for {duration * 1e3:g} ms to disk: {peak_memory(duration) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
