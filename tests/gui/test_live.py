import json
import shlex
import threading

import pytest
from beats import assert_holds
from dshlab.instruments import Instrument, LinkError
from screen import hand  # noqa: F401

import dshlab
from dshlab.gui.bench import SIMULATED
from dshlab.watch import pause


@pytest.fixture
def bench(hand, monkeypatch):
    """Set up by hand for short captures of the simulator. A run's last figure is not drawn."""
    monkeypatch.setattr("dshlab.instruments.alignment._SHORTEST_INTERVAL", 0)
    monkeypatch.setattr(
        "dshlab.results.result.Result.save", lambda _, folder, *a, **k: [folder / "a"]
    )
    hand.press("Connect…")
    for flag, text in {"resource": "virtual", "samples": "16k", "fiber": "2km"}.items():
        hand.type(flag, text)
    return hand.window.bench


def saved(tmp_path):
    return [dshlab.load_result(path) for path in sorted(tmp_path.glob("dshlab-runs/*/live.json"))]


def test_one_click_measures_the_simulated_laser(hand, tmp_path, monkeypatch, run):
    monkeypatch.setitem(SIMULATED, "captures", "2")
    monkeypatch.setitem(SIMULATED, "samples", "20k")
    hand.click(hand.window.welcome.simulate)
    result = hand.settle().summary.result
    assert_holds(result.linewidth, 197.6, within=0.2)
    assert [each.linewidth for each in saved(tmp_path)] == [result.linewidth]
    assert list(tmp_path.glob("dshlab-runs/*/live.png"))
    assert hand.window.plots.side.isVisible()
    printed, names = run(*shlex.split(hand.copied("Copy as command"))[1:], "--json").stdout, {}
    exec(hand.copied("Copy as Python").rpartition("dshlab.plot.")[0], names)
    for again in (json.loads(printed), names["result"].to_dict()):
        assert (again["settings"], again["source"]["records"]) == (result.to_dict()["settings"], 2)


def test_align_run_pause_refit_clear_and_stop(hand, bench, tmp_path):
    window, entry = hand.window, bench.entry
    hand.press("Align")
    hand.wait(window.alignment.isVisible)
    assert float(window.alignment.level.text().replace("−", "-")[:-4]) == pytest.approx(-7, abs=0.2)
    hand.press("Run")
    hand.wait(lambda: len(entry.trend) >= 2)
    hand.press("Pause")
    whole = hand.settle().summary.result
    assert [each.linewidth for each in saved(tmp_path)] == [whole.linewidth]
    hand.press("Keep trace")
    hand.type("band-high", "10MHz")
    narrow = hand.settle().summary.result
    assert (narrow.fit.band[1] <= 1e7 < whole.fit.band[1], narrow.source.records) == (
        True,
        whole.source.records,
    )
    hand.type("band-high", "1GHz")
    assert "samples again" in hand.settle().error
    assert (entry.summary.result, window.live_form.rows["band-high"].text) == (narrow, "10MHz")
    hand.press("Clear")
    assert hand.settle().summary is None
    hand.press("Run")
    hand.wait(lambda: entry.trend)
    hand.press("Stop")
    hand.settle()
    assert (entry.trend[0][0], entry.summary.result.fit.band[1] <= 1e7) == (1, True)
    assert window.session.entries[1].summary.result is whole
    hand.type("band-high", "5MHz")
    assert hand.settle().summary.result.fit.band[1] <= 5e6
    assert saved(tmp_path)[0].linewidth == entry.summary.result.linewidth


def test_another_setting_of_the_instrument_begins_another_trace(hand, bench):
    hand.press("Run")
    hand.wait(lambda: bench.entry.trend)
    hand.type("sample-rate", "50MHz")
    hand.wait(lambda: bench.entry.trend)
    rates = [entry.summary.result.source.sample_rate_hz for entry in hand.window.session.entries]
    assert rates[0] != rates[1] == 50e6


def test_a_failure_keeps_the_result(hand, bench, monkeypatch, tmp_path):
    def unplugged(*_):
        raise LinkError("the cable is out")

    monkeypatch.setattr("dshlab.instruments.source._PAUSE", 0)
    hand.press("Run")
    hand.wait(lambda: bench.entry.trend)
    monkeypatch.setattr(Instrument, "capture_channels", unplugged)
    entry = hand.settle()
    assert (bench.state, hand.window.headline.errors.text.text()) == (
        "stopped",
        "The cable is out.",
    )
    assert (
        hand.window.headline.value.text()
        == str(saved(tmp_path)[0].linewidth)
        == entry.summary.linewidth
    )


STATES = {
    "connecting": "dshlab.instruments.link.Link._ask_identity",
    "waiting for a trigger": "dshlab.instruments.conversation.Conversation._measure",
    "retrying": "dshlab.instruments.instrument.Instrument.capture_channels",
    "reading": "dshlab.instruments.link.Link.fill",
    "fitting": "dshlab.analysis.measurement.finish",
}


@pytest.mark.parametrize("ending", ["Stop", "Close window"])
@pytest.mark.parametrize("state", STATES)
def test_stop_and_close_work_in_every_state(hand, bench, monkeypatch, state, ending):
    reached, freed, closed = threading.Event(), threading.Event(), []

    def stall(self, *_, **__):
        reached.set()
        if state == "waiting for a trigger":
            list(self._polls("INIT", 600))
        elif state == "fitting":
            pause(600)
        elif state != "retrying":  # as a call into a VISA library, which heeds nothing
            freed.wait(600)
        raise LinkError("no answer")

    close = Instrument.close
    monkeypatch.setattr(Instrument, "close", lambda self: closed.append(close(self)))
    monkeypatch.setattr("dshlab.instruments.source._PAUSE", 600)
    monkeypatch.setattr("dshlab.instruments.source._LONGEST_PAUSE", 600)
    monkeypatch.setattr(STATES[state], stall)
    hand.press("Run")
    hand.wait(reached.is_set)
    hand.press(ending)
    assert (bench.state, hand.window.isVisible()) == ("stopped", ending == "Stop")
    assert hand.window.items["Run"].isEnabled()
    freed.set()
    assert hand.window.finish(180)
    hand.window.session.mailbox.deliver()
    assert (bench.entry.error, len(closed)) == ("", state != "connecting")
