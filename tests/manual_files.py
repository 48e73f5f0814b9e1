"""The recordings that the manual's examples take a reader to have."""

from pathlib import Path

import numpy as np

import dshlab
from dshlab.sim import Laser, Setup, simulate

DELAY = dshlab.fiber_delay(1000)


def iq(linewidth, seed, duration=5e-3, flicker=2e7):
    return simulate(
        Laser(linewidth, flicker), Setup(DELAY, 10e6, 1e-10), duration, seed=seed
    ).samples[:]


def save(name, *args):
    Path(name).parent.mkdir(exist_ok=True)
    np.savez(name, iq=iq(*args), sample_rate=10e6, center_frequency=80e6)


def scope():
    setup = Setup(dshlab.fiber_delay(200), 250e6, 1e-12, real=True)
    volts = simulate(Laser(20e3, 1e9), setup, 4e-4, seed=1).samples[:]
    time = np.arange(len(volts)) / 250e6
    table = np.c_[time, np.random.default_rng(1).normal(0, 1e-3, len(time)), volts]
    np.savetxt("scope.csv", table, "%.7g", ",", header="Time (s),CH1 (V),CH2 (V)", comments="")


def trace():
    from click.testing import CliRunner

    from dshlab.cli import main

    words = "simulate made.csv --swept --linewidth 20kHz --flicker 3e9 --fiber 2km --floor 1e-11"
    CliRunner().invoke(main, [*words.split(), "--span", "10MHz", "--rbw", "10kHz", "--seed", "1"])
    sweep = dshlab.read_sweep("made.csv")
    table = np.c_[sweep.frequency, sweep.power_dbm]
    np.savetxt("trace.csv", table, "%.9g", ",", header="Frequency (Hz),Level (dBm)", comments="")


def series():
    for current, power in {40: 2.0, 60: 6.1, 80: 10.2, 120: 18.3, 200: 34.1}.items():
        save(f"series/{current}mA.npz", 800 + 4e4 / power, current)


def lot():
    for number, width in enumerate((3e3, 5.9e3, 9e3), 1):
        save(f"lot/SN{number:02}.npz", width, number)


#: By a word that shows that a page's examples need them.
MAKERS = {
    "scope.csv": scope,
    "samples.npy": lambda: np.save("samples.npy", iq(1e3, 1)),
    "trace.csv --fiber 2km": trace,
    "series/runs.csv": series,
    "analyze lot": lot,
    '"lot"': lot,
    "retest/": lambda: save("retest/SN02.npz", 5.9e3, 4, 5e-2),
    "laser-a.npz": lambda: save("laser-a.npz", 1e3, 1, 2e-2),
    "laser-b.npz": lambda: save("laser-b.npz", 20, 2, 2e-2, 1e7),
}
