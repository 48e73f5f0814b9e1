from dataclasses import replace

import numpy as np
import pytest

import dshlab


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """One of each kind of input."""
    folder, sim = tmp_path_factory.mktemp("inputs"), dshlab.sim
    setup = sim.Setup(delay=5e-6, sample_rate=10e6, floor=1e-10)
    paths = {name: folder / f"{name}.sigmf-meta" for name in ("record", "second", "limit")}
    record = sim.simulate(sim.Laser(1e3, 2e7), setup, 4e-3, seed=1)
    dshlab.write(paths["record"], record)
    dshlab.write(paths["second"], sim.simulate(sim.Laser(1e3, 2e7), setup, 4e-3, seed=2))
    buried = sim.simulate(sim.Laser(0.3, 3e6, 1.4), replace(setup, floor=3e-9), 8e-3, seed=3)
    dshlab.write(paths["limit"], buried)
    paths |= {
        "bare": folder / "bare.npy",
        "sweep": folder / "sweep.csv",
        "table": folder / "table.csv",
    }
    np.save(paths["bare"], record.samples[:])
    # A Lorentzian, as a fibre far longer than the coherence length gives it.
    random, offset = np.random.default_rng(4), np.linspace(-2e6, 2e6, 401)
    power = 1 / (1 + (offset / 50e3) ** 2) * random.gamma(50, 1 / 50, 401)
    dshlab.write(
        paths["sweep"],
        dshlab.Sweep(80e6 + offset, 10 * np.log10(power) - 20, 5e3, "rms", "power", delay=1e-4),
    )
    f = np.geomspace(1e2, 1e7, 300)
    table = np.column_stack([f, (300 + 2e7 / f) * random.gamma(30, 1 / 30, 300)])
    np.savetxt(
        paths["table"],
        table,
        delimiter=",",
        header="Frequency (Hz),Frequency noise (Hz^2/Hz)",
        comments="",
    )
    return paths
