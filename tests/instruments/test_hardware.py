"""For the owner of an instrument: set DSHLAB_INSTRUMENT to its VISA address."""

import os

import numpy as np
import pytest
from dshlab.instruments import connect

ADDRESS = os.environ.get("DSHLAB_INSTRUMENT")


@pytest.mark.skipif(not ADDRESS, reason="DSHLAB_INSTRUMENT is not set")
def test_a_real_instrument_captures(caplog):
    """Keeps the tuning, the rate and the level. A failure shows the whole conversation."""
    caplog.set_level("DEBUG", "dshlab.instruments")
    with connect(ADDRESS, os.environ.get("DSHLAB_DRIVER")) as instrument:
        if not instrument.takes_records:
            pytest.skip("it only sweeps")
        instrument.configure(samples=100_000)
        first, second = instrument.capture(), instrument.capture()
    print(instrument.identity, first.metadata["settings"])
    assert len(first) == len(second) >= 1000
    assert first.bandwidth <= first.sample_rate
    assert not np.array_equal(first.samples, second.samples), "the second capture is a stale one"
    # Bytes in the wrong order give absurd volts.
    assert 1e-9 < np.std(first.samples) < 100
    assert np.abs(first.samples).max() < 100


@pytest.mark.skipif(not ADDRESS, reason="DSHLAB_INSTRUMENT is not set")
def test_a_real_analyzer_sweeps(caplog):
    caplog.set_level("DEBUG", "dshlab.instruments")
    with connect(ADDRESS, os.environ.get("DSHLAB_DRIVER")) as instrument:
        if not instrument.takes_sweeps:
            pytest.skip("it does not sweep")
        instrument.configure(averages=1)
        first, second = instrument.capture(), instrument.capture()
    print(instrument.identity, first.metadata["settings"])
    assert np.mean(first.power_dbm == second.power_dbm) < 0.2, "the second sweep is partly stale"
    assert -180 < np.median(first.power_dbm) < 30
