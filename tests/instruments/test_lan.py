"""Every driver over VXI-11 and HiSLIP, through pyvisa-py and servers on loopback."""

import json
import re
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from dshlab.instruments import DRIVERS, LinkError, connect
from lan_servers import HislipServer, Vxi11Server

SAMPLES = 2048
TIMEOUT = 0.05  # s, where one is meant to run out
# What a user may have left at the front panel, so that no trigger ever comes; and its undoing.
TRIGGER = {
    "rsa": ("TRIG:SEQ:STAT 1", "TRIG:SEQ:STAT 0"),
    "infiniivision": ("TRIG:SWE NORM", "TRIG:SWE AUTO"),
    "infiniium": ("TRIG:SWE TRIG", "TRIG:SWE AUTO"),
    "siglent-sds": ("TRIG:MODE NORM", "TRIG:MODE AUTO"),
    "rigol-ds": ("TRIG:SWE NORM", "TRIG:SWE AUTO"),
    "lecroy": ("TRMD NORM", "TRMD AUTO"),
    "rs-scope": ("TRIG:MODE NORM", "TRIG:MODE AUTO"),
    "redpitaya": ("*CLS", "*CLS"),
    "mso": ("TRIG:A:MODE NORM", "TRIG:A:MODE AUTO"),
}
EXTERNAL = ("TRIG:SOUR EXT", "TRIG:SOUR IMM")
START = {"infiniivision": "DIG", "infiniium": "DIG", "mso": "ACQ:STATE 1", "rs-scope": "SING"}
START |= {"siglent-sds": "TRIG:MODE SING", "rigol-ds": "SING", "lecroy": "TRMD SINGLE"}
START |= {"redpitaya": "ACQ:START"}
every_driver = pytest.mark.parametrize("family", DRIVERS)


@pytest.fixture(params=[Vxi11Server, HislipServer], ids=["vxi11", "hislip"])
def listen(request, monkeypatch):
    # pyvisa-py rests for 0.1 s in each device clear, for a network that is not here.
    monkeypatch.setattr("pyvisa_py.protocols.hislip.time", SimpleNamespace(sleep=lambda _: None))

    def started(device, **link):
        server = request.param(device, **link)
        request.addfinalizer(server.close)
        return server

    return started


def configure(instrument):
    if instrument.takes_records:
        instrument.configure(samples=SAMPLES)
    else:
        instrument.configure(span=20e6, rbw=100e3, averages=1)


@contextmanager
def impatient(instrument):
    """The wait for a measurement is short. The others stay long, for a busy computer."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("_measure", "_complete"):
            usual = getattr(instrument, name)
            patch.setattr(instrument, name, partial(hurried, usual))
        yield


def hurried(wait_for, command, wait):
    return wait_for(command, TIMEOUT if re.search("INIT|DIG|ACQ|SING", command) else wait)


def values(capture):
    return capture.samples if hasattr(capture, "samples") else capture.power_dbm


def assert_captures(instrument, device):
    captured = values(instrument.capture())
    if hasattr(instrument.settings, "rbw"):  # an R&S twin's levels are 3 dB higher
        captured = captured - captured[0] + device.drawn[0][0]
    drawn = device.drawn[0][: len(captured)]
    np.testing.assert_allclose(captured, drawn, atol=max(device.rounding, 2e-5))
    assert not device._personality.state["armed"]


@every_driver
def test_a_capture_equals_the_one_in_process_and_the_panel_is_unlocked(rigged, listen, family):
    server, captured = listen(rigged(family, max_samples=SAMPLES)), []
    for resource in (server.address, rigged(family, max_samples=SAMPLES)):
        with connect(resource) as instrument:
            configure(instrument)
            captured.append([values(instrument.capture())])
            if instrument.takes_records and instrument.takes_sweeps:
                instrument.configure(span=20e6, rbw=100e3, averages=1)
                captured[-1].append(values(instrument.capture()))
    assert instrument.driver == family
    for remote, near in zip(*captured, strict=True):
        np.testing.assert_array_equal(remote, near)
    assert server.local


@every_driver
def test_a_blocked_parser_a_timeout_and_ctrl_c_all_leave_it_usable(rigged, listen, family):
    def interrupt(done, total):
        raise KeyboardInterrupt

    device = rigged(family, max_samples=SAMPLES)
    never, at_once = TRIGGER.get(family, EXTERNAL)
    single = "ACQ:STOPAFTER SEQ;:" * (family == "mso")
    device.panel.write(f"{never};:{single}{START.get(family, 'INIT')};*WAI")
    assert device._personality.blocked
    with connect(listen(device).address) as instrument:
        device.panel.write(at_once)
        configure(instrument)
        assert_captures(instrument, device)

        device.panel.write(never)
        device.swallow("ACQ:TRig NOW", times=1)  # a Red Pitaya has no panel on which to prevent it
        with impatient(instrument), pytest.raises(LinkError, match="trigger"):
            instrument.capture()
        device.panel.write(at_once)
        assert_captures(instrument, device)

        with pytest.raises(KeyboardInterrupt):
            instrument.capture(interrupt)
        assert_captures(instrument, device)


@every_driver
def test_a_slow_link(rigged, listen, family):
    device = rigged(family, max_samples=SAMPLES)
    with connect(listen(device, pause=0.003).address) as instrument:
        configure(instrument)
        assert_captures(instrument, device)


def test_a_block_may_take_many_times_the_timeout(rigged, listen):
    """Over VXI-11, pyvisa-py 0.8 lets the timeout of one long read run out far too early."""
    device = rigged()
    with connect(listen(device, packet=4096, pause=0.005).address) as analyzer:
        analyzer.configure(samples=2**16)  # 128 packets
        analyzer._link.timeout = 1.0
        np.testing.assert_array_equal(analyzer.capture().samples, device.drawn[0])


def test_ctrl_c_in_the_middle_of_a_block(rigged, listen, monkeypatch):
    def interrupt(done, total):
        assert done < total
        raise KeyboardInterrupt

    monkeypatch.setattr("dshlab.instruments.blocks.CHUNK", 4096)
    device = rigged()
    with connect(listen(device).address) as analyzer:
        configure(analyzer)
        with pytest.raises(KeyboardInterrupt):
            analyzer.capture(interrupt)
        assert_captures(analyzer, device)


def test_a_second_ctrl_c_does_not_leave_the_parser_blocked(rigged, listen, monkeypatch):
    def interrupt():
        monkeypatch.setattr(scope._link, "reopen", reopen)
        raise KeyboardInterrupt

    device = rigged("infiniium")
    with connect(listen(device).address) as scope:
        configure(scope)
        device.panel.write("TRIG:SWE TRIG")
        reopen = scope._link.reopen
        monkeypatch.setattr(scope._link, "reopen", interrupt)
        with impatient(scope), pytest.raises(KeyboardInterrupt):
            scope.capture()
        assert device._personality.blocked
    assert not device._personality.blocked
    assert device._personality.state["running"]


def test_standard_output_holds_the_json_alone(rigged, listen, run):
    address = listen(rigged(), packet=2**16).address
    outcome = run("live", address, "--samples", "16k", "--delay", "2us", "--captures", 1, "--json")
    assert json.loads(outcome.stdout)["live"]["captures"] == 1
