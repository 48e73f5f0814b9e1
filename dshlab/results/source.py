"""What a result was made from."""

from __future__ import annotations

from dataclasses import dataclass

from dshlab.provenance import SourceFile


@dataclass(frozen=True)
class Record:
    """What was analysed, and what demodulation found in it. The names are the JSON's."""

    name: str | None  # the first trace's source
    records: int
    duration_s: float = 0.0  # zero, as is the rate, for what is no record against time
    sample_rate_hz: float = 0.0
    center_frequency_hz: float | None = None
    beat_frequency_hz: float = 0.0  # in the samples: for I/Q, from the centre frequency
    demodulation_bandwidth_hz: float = 0.0  # on either side of the beat
    snr_per_sample: float = 0.0  # in that bandwidth; linear
    share_left_out: float = 0.0
    phase_slips: int = 0
    phase_jumps: int = 0
    offset_corrected: float = 0.0  # relative to the carrier's amplitude
    image_corrected: float = 0.0  # likewise
    detectors: int = 1  # two for a cross-spectrum
    quantity: str = "voltage"  # or "phase" or "frequency"; "spectrum" for a sweep; and so on
    calibrated: bool = False  # whether a calibration record gave the offset and the image
    dark_pickup: float | None = None  # with one arm blocked; relative to the carrier's amplitude
    dark_floor_rad2_per_hz: float | None = None  # likewise, as the phase would show it
    files: tuple[SourceFile, ...] = ()  # of all the records; then calibration, dark and background
    procedure: str = ""  # how this kind of input gave the spectrum, for a methods section
    start_s: float = 0.0  # of the stretch that was analysed, within its record
    stated_linewidth: str | None = None  # what the instrument's own file says; it is not used
