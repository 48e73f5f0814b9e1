import numpy as np
import pytest
from dshlab.instruments.alignment import read_beat

import dshlab
from dshlab.plot import blank_figure
from dshlab.plot.live import AlignmentWindow

RATE, SAMPLES = 20e6, 2**16
TIME = np.arange(SAMPLES) / RATE
NOISE = 1e-3  # V rms


def record(volts, iq=True):
    noise = np.random.default_rng(1).normal(0, NOISE, (2, SAMPLES))
    if iq:
        samples = volts + (noise[0] + 1j * noise[1]) / 2**0.5
        return dshlab.Trace(samples, RATE, 80e6, metadata={"load_ohms": 50})
    return dshlab.Trace(np.real(volts) + noise[0], RATE, metadata={"load_ohms": 50})


def tone(volts, frequency):
    return volts * np.exp(2j * np.pi * frequency * TIME)


@pytest.mark.parametrize("iq", [True, False])
def test_a_tone_in_white_noise(iq):
    beat = read_beat(record(tone(0.01, 3.21e6) + (0 if iq else 0.5), iq))
    mean_square = 0.01**2 / (1 if iq else 2)
    assert beat.level == pytest.approx(10 * np.log10(mean_square / 50e-3), abs=0.05)
    assert beat.frequency == pytest.approx(3.21e6 + 80e6 * iq, abs=2e3)
    assert beat.snr == pytest.approx(10 * np.log10(mean_square / NOISE**2), abs=0.2)


def test_a_broad_line_is_preferred_to_a_taller_spur_unless_that_is_named():
    phase = np.cumsum(np.random.default_rng(2).normal(0, (2 * np.pi * 2e5 / RATE) ** 0.5, SAMPLES))
    trace = record(tone(0.01, -2e6) * np.exp(1j * phase) + tone(0.005, 5e6))
    beat = read_beat(trace)
    assert beat.frequencies[beat.density.argmax()] == pytest.approx(85e6, abs=1e4)
    assert beat.frequency == pytest.approx(78e6, abs=5e4)
    assert beat.level == pytest.approx(-27.0, abs=1)  # without its far wings
    for named in (85e6, 5e6):
        assert read_beat(trace, named).level == pytest.approx(-33.0, abs=0.1)


def test_noise_and_silence_are_no_beat_and_the_window_says_so():
    silent = dshlab.Trace(np.zeros(100, complex), RATE, metadata={"load_ohms": 50})
    window = AlignmentWindow(blank_figure())
    for trace in (record(0), record(0, iq=False), silent):
        window.show({1: read_beat(trace)})
        assert window.figure.get_suptitle() == "No beat"
    window.show({1: read_beat(record(tone(0.1, 1e6)))})
    assert window.figure.get_suptitle() == "−7.0 dBm at 81.000 MHz"


def test_a_trace_that_no_instrument_made_is_taken_at_fifty_ohms():
    trace = dshlab.Trace(0.1 * np.cos(0.5 * np.arange(2**14)), 1e6)
    assert read_beat(trace).level == pytest.approx(-10, abs=0.05)
