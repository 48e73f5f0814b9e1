"""The functions that open a file as a record, a sweep or a noise table."""

from __future__ import annotations

import os
from dataclasses import replace

from numpy.typing import DTypeLike

from dshlab.io.choice import Choice as Choice
from dshlab.noise_table import NoiseTable
from dshlab.sweep import Sweep
from dshlab.trace import Trace


def read(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    sample_rate: float | None = None,
    *,
    segment: int = 0,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
) -> Trace:
    """One continuous record from a file, whose format is recognised from its content.

    The samples of a binary file stay on disk until they are sliced: ``trace.samples[:]`` is an
    array of them all, in volts where the file has a scale.

    Parameters
    ----------
    path
        The file. docs/formats.md lists what can be read.
    channel
        Its number from 0, not counting a time axis, or its name: a column's, a variable's or a
        dataset's.
    sample_rate
        Hz, if the file states none or a wrong one.
    segment
        Which acquisition of a segmented or retuned capture, from 0. See `read_segments`.
    iq
        Two real channels to pair as I and Q, in place of `channel`.
    dtype
        The sample type of a raw binary file, as NumPy or SigMF name it: "int16", "complex64",
        "ci16_le", "cu8".
    quantity
        What the samples are, if the file does not say or is wrong: "voltage", "phase" (rad) or
        "frequency" (Hz).

    Returns
    -------
    Trace

    Raises
    ------
    DshlabError
        If the file is damaged, truncated, unevenly sampled or no record of a waveform.
    """
    choice = Choice(channel, sample_rate, segment, iq, dtype, quantity)
    return choice.traces(choice.open(path), path)[0]


def read_segments(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    sample_rate: float | None = None,
    *,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
) -> list[Trace]:
    """Every acquisition in a file, for `analyze` to average.

    They are never joined, because the phase jumps from one to the next.

    Parameters
    ----------
    path, channel, sample_rate, iq, dtype, quantity
        As for `read`.

    Returns
    -------
    list of Trace
    """
    choice = Choice(channel, sample_rate, None, iq, dtype, quantity)
    return choice.traces(choice.open(path), path)


def read_sweep(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    *,
    segment: int = 0,
    rbw: float | None = None,
    detector: str | None = None,
    averaging: str | None = None,
    axis_unit: str | None = None,
    span: float | None = None,
    center_frequency: float | None = None,
) -> Sweep:
    """A spectrum analyzer's trace, or an oscilloscope's FFT, from a file.

    The frequencies are converted to Hz and the levels to dBm, with voltages taken across 50 Ω.
    The analyzer's settings come from the file's header, where it has them.

    Parameters
    ----------
    path
        The file: an analyzer's export, or any two columns of frequency and level.
        docs/formats.md lists what can be read.
    channel
        Which of several traces: its number from 0, or its name.
    segment
        Which pass over the frequencies, from 0, if the file has one below the other.
    rbw
        Hz, the resolution filter's full width at −3 dB, in place of the file's.
    detector
        "rms", "sample" or "peak", in place of the file's.
    averaging
        "power", "voltage", "log" or "max" (for max hold), in place of the file's.
    axis_unit
        "Hz", "kHz", "MHz" or "GHz", if the column of frequencies names no unit.
    span, center_frequency
        Hz, for a bare column of levels, whose first and last lie at the ends of the span.

    Returns
    -------
    Sweep
        A setting that neither the file nor the caller states is None.

    Raises
    ------
    DshlabError
        If the file is damaged, or holds a record against time, a zero-span trace or phase noise
        in dBc/Hz.
    """
    choice = Choice(channel, segment=segment, rbw=rbw, detector=detector, averaging=averaging)
    choice = replace(choice, axis_unit=axis_unit, span=span)
    return choice.sweeps(choice.open(path), path, center_frequency)[0]


def read_noise_table(
    path: str | os.PathLike[str],
    channel: int | str | None = None,
    *,
    unit: str | None = None,
    axis_unit: str | None = None,
) -> NoiseTable:
    """A spectrum of phase or frequency noise that an analyzer or a program has saved.

    Parameters
    ----------
    path
        The file: an analyzer's export, or any two columns of offset and level.
        docs/other-inputs.md lists what can be read.
    channel
        Which of several traces: its number from 0, or its name. By default the first that is not
        smoothed and keeps its spurs.
    unit
        Of the levels, in place of the file's: one of those of `NoiseTable`.
    axis_unit
        "Hz", "kHz", "MHz" or "GHz", in place of the file's. Offsets that name none are in Hz.

    Returns
    -------
    NoiseTable

    Raises
    ------
    DshlabError
        If the file is damaged, holds something else, or names no unit and none is given.
    """
    choice = Choice(channel, unit=unit, axis_unit=axis_unit)
    return choice.table(choice.open(path), path)
