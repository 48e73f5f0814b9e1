"""Logs of a phase or a frequency, and the units of voltages."""

import numpy as np
import pytest
import sample_files as files

import dshlab

RATE, COUNT = 1e5, 400
TIME = np.arange(COUNT) / RATE
STEPS = np.random.default_rng(0).normal(0, 0.3, COUNT)
PHASE, FREQUENCY = np.cumsum(STEPS), 8e7 + STEPS * RATE / (2 * np.pi)
CYCLES = PHASE / (2 * np.pi)
COUNTED = np.round(100 * STEPS)


def table(header, *columns, time=TIME):
    columns = columns if time is None else (time, *columns)
    return header + "".join(",".join(map(repr, row)) + "\n" for row in np.array(columns).T.tolist())


@pytest.fixture
def read(tmp_path):
    def read(data, *arguments, **options):
        (tmp_path / "a").write_bytes(data if isinstance(data, bytes) else data.encode())
        return dshlab.read(tmp_path / "a", *arguments, **options)

    return read


def assert_record(trace, quantity):
    assert (trace.quantity, trace.sample_rate) == (quantity, pytest.approx(RATE))
    expected = {"phase": PHASE, "frequency": FREQUENCY}[quantity]
    np.testing.assert_allclose(trace.samples[:], expected, rtol=1e-13)


PHASES = {
    "rad": table("Time (s),Phase (rad)\n", PHASE),
    "name alone": table("t,phase\n", PHASE),
    "unit alone": table("t,Demod 1 [deg]\n", np.degrees(PHASE)),
    "degree sign": table("t,θ (°)\n", np.degrees(PHASE)),
    "cycles": table("time_s,phase_cycles\n", CYCLES),
    "row of units": table("t,phi\ns,mrad\n", PHASE * 1e3),
    "unit in the header": table("Y unit: deg\nt,Phase\n", np.degrees(PHASE)),
    "one column": table("# fs = 100 kHz\nphase (rad)\n", PHASE, time=None),
    "hdf5": files.hdf5({"y": CYCLES}, {"y": {"units": "cycles", "sample_rate": RATE}}),
    "mat": files.mat({"t": TIME, "phase_deg": np.degrees(PHASE)}),
}
FREQUENCIES = {
    "Hz": table("Time (s),Frequency (Hz)\n", FREQUENCY),
    "name alone": table("Time,Frequency\n", FREQUENCY),
    "MHz": table("t (ms),f (MHz)\n", FREQUENCY / 1e6, time=TIME * 1e3),
    "before the time": table("freq_hz,time_s\n", FREQUENCY, TIME, time=None),
    "one column": table("Sample rate: 1e5\nFrequency (kHz)\n", FREQUENCY / 1e3, time=None),
    "beside a power": table("t (s),Frequency (Hz),Power (dBm)\n", FREQUENCY, STEPS - 20),
    "numbered": table("Sample rate: 1e5\nn,Frequency (Hz)\n", FREQUENCY, time=np.arange(COUNT)),
    "npz": files.written(lambda file: np.savez(file, frequency=FREQUENCY, fs=RATE)),
}


@pytest.mark.parametrize("form", PHASES)
def test_a_phase_is_known_and_comes_in_radians(read, form):
    assert_record(read(PHASES[form]), "phase")


@pytest.mark.parametrize("form", FREQUENCIES)
def test_a_frequency_is_known_and_comes_in_hertz(read, form):
    assert_record(read(FREQUENCIES[form]), "frequency")


def test_a_drifting_frequency_is_no_axis(read):
    drifting = FREQUENCY + 2e9 * TIME
    for text in (
        table("Time (s),Frequency (Hz)\n", drifting),
        table("Sample rate: 1e5\nn,Frequency (Hz)\n", drifting, time=np.arange(COUNT)),
        table("Sample rate: 1e5\nFrequency (Hz),Amplitude (V)\n", drifting, STEPS, time=None),
    ):
        np.testing.assert_array_equal(read(text).samples[:], drifting)


def test_a_stated_quantity_overrides_the_file_and_picks_its_column(read):
    assert_record(read(table("", PHASE), quantity="phase"), "phase")
    assert_record(read(table("t,CH1\n", FREQUENCY), quantity="frequency"), "frequency")
    both = table("t,R (V),Theta (deg)\n", STEPS, np.degrees(PHASE))
    assert_record(read(both, quantity="phase"), "phase")
    assert read(PHASES["name alone"], quantity="voltage").quantity == "voltage"
    assert read(table("t,in-phase\n", PHASE)).quantity == "voltage"


@pytest.mark.parametrize("turn", [2 * np.pi, 360, 1])
def test_where_a_phase_wraps_tells_its_unit(read, turn):
    wrapped = np.angle(np.exp(1j * (PHASE + 0.7 * np.arange(COUNT))))
    text = table("t,phase\n", wrapped * turn / (2 * np.pi))
    np.testing.assert_allclose(read(text).samples[:], wrapped)


def test_a_counters_gate_and_the_quantity_survive_saving(read, tmp_path):
    trace = read("# Gate time: 8 us\n" + FREQUENCIES["Hz"])
    assert_record(back := dshlab.read(dshlab.write(tmp_path / "b", trace)), "frequency")
    assert back.metadata == {"gate_time": 8e-6}
    unnamed = read(table("# Gate time: 8 us\n", FREQUENCY), quantity="frequency")
    assert unnamed.metadata == back.metadata


def test_a_counter_without_time_stamps_needs_its_rate(read):
    """The gate is not the time between readings, since there may be dead time."""
    with pytest.raises(dshlab.DshlabError, match="sample rate is missing"):
        read(table("Gate time,1e-5\nFrequency (Hz)\n", FREQUENCY, time=None))


@pytest.mark.parametrize(
    "names",
    [
        "Time, Set frequency 1 (Hz), Frequency 1 (Hz), Phase 1 (cyc), I 1 (V), Q 1 (V)",
        "Time (s), Input 1 Set Frequency (Hz), Input 1 Frequency (Hz), Input 1 Phase (cyc), "
        "Input 1 I (V), Input 1 Q (V)",
    ],
    ids=["older", "newer"],
)
def test_a_moku_log_gives_its_phase_first(read, names):
    header = (
        "% Moku:Phasemeter \n% Ch 1 - AC coupling, 50 Ohm impedance, 1 V range\n"
        "% Ch 1 bandwidth = 1.0000000000e+04 (Hz)\n% Acquisition rate: 1.0000000000e+05 Hz\n"
        f"% Internal 10 MHz clock\n% Acquired 2020-01-02 T 03:04:05 +0000\n% {names}\n"
    )
    text = table(header, np.full(COUNT, 8e7), FREQUENCY, CYCLES, 1 + STEPS / 99, STEPS / 99)
    assert_record(trace := read(text), "phase")
    assert trace.bandwidth == 2e3  # a fifth of the loop's
    assert_record(read(text, quantity="frequency"), "frequency")
    with pytest.raises(dshlab.DshlabError, match="choose the phase or the frequency"):
        read(text, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("t,Frequency\n", FREQUENCY / 1e6), "names no unit"),
        (table("t,Frequency (ppm)\n", STEPS), "no known unit"),
        (table("t,Phase (s)\n", PHASE * 1e-9), "time error"),
        (table("t,Phase (rad)\n", PHASE, time=TIME + (TIME > 2e-3) * 1e-3), "uneven"),
    ],
    ids=range(4),
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(dshlab.DshlabError, match=cause):
        read(text)


def test_a_stated_frequency_that_cannot_be_in_hertz_is_refused(read):
    with pytest.raises(dshlab.DshlabError, match="names no unit"):
        read(table("", FREQUENCY / 1e6), quantity="frequency")


def test_counts_are_not_called_volts(read):
    for data in (
        table("Vertical Units,mV\nt,CH1\n", COUNTED),
        table("t,CH1 (ADC counts)\n", COUNTED),
        files.mat({"v": COUNTED.astype("i2"), "fs": RATE}),
    ):
        np.testing.assert_array_equal((trace := read(data)).samples[:], COUNTED)
        assert trace.metadata == {"unit": "counts"}
    np.testing.assert_allclose(
        (trace := read(table("t,U (mV)\n", COUNTED))).samples[:], COUNTED / 1e3
    )
    assert not trace.metadata


def test_a_public_counters_log(captures):
    trace = dshlab.read(captures / "other/counter.csv")
    assert (trace.quantity, trace.sample_rate, len(trace)) == ("frequency", 1e5, 10_000)
    assert list(trace.samples[:2]) == [104_879_000, 104_871_000]
