import json

import numpy as np
import pytest
import sample_files as files

import dshlab

RATE, COUNT = 1e7, 40_000
TIME = np.arange(COUNT) / RATE


def channels(run, *words):
    return json.loads(run("info", *words, "--json").stdout)["channels"]


def test_info(run, tmp_path):
    (tmp_path / "a.trc").write_bytes(files.trc(segments=3))
    (tmp_path / "b.bin").write_bytes(
        files.scope_bin([(b"\x1b[2J", 0, 1, files.REAL), (b"2", 0, 2, files.REAL)])
    )
    outcome = run("info", "a.trc", "absent", "b.bin")
    lines = outcome.stdout.splitlines()
    assert [lines[i] for i in (0, 1, 3, 4)] == [
        "a.trc: LeCroy trc",
        "  channel 0 C1  1200 real samples in 3 segments, 2 MS/s, 600 µs",
        "b.bin: Keysight bin",
        "  channel 0 ?[2J  1200 real samples, 2 MS/s, 600 µs",
    ]
    assert "envelope" in lines[6]
    assert (outcome.exit_code, "absent" in outcome.stderr) == (1, True)


def test_info_needs_no_rate(run):
    np.save("a.npy", files.IQ)
    assert "rate unknown" in run("info", "a.npy").stdout
    (channel,) = json.loads(run("info", "a.npy", "--sample-rate", "1kHz", "--json").stdout)[
        "channels"
    ]
    assert (channel["complex"], channel["samples"], channel["duration_s"]) == (True, 1200, 1.2)


def test_each_channel_shows_its_level_and_its_strongest_line(run):
    noise = np.random.default_rng(0).normal(0, 1e-3, COUNT)
    beat = 0.5 + 0.2 * np.cos(2 * np.pi * 1.2345e6 * TIME) + noise
    np.savez("a.npz", idle_V=noise, beat_V=beat, flat=np.zeros(COUNT), fs=RATE)
    idle, found, flat = (channel["level"] for channel in channels(run, "a.npz"))
    assert idle["rms"] == pytest.approx(1e-3, rel=4 / np.sqrt(COUNT))
    assert (idle["line"], flat) == (None, {"mean": 0, "rms": 0, "line": None})
    assert (found["mean"], found["rms"]) == pytest.approx((0.5, 0.2 / np.sqrt(2)), rel=1e-3)
    assert found["line"]["frequency_hz"] == pytest.approx(1.2345e6, abs=100)  # a bin is 2.4 kHz
    text = " ".join(run("info", "a.npz").stdout.split())
    assert "141 mV RMS about a mean of 500 mV, strongest line at 1.23" in text
    assert "no line stands out" in text


@pytest.mark.parametrize("offset", [0.0, -2e6])
def test_the_line_of_iq_lies_about_the_centre(run, offset):
    dshlab.write("a", dshlab.Trace(0.1 * np.exp(2j * np.pi * offset * TIME), RATE, 8e7))
    (channel,) = channels(run, "a")
    assert channel["level"]["line"]["frequency_hz"] == pytest.approx(8e7 + offset, abs=100)
    assert channel["level"]["rms"] == pytest.approx(0.1)


def test_a_sample_that_is_no_number_costs_only_the_level(run):
    np.save("a.npy", np.r_[1.0, np.nan, 3.0])
    outcome = run("info", "a.npy")
    assert ("3 real samples" in outcome.stdout, "is NaN" in outcome.stdout) == (True, True)


def test_damage_that_shows_only_in_the_samples_is_named(run, tmp_path):
    data = bytearray(files.examples()["a.sigmf.zip"][0])
    name = b"a/a.sigmf-data"
    data[data.index(name) + len(name)] = 0xFF  # no kind of deflate block
    (tmp_path / "a").write_bytes(data)
    outcome = run("info", "a")
    assert (outcome.exit_code, "damaged" in outcome.stderr) == (1, True)


def test_a_sweep_and_a_counters_log_are_told_by_content(run, tmp_path):
    level = np.where(np.arange(101) == 60, -20.0, -80.0)
    dshlab.write("a", dshlab.Sweep(np.linspace(7e7, 9e7, 101), level, 3e4, "rms"))
    assert [line.strip() for line in run("info", "a.csv").stdout.splitlines()[1:]] == [
        "channel 0 Level  a sweep of 101 points, 70 MHz to 90 MHz",
        "RBW 30 kHz, detector rms, averaging not stated",
        "highest level -20.0 dBm at 82 MHz",
    ]
    rows = "".join(f"{n}e-3,{80 + (-1) ** n / 1000}\n" for n in range(64))
    (tmp_path / "b.csv").write_text("Gate time,1 ms\nTime (s),Frequency (MHz)\n" + rows)
    assert [line.strip() for line in run("info", "b.csv").stdout.splitlines()[1:]] == [
        "channel 0 Frequency  64 frequency samples, 1 kS/s, 64 ms, gate 1 ms",
        "1 kHz RMS about a mean of 80 MHz",
    ]


def test_the_line_is_the_one_that_the_analysis_takes(run):
    """The spur is taller, and the broad beat holds more power."""
    rng, time = np.random.default_rng(0), np.arange(2**17) / RATE
    beat = np.exp(1j * (2e6 * np.pi * time + np.cumsum(rng.normal(0, 0.2, len(time)))))
    dshlab.write("a", dshlab.Trace(beat + 0.35 * np.exp(-5e6j * np.pi * time), RATE))
    (channel,) = channels(run, "a")
    assert channel["level"]["line"]["frequency_hz"] == pytest.approx(1e6, abs=0.01 * RATE)
