"""Draws the beat note's phase and amplitude from a laser's spectrum."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from dshlab._types import Array, Floats, Progress
from dshlab.errors import DshlabError
from dshlab.sim.laser import Laser
from dshlab.sim.optics import interferometer
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.streams import (
    BLOCK,
    Response,
    Stream,
    Take,
    block_sizes,
    falling_edge,
    filtered,
    weighted,
)

OVERSAMPLING = 2  # so that the receiver's filter cuts the beat's wings, as a real one does
_SLOWER = 64  # the low frequencies of a long record are drawn at a rate this much lower
_RINGING = 96  # samples at that rate, for the filters that part and join the two bands


def spectral_beat(
    laser: Laser | RateEquationLaser,
    delay: float,
    rate: float,
    length: int,
    rng: np.random.Generator,
    progress: Progress | None,
    lead: int = 0,
) -> Iterator[Array]:
    """`length` samples at `rate` (Hz) of the beat's phase and, if it varies, log amplitude.

    The record's time begins at sample `lead`.
    """
    changing = None
    if isinstance(laser, Laser) and laser.changes:
        least = min(laser.linewidth, *(width for _, width in laser.changes))
        changing = _changing_noise(laser, least, delay, rate, length, lead, rng.spawn(1)[0])
        laser = replace(laser, linewidth=least)
    bumps, tones = (laser.bumps, laser.tones) if isinstance(laser, Laser) else ((), ())

    def response(f: Floats) -> Array:
        f = np.maximum(f, f[1])  # the mean stands for all that is slower than the first bin
        roots = _spectral_roots(laser, f)
        # A response that ended abruptly at half the rate would ring for ever.
        path = interferometer(f, delay)[: len(roots)] * falling_edge(f / rate, 0.47, 0.5)
        return roots * path[:, None]

    memory = delay / 2 + max((16 / width for _, width, _ in bumps), default=0.0)
    starts = rng.random(len(tones))
    noise = _gaussian_noise(response, rate, length, delay, memory, rng)
    done = 0
    for count in block_sizes(length, BLOCK):
        block = noise(count)
        if changing:
            block[0] += changing(count)
        if len(block) > 1 and np.abs(block[1]).max() > 1:
            raise DshlabError(
                "the photon number fluctuates too much for the linearised theory: raise the "
                "current further above the threshold, or weaken the flicker noise"
            )
        for (frequency, deviation), start in zip(tones, starts, strict=True):
            if frequency < rate / 2:  # its sidebands miss the receiver, and must not alias into it
                turns = frequency / rate * np.arange(done, done + count) + start
                swing = deviation * interferometer(np.array(frequency), delay)[0]
                block[0] += swing * np.cos(2 * np.pi * turns)
        done += count
        if progress:
            progress(done, length)
        yield block


def _changing_noise(
    laser: Laser,
    least: float,
    delay: float,
    rate: float,
    length: int,
    lead: int,
    rng: np.random.Generator,
) -> Take:
    """The beat's phase from the white frequency noise that the laser has over `least` Hz."""
    times, widths = np.array([(-np.inf, laser.linewidth), *sorted(laser.changes)]).T
    sizes = np.sqrt((widths - least) / np.pi * rate / 2)  # Hz RMS in a sample
    margin = _SLOWER * _RINGING + math.ceil(delay * rate / 2)
    done = -margin - lead

    def frequency(count: int) -> Floats:
        nonlocal done
        state = np.searchsorted(times, np.arange(done, done + count) / rate, side="right") - 1
        done += count
        return sizes[state] * rng.standard_normal(count)

    def response(x: Floats) -> Array:
        return interferometer(x * rate, delay)[0] * falling_edge(x, 0.47, 0.5)

    return filtered(frequency, response, length, margin)


def _spectral_roots(laser: Laser | RateEquationLaser, f: Floats) -> Array:
    """Amplitudes per √Hz that make δν, and δP/P with their correlation, from unit white noises."""
    if isinstance(laser, Laser):
        return np.sqrt(laser.frequency_noise(f))[None, None]
    # The theory is smooth, and far dearer than interpolating it.
    knots = np.geomspace(f[0], f[-1], 4096)
    frequency, power = laser._responses(knots)
    first = np.sqrt((np.abs(frequency) ** 2).sum(axis=0))
    shared = (power * frequency.conj()).sum(axis=0) / first
    own = np.sqrt((np.abs(power - shared / first * frequency) ** 2).sum(axis=0))
    first, shared, own = (np.interp(f, knots, root) for root in (first, shared, own))
    return np.array([[first, np.zeros(len(f))], [shared, own]])


def _gaussian_noise(
    response: Response,
    rate: float,
    length: int,
    delay: float,
    memory: float,
    rng: np.random.Generator,
) -> Take:
    """White noises of one-sided density 1/Hz through `response`, which takes Hz.

    Apart from its lowest frequencies, the response must ring for no longer than `memory` (s).
    """
    margin = _SLOWER * _RINGING + math.ceil(memory * rate)
    if length <= max(2 * BLOCK, 4 * margin):
        # An FFT's record is periodic, and a real one is not: make more, and cut.
        size = fft.next_fast_len(length * 9 // 8 + math.ceil(delay * rate) + 256, real=True)
        gain = response(fft.rfftfreq(size, 1 / rate))
        white = rng.standard_normal((gain.shape[1], 2 * gain.shape[2])).view(complex)
        return Stream([fft.irfft(weighted(white, gain * math.sqrt(rate * size / 4)), size)])

    slow_rate, slow_length = rate / _SLOWER, -(-length // _SLOWER)

    def angle(f: Floats) -> Floats:
        """Its sine and cosine share the power between the slow band and the fast one."""
        return np.pi / 2 * falling_edge(f / slow_rate, 0.1, 0.3)

    def slow_band(f: Floats) -> Array:
        return response(f) * np.sin(angle(f))

    def fast_band(x: Floats) -> Array:
        return response(x * rate) * (np.cos(angle(x * rate)) * math.sqrt(rate / 2))

    slow = _gaussian_noise(slow_band, slow_rate, slow_length + 2 * _RINGING, delay, memory, rng)
    slow = filtered(slow, lambda x: falling_edge(x, 0.3, 0.5), slow_length, _RINGING, up=_SLOWER)
    inputs, own = response(np.array([0.0, slow_rate])).shape[1], rng.spawn(1)[0]
    fast = filtered(lambda n: own.standard_normal((n, inputs)).T, fast_band, length, margin)
    return lambda count: slow(count) + fast(count)
