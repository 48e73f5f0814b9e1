"""The swept drivers and the link, against habits that owners and guides report of real units."""

import time
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pytest
import pyvisa
from dshlab.instruments import InstrumentError, LinkError, connect
from dshlab.instruments.conversation import PAUSE

QUICK = {"span": 20e6, "rbw": 100e3, "averages": 1}
UNANSWERED_BY_A_DSA815 = [":TRAC1:MODE?", ":SWE:POIN?", ":DISP:WIND:TRAC:Y:RLEV?"]
TIMEOUT = 0.3  # s


def silence(reply):
    return []


def assert_sweeps(analyzer, device):
    levels = analyzer.capture().power_dbm
    offset = 3.0103 * analyzer.driver.startswith("fs")  # R&S takes its volts as RMS
    np.testing.assert_allclose(levels - offset, device.drawn[0], atol=1e-4)


def play(device, identity):
    device.rig("*IDN?", lambda _: [f"{identity},0,1\n".encode()], times=-1)


@pytest.mark.parametrize("query", UNANSWERED_BY_A_DSA815)
def test_a_dsa815_leaves_these_unanswered_and_its_socket_then_hangs(rigged, served, query):
    device = rigged("rigol")
    with pytest.raises(pyvisa.VisaIOError):
        device.panel.query(query)
    address = served(device)
    with pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n") as socket:
        assert "DSA815" in socket.query("*IDN?")
        socket.timeout = 100
        with pytest.raises(pyvisa.VisaIOError):
            socket.query(query)
    with pytest.raises(LinkError, match=r"ends in INSTR.*Rigol"):
        connect(address, timeout=0.05)


def test_a_dsa815_is_asked_only_what_it_answers(rigged, served):
    device = rigged("rigol")
    with connect(served(device), reset=True) as analyzer:
        settings = analyzer.configure(**QUICK, reference_level=-5, attenuation=20)
        device.panel.write(":TRAC1:MODE MAXH")  # which cannot be read back
        assert_sweeps(analyzer, device)
        assert_sweeps(analyzer, device)
    assert (settings.points, settings.reference_level, settings.notes) == (601, -5, ())
    assert not [m for m in device.heard if "MODE?" in m or "POIN" in m or "WIND" in m]
    assert ":INIT:IMM;*OPC?" in device.heard


@pytest.mark.parametrize(
    ("family", "queries"),
    [
        ("rigol-rsa", [":TRAC1:MODE?", ":SWE:POIN?", ":DISP:WIND:TRAC:Y:RLEV?", ":SYST:ERR?"]),
        ("siglent", [":TRAC1:MODE?", ":UNIT:POW?", ":FILT:TYPE?", ":INIT:CONT?", ":BWID:VID?"]),
        ("fsw", ["SWE:DUR?", "STAT:QUES:POW:EVEN?", "STAT:QUES:POW:COND?", "INP:ATT?"]),
        ("x-series", [":BAND:SHAP?", ":STAT:QUES:INT:COND?"]),
    ],
)
def test_an_unanswered_check_is_asked_once_and_noted(rigged, family, queries):
    device = rigged(family)
    for query in queries:
        device.rig(query, silence, times=-1)
    with connect(device) as analyzer:
        analyzer.configure(**QUICK, reference_level=-30)
        assert_sweeps(analyzer, device)
        metadata = analyzer.capture().metadata
    assert metadata["overload"]  # from the trace, where the registers do not tell
    assert len(metadata["settings"]["notes"]) == len(queries)
    for query in queries:
        assert device.heard.count(query) == 1
        assert any(query in note for note in metadata["settings"]["notes"])
    assert device.panel.query("INITIATE:CONTINUOUS?") == "1"


def test_a_check_that_is_answered_late_once_spoils_nothing(rigged, served):
    def late(reply):
        time.sleep(1.5 * TIMEOUT)
        yield reply

    device = rigged("esa")
    with connect(served(device)) as analyzer:
        analyzer.configure(**QUICK)
        device.rig(":POW:ATT?", late)
        analyzer._impatient = lambda: shortened(analyzer._link)
        assert_sweeps(analyzer, device)
        assert any(":POW:ATT?" in note for note in analyzer.settings.notes)
        assert analyzer.settings.attenuation == 10
        assert_sweeps(analyzer, device)
        assert not any(":POW:ATT?" in note for note in analyzer.settings.notes)


@contextmanager
def shortened(link):
    usual, link.timeout = link.timeout, TIMEOUT
    try:
        yield
    finally:
        link.timeout = usual


def test_odd_forms_of_an_answer(rigged):
    device = rigged("rigol-rsa")
    device.rig(":TRAC1:MODE?", lambda reply: [b";", reply], times=-1)
    device.rig(":DISP:WIND:TRAC:Y:RLEV?", lambda _: [b"-3 dBm\n"], times=-1)
    device.rig(":POW:ATT?", lambda _: [b"match fail\n"], times=-1)
    for start in ("*IDN?", ":FREQ", ":TRAC:DATA?"):  # an RSA5065N ended no reply with a newline
        device.rig(start, lambda reply: [reply.rstrip()] if reply else [], times=-1)
    with connect(device) as analyzer:
        settings = analyzer.configure(**QUICK)
        assert_sweeps(analyzer, device)
    assert (settings.reference_level, settings.attenuation) == (-3, None)


def test_a_unit_with_a_prefix_is_not_dropped(rigged):
    device = rigged("siglent")
    device.rig(":FREQ:SPAN?", lambda _: [b"20 MHz\n"], times=-1)
    with connect(device) as analyzer, pytest.raises(InstrumentError, match="not a number"):
        analyzer.configure(**QUICK)


def test_an_error_without_a_code_is_a_refusal(rigged):
    device = rigged("rigol-rsa")
    assert device.panel.query(":ABOR;:SYST:ERR?") == "match fail"
    del device._personality._handlers["UNIT:POWer"]
    with connect(device) as analyzer, pytest.raises(InstrumentError, match="DBM: match fail"):
        analyzer.configure(**QUICK)


def test_a_rigol_rsa_gets_time_for_each_command(rigged, monkeypatch):
    monkeypatch.setattr("dshlab.instruments.link.time", time)
    with connect(rigged("rigol-rsa")) as analyzer:
        times, write = [], analyzer._link._session.write
        monkeypatch.setattr(
            analyzer._link._session,
            "write",
            lambda *a, **k: (times.append(time.perf_counter()), write(*a, **k)),
        )
        analyzer._send(":UNIT:POW DBM")
        assert [later - first > 0.9 * PAUSE for first, later in pairwise(times)] == [True]


def test_recovery_waits_for_a_sweep_that_cannot_be_aborted(rigged, monkeypatch):
    def interrupt(reply):
        raise KeyboardInterrupt

    device, waits = rigged("rigol"), []
    device.rig(":SWE:TIME?", lambda _: [b"5\n"], times=-1)
    device.rig(":INIT:IMM", interrupt)
    with connect(device) as analyzer:
        analyzer.configure(**QUICK)
        monkeypatch.setattr(analyzer, "_restart", lambda: waits.append(analyzer._link.timeout))
        with pytest.raises(KeyboardInterrupt):
            analyzer.capture()
    assert waits[0] > 5


def test_noise_floor_extension_outlasts_a_reset_and_is_turned_off(rigged):
    device = rigged("x-series")
    device.panel.write("*RST;:BAND 100e3;:INIT")
    lowered = np.array(device.panel.query_ascii_values(":TRAC? TRACE1")) - device.drawn[0]
    assert lowered.min() == pytest.approx(-10, abs=0.01)
    with connect(device, reset=True) as analyzer:
        analyzer.configure(**QUICK)
        assert_sweeps(analyzer, device)


def test_an_rbw_of_our_own_choice_gives_way_and_the_users_does_not(rigged):
    with connect(rigged("esa")) as analyzer:
        settings = analyzer.configure(span=200e3)
        assert settings.rbw == 1e3
        assert any("1 kHz, not the 100 Hz" in note for note in settings.notes)
        with pytest.raises(InstrumentError, match="refused :BAND:RES 300"):
            analyzer.configure(rbw=300)


def test_a_siglent_takes_a_level_that_needs_more_attenuation_and_one_sweep(rigged):
    device = rigged("siglent")
    device.panel.write(":SWE:COUN 50;:DISP:WIND:TRAC:Y:RLEV -20;:POW:ATT 0")
    with connect(device) as analyzer:
        settings = analyzer.configure(**QUICK, reference_level=5, attenuation=30)
    assert (settings.reference_level, settings.attenuation, settings.notes) == (5, 30, ())
    assert device.panel.query(":SWE:COUN?") == "1"


def test_the_wait_on_an_fsw_covers_its_processing(rigged, monkeypatch):
    device, waits = rigged("fsw"), []
    device.rig("SWE:DUR?", lambda _: [b"60\n"])
    with connect(device) as analyzer:
        analyzer.configure(**QUICK)
        measure = analyzer._measure
        monkeypatch.setattr(analyzer, "_measure", lambda c, w: (waits.append(w), measure(c, w)))
        analyzer.capture()
    assert waits[0] > 120


def test_siglents_telnet_port_gets_advice(rigged, served):
    device = rigged("siglent")
    device.rig("*IDN?", lambda reply: [b"Welcome to the SCPI instrument 'Siglent'\n>>", reply])
    with pytest.raises(InstrumentError, match="port 5025"):
        connect(served(device))


@pytest.mark.parametrize("family", ["siglent", "rigol"])
def test_a_trace_that_is_cut_short_is_not_counted_as_a_shorter_one(rigged, family):
    device = rigged(family)
    end = b"\n" * (family == "rigol")  # whose header tells the length
    device.rig(":TRAC:DATA?", lambda reply: [reply[: reply.index(b",", 4000)], end], times=-1)
    with connect(device) as analyzer, pytest.raises(LinkError):
        analyzer.configure(**QUICK)


def test_a_reply_on_a_stream_is_whole_only_at_its_newline(rigged, served):
    """Some VISA libraries hand over whatever has come so far."""
    with connect(served(rigged())) as analyzer:
        session = analyzer._link._session
        read = session.read_bytes
        session.read_bytes = lambda *_, **options: read(3, **options)
        assert analyzer._link.number("FREQ:CENT?") == 80e6


@pytest.mark.parametrize(
    ("family", "identity", "mode", "shape"),
    [
        ("esa", "Agilent Technologies, E4440A", ":INST:SEL SA", "gaussian"),
        ("fsp", "Rohde&Schwarz,FSL-6", "INST:SEL SAN", "gaussian"),
        ("fsp", "Rohde&Schwarz,FSUP-26", "INST:SEL SAN", "four-pole"),
    ],
)
def test_a_relative_enters_its_swept_mode_and_has_its_own_filters(
    rigged, family, identity, mode, shape
):
    device = rigged(family)
    play(device, identity)
    device._personality._choice("INSTrument:SELect", "mode", "PNOise", "SA", "SAN")
    device._personality.reset()
    with connect(device) as analyzer:
        assert analyzer.configure(span=20e6, rbw=300e3, averages=1).filter_shape == shape
        assert_sweeps(analyzer, device)
    assert mode in device.heard
