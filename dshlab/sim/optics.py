"""The interferometer and the receiver, which both laser models share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from dshlab._types import Array, Floats
from dshlab.errors import DshlabError
from dshlab.sim.setup import FLAT, Setup
from dshlab.sim.streams import BLOCK, Stream, Take, block_sizes, filtered

RINGING = 256  # samples, of the receiver's own filter
_LONGEST_RINGING = 2**22  # samples; the filters hold several times as many in memory
_LARGEST_PHASE = 1e9  # rad; up to here, double precision rounds no more than the samples do


def interferometer(frequency: Floats, delay: float) -> Array:
    """The responses of φ(t + τ/2) − φ(t − τ/2) to δν, and of ln √(P·P_delayed) to ln P."""
    cycles = frequency * delay
    return np.array([2 * np.pi * delay * np.sinc(cycles), np.cos(np.pi * cycles)])


def passband(frequency: Floats) -> Floats:
    """The receiver's gain; `frequency` is in sample rates from the tuning."""
    skirt = np.clip((np.abs(frequency) - FLAT) / (0.5 - FLAT), 0, 1)
    return (1 + np.cos(np.pi * skirt)) / 2


def ringing(setup: Setup) -> int:
    """Samples, for which the filters of this set-up ring."""
    samples = RINGING + math.ceil(setup._filter_memory() * setup.sample_rate)
    if samples > _LONGEST_RINGING:
        raise DshlabError("the passband is too narrow for this sample rate: check its unit")
    return samples


def _gain(setup: Setup, frequency: Floats) -> Array:
    """Of all filters; `frequency` is in sample rates from the tuning."""
    return passband(frequency) * setup._filter_gain(setup.tuning + frequency * setup.sample_rate)


def receive(
    beat: Iterable[Array],
    oversampling: int,
    setup: Setup,
    length: int,
    detectors: int,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """`length` samples in volts, a row for each detector.

    `beat` holds the phase in rad and, if it varies, the logarithm of the relative amplitude. It
    has `oversampling` times the sample rate, and lasts `ringing` samples longer at either end.
    """
    offset = (setup.beat_frequency - setup.tuning) / setup.sample_rate
    # The filter moves to the beat, and not the beat to the filter, so no tuning can alias it.
    field = Stream(map(_field, beat))
    margin = ringing(setup)
    signal = filtered(field, lambda x: _gain(setup, x + offset), length, margin, down=oversampling)
    noises = [_detector_noise(setup, length, own) for own in rng.spawn(detectors)]
    done, start = 0, rng.random()
    for count in block_sizes(length, BLOCK):
        shifted = signal(count) * _phasor(offset % 1 * np.arange(done, done + count) + start)
        volts = np.float32(setup.amplitude) * np.array([shifted + noise(count) for noise in noises])
        if setup.digitizer_noise:
            late = rng.standard_normal((detectors, 2 * count), np.float32).view(np.complex64)
            volts += np.float32(setup.digitizer_noise / (1 if setup.real else math.sqrt(2))) * late
        done += count
        yield volts.real if setup.real else volts


def _field(beat: Array) -> Array:
    if not np.abs(beat[0]).max() < _LARGEST_PHASE:
        raise DshlabError("the laser's phase noise is beyond all measure: check its units")
    field = _phasor(beat[0] / (2 * np.pi))
    if len(beat) > 1:
        field *= np.exp(beat[1].astype(np.float32))
    return field


def _phasor(turns: Floats) -> Array:
    """exp(2πi·turns). Once the whole turns are gone, single precision is enough, and far faster."""
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    phasor = np.empty(len(angle), np.complex64)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


def _detector_noise(setup: Setup, length: int, rng: np.random.Generator) -> Take:
    """Complex noise that adds the floor to the phase of a beat of amplitude one."""
    # Taking the real part halves the beat, and adds the noise at negative frequencies to its own.
    size = math.sqrt(setup.floor * setup.sample_rate / (4 if setup.real else 2))

    def white(count: int) -> Array:
        return rng.standard_normal(2 * count, np.float32).view(np.complex64)

    return filtered(white, lambda x: size * _gain(setup, x), length, ringing(setup))
