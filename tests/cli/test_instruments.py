import json
import subprocess
import sys

import pytest
from beats import assert_holds
from dshlab.instruments import Instrument, LinkError, VirtualInstrument

import dshlab
from dshlab.estimate import Linewidth

SHORT = ["--samples", "30k", "--delay", "10us"]


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    """`virtual` draws new noise each time, which a test must not."""
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    monkeypatch.setitem(VirtualInstrument.__init__.__kwdefaults__, "seed", 1)


@pytest.fixture
def fails_after(monkeypatch):
    def arm(count, error):
        capture, left = Instrument.capture_channels, iter(range(count))

        def failing(self, progress=None):
            if next(left, None) is None:
                raise error
            return capture(self, progress)

        monkeypatch.setattr(Instrument, "capture_channels", failing)

    return arm


def test_acquire_saves_the_identity_and_the_settings_used(run, tmp_path):
    words = [
        "acquire",
        "virtual:rsa",
        "beat",
        "--center",
        "79MHz",
        "--sample-rate",
        "80MHz",
        *SHORT,
    ]
    outcome = run(*words)
    assert outcome.stdout == "beat.sigmf-meta\n"
    assert "100 MS/s, not the 80 MS/s" in outcome.stderr
    trace = dshlab.read("beat.sigmf-meta")
    assert (len(trace), trace.sample_rate, trace.center_frequency) == (30_000, 100e6, 79e6)
    assert (trace.bandwidth, trace.delay) == (80e6, 10e-6)
    assert trace.metadata["instrument"].startswith("TEKTRONIX,RSA")
    assert trace.metadata["settings"]["reference_level_dbm"] == 0

    before = (tmp_path / "beat.sigmf-data").read_bytes()
    refused = run(*words, "--reference-level", "-20")
    assert "exists" in refused.stderr
    assert "Connected" not in refused.stderr
    assert (tmp_path / "beat.sigmf-data").read_bytes() == before
    assert "overloaded" in run(*words, "--reference-level", "-20", "--overwrite").stderr
    assert dshlab.read("beat.sigmf-meta").metadata["overload"]


def test_acquire_saves_each_channel(run):
    saved = run(
        "acquire", "virtual:mso", "a.sigmf-meta", "--channels", "1,3", *SHORT
    ).stdout.split()
    assert saved == ["a-ch1.sigmf-meta", "a-ch3.sigmf-meta"]
    assert [dshlab.read(name).metadata["channel"] for name in saved] == [1, 3]


def test_nine_captures_give_a_third_of_the_interval(run):
    outcome = run(
        "live", "virtual", "--samples", "100k", "--delay", "10us", "--captures", 9, "--json"
    )
    printed = json.loads(outcome.stdout)
    singles = [width["high"] - width["low"] for width in printed["live"]["linewidths_hz"]]
    width = Linewidth(**printed["linewidth_hz"])
    assert len(singles) == printed["source"]["records"] == 9
    # A third, and some more for the errors that all captures share, such as the receiver's.
    assert 0.25 < (width.high - width.low) / (sum(singles) / 9) < 0.5
    assert_holds(width, 197.6)
    assert not printed["warnings"]


def test_ctrl_c_ends_with_the_result_so_far(run, fails_after, tmp_path):
    fails_after(2, KeyboardInterrupt)
    outcome = run("live", "virtual", *SHORT, "--keep", "all", "--out", "out", "--plot")
    assert outcome.exit_code == 0
    assert "Intrinsic linewidth" in outcome.stdout
    assert "no screen" in outcome.stderr
    assert json.loads((tmp_path / "out/live.json").read_text("utf-8"))["source"]["records"] == 2
    assert len(list(tmp_path.glob("all/capture-000[12].sigmf-*"))) == 4


def test_a_failure_saves_what_was_measured_even_unasked(run, fails_after, tmp_path):
    (tmp_path / "dshlab-live").mkdir()
    fails_after(1, LinkError("the cable is out"))
    outcome = run("live", "virtual", *SHORT, "--retries", 0, "--json")
    assert outcome.exit_code == 1
    assert outcome.stderr.endswith("the cable is out\n")
    saved = json.loads((tmp_path / "dshlab-live-2/live.json").read_text("utf-8"))
    assert saved["linewidth_hz"] == json.loads(outcome.stdout)["linewidth_hz"]


def test_serve_offers_the_laser_asked_for(run):
    options = "serve --port 0 --instrument x-series --linewidth 5kHz --delay 2us --seed 1"
    words = [sys.executable, "-P", "-m", "dshlab", *options.split()]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("TCPIP::127.0.0.1::")
            outcome = run("live", address, "--samples", "30k", "--captures", 1, "--json")
        finally:
            server.terminate()
    printed = json.loads(outcome.stdout)
    assert "N9030B" in printed["live"]["instrument"]
    assert_holds(Linewidth(**printed["linewidth_hz"]), 5e3, within=0.08)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("acquire nonsense a", "not a VISA address"),
        ("acquire virtual:toaster a", "choose from fsw"),
        ("acquire mock:toaster a", "choose from fsw"),
        ("acquire TCPIP::127.0.0.1::0::SOCKET a --visa-library @none", "cannot load"),
        ("acquire virtual . ", "not a file's name"),
        ("acquire virtual a --samples 0", "positive"),
        ("acquire virtual a --samples 1k --duration 1ms", "not both"),
        ("acquire virtual a --channels one", "1,2"),
        ("acquire virtual a --timeout 0", "positive"),
        ("acquire virtual a --delay -1us", "positive"),
        ("live virtual --delay -1us", "positive"),
        ("live virtual --precision 2", "2%"),
        ("live virtual --window 0", "--window"),
        ("serve --port 0 --max-samples 5", "at least"),
        ("serve --port 0 --delay 0", "positive"),
    ],
)
def test_bad_input_ends_in_one_line(run, words, cause, tmp_path):
    outcome = run(*words.split())
    assert outcome.exit_code != 0
    assert cause in outcome.stderr
    assert len(outcome.stderr.strip().splitlines()) == 1
    assert not list(tmp_path.iterdir())
