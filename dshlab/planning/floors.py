"""The detector's floor, from what people know of their receiver."""

from __future__ import annotations

from dshlab.demod.carrier import find_carrier
from dshlab.errors import DshlabError, positive
from dshlab.spectrum.beat_spectra import observe
from dshlab.trace import Trace

_FILL = 0.8  # of the digitizer's range, that a beat takes with a safe margin against clipping


def digitizer_floor(bits: float, sample_rate: float, is_real: bool) -> float:
    """rad²/Hz: the density of the rounding error, a step²/12 in each number, over the beat's power.

    Real samples spread that over half their rate, for a power of amplitude²/2. I and Q spread twice
    as much over the whole rate, for a power of amplitude².
    """
    amplitude = _FILL * 2 ** (bits - 1)  # in steps
    return (4 if is_real else 2) / (12 * positive("sample rate", sample_rate) * amplitude**2)


def recorded_floor(record: Trace) -> tuple[float, float | None]:
    """rad²/Hz, and the beat's frequency in Hz if the samples are real.

    Additive noise gives amplitude and phase the same floor, and the amplitude shows it whatever
    the fibre. Intensity noise, or wings of the beat that the receiver cuts off, make it read high.
    """
    if record.quantity != "voltage":
        raise DshlabError(
            f"the floor shows in a record of the beat note, not of a {record.quantity}"
        )
    carrier = find_carrier(record)
    floor = observe([carrier], len(carrier.samples) - 1, None).sidebands().floor
    return floor, None if record.is_complex else carrier.frequency
