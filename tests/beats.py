"""A standard laser and set-up, and checks that many tests share."""

import math
from dataclasses import replace

import numpy as np

import dshlab

LASER = dshlab.sim.Laser(1e3, flicker=1e3 / math.pi * 5e4**1.2, exponent=1.2)
SETUP = dshlab.sim.Setup(5e-6, 10e6, 2e-10, center_frequency=79.83e6)


def beat(laser=LASER, samples=2**18, seed=1, **changes):
    """A trace that does not know its delay, from the standard set-up with `changes`."""
    if changes.get("real"):
        changes["center_frequency"] = None
    setup = replace(SETUP, **changes)
    trace = dshlab.sim.simulate(laser, setup, samples / setup.sample_rate, seed=seed)
    return dshlab.Trace(trace.samples, trace.sample_rate, trace.center_frequency)


def exact_spectrum(noise, seed=0, delay=SETUP.delay, floor=SETUP.floor, shape=400.0):
    """A spectrum drawn bin by bin from any S_ν, with no beat note behind it."""
    f = np.arange(3, 4000) * 1e3
    resolution, counts = np.full(len(f), 1e3), np.full(len(f), shape)
    mean = dshlab.filters.interferometer_response(f, delay, resolution) * noise(f) / f**2 + floor
    psd = mean * np.random.default_rng(seed).gamma(shape, 1 / shape, len(f))
    return dshlab.Spectrum(f, psd, resolution, 2 * counts, counts)


def assert_holds(estimate, truth, within=None):
    """The truth is within 1.8 times the 95% interval (3.5 σ), which is narrower than `within`."""
    value = estimate.value
    low, high = (value + 1.8 * (edge - value) for edge in (estimate.low, estimate.high))
    assert low <= truth <= high, f"{truth} is not in {estimate!r}"
    if within is not None:
        assert estimate.high - estimate.low < 2 * within * truth, f"{estimate!r} is too wide"


def codes(result):
    return {notice.code for notice in result.warnings}
