import signal
from contextlib import suppress

import pytest
from beats import assert_holds, codes
from dshlab.instruments import LinkError, LiveRun, connect, live
from dshlab.instruments.alignment import read_beat

import dshlab
from dshlab.plot import blank_figure
from dshlab.plot.live import LiveWindow

DELAY = 2e-6


@pytest.fixture
def bench(rigged, monkeypatch):
    """A device with a laser of 2 kHz, and an analyzer that takes short captures from it."""
    monkeypatch.setattr("dshlab.instruments.source._PAUSE", 0)
    device = rigged()
    with connect(device) as analyzer:
        analyzer.configure(sample_rate=20e6, samples=2**14)
        yield device, analyzer


def test_it_stops_at_the_precision_and_keeps_every_capture(bench, tmp_path):
    (tmp_path / "capture-0007.sigmf-meta").write_text("mine")
    updates = list(live(bench[1], DELAY, precision=0.02, captures=30, keep=tmp_path))
    last = updates[-1]
    assert last.precision <= 0.02 < updates[-2].precision
    assert_holds(last.result.linewidth, 2e3)
    assert not codes(last.result)
    assert (tmp_path / "capture-0007.sigmf-meta").read_text() == "mine"
    kept = [dshlab.read(tmp_path / f"capture-{8 + i:04}.sigmf-meta") for i in range(last.captures)]
    again = dshlab.analyze(kept)
    assert again.linewidth.value == pytest.approx(last.result.linewidth.value, rel=1e-4)


def test_an_adjusted_laser_is_noticed_and_a_window_follows_it(bench):
    device, analyzer = bench
    view, warned = LiveWindow(blank_figure()), []
    for update in live(analyzer, DELAY, captures=4, window=2):
        warned.append("captures_disagree" in codes(update.result))
        view.show(update, read_beat(update.traces[0]))
        if update.captures == 2:
            device.laser = dshlab.sim.Laser(3e3)
    assert warned == [False, False, True, False]
    assert update.result.source.records == 2
    assert_holds(update.result.linewidth, 3e3, within=0.08)
    alone, estimate = (line.get_ydata() for line in view.figure.axes[0].lines)
    assert (len(alone), estimate[-1]) == (4, update.result.linewidth.value)
    (level,), (spectrum,) = (axes.lines for axes in view.figure.axes[1::2])
    assert level.get_ydata() == pytest.approx([-7] * 4, abs=0.2)  # 0.1 V into 50 Ω
    assert spectrum.get_xdata()[spectrum.get_ydata().argmax()] == pytest.approx(80, abs=0.02)
    assert LiveWindow.open() is None  # the tests have no screen


def test_ctrl_c_during_a_redraw_is_not_lost(monkeypatch):
    def redraw_as_tk_does():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    view = LiveWindow(blank_figure())
    monkeypatch.setattr(view.figure.canvas, "flush_events", redraw_as_tk_does)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        with pytest.raises(KeyboardInterrupt):
            view.respond()
    finally:
        signal.signal(signal.SIGINT, usual)


def test_a_lost_connection_is_retried_and_then_given_up(bench):
    (device, analyzer), told = bench, []
    updates = live(analyzer, DELAY, retries=2, on_trouble=told.append)
    device.rig("TRAC:IQ:DATA:MEM?", lambda _: [], times=2)
    assert next(updates).captures == 1
    device.rig("TRAC:IQ:DATA:MEM?", lambda _: [], times=3)
    with pytest.raises(LinkError):
        next(updates)
    assert [text[-9:] for text in told] == ["(1 of 2).", "(2 of 2)."] * 2


def test_a_capture_without_a_beat_is_left_out(bench):
    (device, analyzer), told = bench, []
    updates = live(analyzer, DELAY, on_trouble=told.append)
    next(updates)
    device.rig("TRAC:IQ:DATA:MEM?", lambda reply: [reply[:8], bytes(2**17), b"\n"])
    update = next(updates)
    assert (update.captures, codes(update.result)) == (2, {"captures_left_out"})
    assert "no beat note" in told[0]
    device.rig("TRAC:IQ:DATA:MEM?", lambda reply: [reply[:8], bytes(2**17), b"\n"], times=-1)
    with pytest.raises(dshlab.DshlabError, match="no beat note"):
        next(updates)


def test_a_run_that_starts_without_a_beat_waits_and_says_where_it_looks(bench):
    (device, analyzer), told = bench, []

    def tune_in(text):
        told.append(text)
        device.panel.write("FREQ:CENT 80 MHz")

    device.panel.write("FREQ:CENT 200 MHz")
    assert next(live(analyzer, DELAY, on_trouble=tune_in)).captures == 1
    assert "tuned to 200 MHz (--center) and sees 192 MHz to 208 MHz" in told[0]
    device.panel.write("FREQ:CENT 200 MHz")
    with pytest.raises(dshlab.DshlabError, match=r"no beat note.*tuned to 200 MHz"):
        next(live(analyzer, DELAY))


def test_a_first_capture_that_has_a_beat_and_is_too_short_ends_the_run(bench):
    bench[1].configure(samples=500)
    told = []
    with pytest.raises(dshlab.DshlabError, match="short"):
        next(live(bench[1], DELAY, on_trouble=told.append))
    assert not told


def test_a_run_is_changed_and_cleared_and_its_folder_follows(bench, tmp_path):
    run = LiveRun(bench[1], DELAY, out=tmp_path)
    *_, before = run.updates(2)
    narrow = run.change(band=(None, 3e6), label="A").result
    assert narrow.fit.band[1] <= 3e6 < before.result.fit.band[1]
    assert dshlab.load_result(tmp_path / "live").linewidth == narrow.linewidth
    with pytest.raises(dshlab.DshlabError, match="samples again"):
        run.change(beat_frequency=81e6)
    assert run.change(band=(None, None)).result.linewidth == before.result.linewidth
    later = run.capture()
    assert (later.captures, later.result.label, later.time > before.time) == (3, "A", True)
    run.clear()
    assert (run.capture().result.source.records, run.last.result.label) == (1, "A")
    assert tmp_path / "live.png" in run.save()
    assert "cleared" in (tmp_path / "live.captures.csv").read_text("utf-8")


@pytest.mark.parametrize("waiting", ["for a trigger", "to try again"])
def test_a_wait_is_cancelled_and_the_run_can_go_on(bench, monkeypatch, waiting):
    (device, analyzer), watch = bench, dshlab.Watch()
    monkeypatch.setattr("dshlab.instruments.source._PAUSE", 600)
    run = LiveRun(analyzer, DELAY, on_trouble=lambda _: watch.cancel())
    if waiting == "to try again":
        device.rig("TRAC:IQ:DATA:MEM?", lambda _: [])
    else:
        device.rig("*ESR?", lambda _: watch.cancel() or [b"0\n"], times=2)
    with pytest.raises(dshlab.Cancelled), watch:
        run.capture()
    assert run.capture().captures == 1


def test_two_channels_give_the_cross_spectrum(rigged):
    with connect(rigged("mso")) as scope:
        scope.configure(samples=2**16, channels=(1, 2))
        (update,) = live(scope, DELAY, captures=1)
    pair = dshlab.Measurement(DELAY)
    pair.add(update.traces[0], cross=update.traces[1])
    assert update.result.linewidth == pair.result().linewidth
    assert_holds(update.result.linewidth, 2e3, within=0.15)


@pytest.mark.parametrize(
    "options",
    [{"captures": 0}, {"precision": 2}, {"window": 1.5}, {"retries": -1}, {"method": "?"}],
)
def test_bad_options_are_refused_at_the_call(bench, options):
    with pytest.raises(dshlab.DshlabError):
        live(bench[1], DELAY, **options)
