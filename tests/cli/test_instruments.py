import csv
import json
import re
import signal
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


@pytest.mark.parametrize("words", ["virtual --swept", "virtual:rigol"])
def test_acquire_saves_a_sweep_with_its_settings(run, words):
    words = f"acquire {words} line --center 81MHz --delay 10us".split()
    assert run(*words).stdout == "line.csv\n"
    sweep = dshlab.read_sweep("line.csv")
    assert (sweep.rbw, sweep.detector, sweep.averaging, sweep.delay) == (1e4, "rms", "power", 1e-5)
    assert sweep.frequency[sweep.power_dbm.argmax()] == pytest.approx(80e6, abs=4e4)
    assert sweep.metadata["settings"]["center_frequency_hz"] == 81e6
    assert "exists" in run(*words).stderr


def test_acquire_says_where_it_looked_if_there_is_no_beat(run):
    outcome = run("acquire", "virtual", "a", "--center", "1GHz", *SHORT)
    assert "tuned to 1 GHz" in outcome.stderr
    assert outcome.stdout == "a.sigmf-meta\n"


def test_nine_captures_narrow_the_interval(run):
    outcome = run(
        "live", "virtual", "--samples", "100k", "--delay", "10us", "--captures", 9, "--json"
    )
    printed = json.loads(outcome.stdout)
    singles = [width["high"] - width["low"] for width in printed["live"]["linewidths_hz"]]
    width = Linewidth(**printed["linewidth_hz"])
    assert len(singles) == printed["source"]["records"] == 9
    # The scatter falls to a third. The allowance for the laser's shape falls more slowly.
    assert 0.25 < (width.high - width.low) / (sum(singles) / 9) < 0.8
    assert_holds(width, 197.6)
    assert not printed["warnings"]


@pytest.mark.parametrize("family", ["fsw", "siglent"])
@pytest.mark.thorough
def test_sweeps_give_the_linewidth(run, family):
    words = f"live virtual:{family} --swept --span 20MHz --delay 10us --captures 2 --keep all"
    printed = json.loads(run(*words.split(), "--json").stdout)
    assert printed["source"]["records"] == 2
    assert_holds(Linewidth(**printed["linewidth_hz"]), 197.6, within=0.2)
    assert dshlab.read_sweep("all/capture-0002.csv").delay == 10e-6


@pytest.mark.parametrize("family", ["siglent-sds", "rigol-ds", "lecroy", "rs-scope", "redpitaya"])
@pytest.mark.thorough
def test_an_oscilloscope_gives_the_linewidth(run, family):
    words = f"live virtual:{family} --samples 200k --delay 10us --captures 2 --json"
    printed = json.loads(run(*words.split()).stdout)
    assert_holds(Linewidth(**printed["linewidth_hz"]), 197.6, within=0.12)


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


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("words", "folder"), [(["--out", "out"], "out"), ([], "dshlab-live")])
def test_every_capture_is_on_the_disk_before_the_next(run, monkeypatch, tmp_path, words, folder):
    capture, seen, saved = Instrument.capture_channels, [], tmp_path / folder

    def look_first(self, progress=None):
        if saved.exists():
            numbers = json.loads((saved / "live.json").read_text("utf-8"))
            rows, result = rows_of(saved / "live.captures.csv"), dshlab.load_result(saved / "live")
            assert float(rows[-1]["estimate_linewidth_hz"]) == result.linewidth.value
            seen.append((numbers["source"]["records"], result.source.records, len(rows)))
        return capture(self, progress)

    monkeypatch.setattr(Instrument, "capture_channels", look_first)
    outcome = run("live", "virtual", *SHORT, "--captures", 3, *words)
    assert seen == [(1, 1, 1), (2, 2, 2)]
    assert len(re.findall(r"^\d\d:\d\d:\d\d +\d +-7.0 dBm", outcome.stderr, re.MULTILINE)) == 3
    assert [path.name for path in tmp_path.iterdir()] == words[1:]


def test_an_earlier_run_is_replaced_only_if_allowed_and_only_by_a_result(run, tmp_path):
    (old := tmp_path / "live.captures.csv").write_text("mine")
    words = ["live", "virtual", "--samples", "4k", "--out", "."]
    assert "exists" in run(*words).stderr
    assert "tuned to 1 GHz" in run(*words, "--overwrite", "--center", "1GHz").stderr
    assert old.read_text() == "mine"


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no such signal")
def test_a_closed_terminal_saves_everything_even_unasked(run, monkeypatch, tmp_path):
    usual = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup

    def hang_up(update, beat):
        assert callable(signal.getsignal(signal.SIGHUP))
        signal.raise_signal(signal.SIGHUP)

    monkeypatch.setattr("dshlab.cli.live.capture_line", hang_up)
    try:
        assert run("live", "virtual", *SHORT).exit_code == 129
    finally:
        signal.signal(signal.SIGHUP, usual)
    assert dshlab.load_result("dshlab-live/live").source.records == 1
    assert (tmp_path / "dshlab-live/live.png").exists()


def test_a_terminated_run_is_kept_and_one_that_is_not_says_so(run, monkeypatch, tmp_path):
    assert "not saved" in run("live", "virtual", *SHORT, "--captures", 1).stderr
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(
        "dshlab.cli.live.capture_line", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    outcome = run("live", "virtual", *SHORT)
    assert (outcome.exit_code, "not saved" in outcome.stderr) == (0, False)
    assert dshlab.load_result("dshlab-live/live").source.records == 1


def test_a_full_disk_costs_one_warning_and_not_the_run(run, monkeypatch):
    def full(result, path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("dshlab.instruments.run_files.write_archive", full)
    outcome = run("live", "virtual", *SHORT, "--captures", 2, "--json")
    assert json.loads(outcome.stdout)["live"]["captures"] == 2
    assert outcome.stderr.count("No space left") == 1


@pytest.mark.parametrize("family", ["x-series", "esa", "infiniium"])
def test_align_reads_the_beat(run, tmp_path, family):
    outcome = run("live", f"virtual:{family}", "--align", "--captures", 2, "--json", "--out", ".")
    readings = json.loads(outcome.stdout)["align"]["readings"]
    assert [r["beat_level_dbm"] for r in readings] == pytest.approx([-10, -10], abs=0.2)
    assert [r["beat_frequency_hz"] for r in readings] == pytest.approx([80e6, 80e6], abs=5e4)
    logged = rows_of(tmp_path / "align.captures.csv")
    assert [float(row["snr_db"]) for row in logged] == [r["snr_db"] for r in readings]


def test_align_goes_on_without_a_beat_and_shows_an_overload(run, fails_after, monkeypatch):
    monkeypatch.setattr("dshlab.instruments.alignment._SHORTEST_INTERVAL", 0)
    loud = run("live", "virtual", "--align", "--reference-level", -8, "--captures", 1)
    assert re.match(r"\d\d:\d\d:\d\d +-7.0 dBm at .*OVERLOAD$", loud.stdout)
    fails_after(12, KeyboardInterrupt)
    dark = run("live", "virtual", "--align", "--center", "1GHz", "--samples", "4k")
    assert dark.exit_code == 0
    assert dark.stdout.count("no beat; the analyzer is tuned to 1 GHz") == 12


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
        ("check nonsense", "not a VISA address"),
        ("check virtual --out .", "folder"),
        ("check virtual --samples 0", "positive"),
        ("live virtual --delay -1us", "positive"),
        ("live virtual --precision 2", "2%"),
        ("live virtual --align --precision 2%", "no --precision"),
        ("live virtual --swept --samples 1k", "not both"),
        ("acquire virtual a --swept --averages 0", "positive"),
        ("acquire virtual a.sigmf-meta --swept", "a.csv"),
        ("simulate a --swept --duration 1ms", "--duration is for a record"),
        ("simulate a --span 0", "positive"),
        ("simulate a --rbw 1mHz", "too many samples"),
        ("simulate a --points 1", "points"),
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
