"""Faults on a real socket end in the right data or a clear error, and the next capture is right."""

import socket
import threading

import numpy as np
import pytest
from dshlab.instruments import InstrumentError, LinkError, connect

import dshlab

FETCH = "TRAC:IQ:DATA:MEM?"
SAMPLES = 2000
HEADER = b"#516000"
TIMEOUT = 0.4  # s


def payload(reply):
    assert reply.startswith(HEADER)
    return reply[len(HEADER) : -1]


@pytest.fixture(params=["socket"])
def open_to(request, served):
    """Connects to a device over a socket, or in process, where a message's end is marked."""

    def opened(device, timeout=10, **settings):
        target = served(device) if request.param == "socket" else device
        instrument = connect(target)
        request.addfinalizer(instrument.close)
        instrument.configure(samples=SAMPLES, **settings)
        instrument._link.timeout = timeout
        return instrument

    return opened


both_transports = pytest.mark.parametrize("open_to", ["socket", "message"], indirect=True)


def assert_captures(instrument, device):
    instrument._link.timeout = 10
    np.testing.assert_array_equal(instrument.capture().samples, device.drawn[0])


@both_transports
@pytest.mark.parametrize(
    "frame",
    [
        pytest.param(lambda data: [HEADER, data, b"\n"], id="plain"),
        pytest.param(lambda data: [HEADER, data, b"\r\n"], id="crlf"),
        pytest.param(lambda data: [b"#(16000)", data, b"\n"], id="parentheses"),
        pytest.param(lambda data: [b"#A0000016000", data, b"\n"], id="hexadecimal"),
        pytest.param(lambda data: [b"#0", data, b"\n"], id="indefinite"),
    ],
)
def test_every_header_with_newlines_inside_and_at_the_end(rigged, open_to, frame):
    data = b"\n1\n\n" * 100 + np.random.default_rng(1).bytes(15598) + b"\n\n"
    device = rigged()
    device.rig(FETCH, lambda _: frame(data))
    analyzer = open_to(device)
    assert analyzer.capture().samples.tobytes() == data
    assert_captures(analyzer, device)


@both_transports
def test_blocks_with_no_final_newline(rigged, open_to):
    device = rigged()
    device.rig(FETCH, lambda reply: [reply[:-1]])
    analyzer = open_to(device)
    assert_captures(analyzer, device)
    # Now that it is known to send none, a last byte of 0x0A can only be data.
    device.rig(FETCH, lambda reply: [reply[:-2], b"\n"])
    assert analyzer.capture().samples.tobytes() == device.drawn[0].tobytes()[:-1] + b"\n"


@both_transports
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda data: [b"#48000", data[:8000], b"\n"], "8000 bytes where 16000"),
        (lambda data: [b"#10\n"], "0 bytes where 16000"),
        (lambda data: [b"#(999999999999)", data], "999999999999 bytes where 16000"),
        (lambda data: [HEADER, data[:9000], b"\n"], "stopped in a block"),
        (lambda data: [HEADER, data[:-1], b"\n"], "a byte short"),
        (lambda data: [HEADER, data, b"more\n"], "longer than its header"),
        (lambda data: [b"#0", data, b"\nmore\n"], "longer than its header"),
        (lambda data: [b"#5x6000", data, b"\n"], "broken block header"),
        (lambda data: [b"0.1,0.2\n"], "where a binary block was due"),
    ],
)
def test_a_broken_block_is_an_error(rigged, open_to, fault, cause):
    device = rigged()
    device.rig(FETCH, lambda reply: fault(payload(reply)))
    analyzer = open_to(device, TIMEOUT if "stopped" in cause else 10)
    with pytest.raises(LinkError, match=cause):
        analyzer.capture()
    assert_captures(analyzer, device)


def test_a_connection_dropped_in_mid_transfer(rigged, open_to):
    def drop(reply):
        yield reply[:9000]
        raise ConnectionResetError

    device = rigged()
    device.rig(FETCH, drop)
    analyzer = open_to(device, TIMEOUT)
    with pytest.raises(LinkError, match="check the"):
        analyzer.capture()
    assert_captures(analyzer, device)


@pytest.mark.parametrize("query", ["TRAC:IQ:SRAT?", FETCH])
def test_a_late_reply_answers_no_later_query(rigged, open_to, query):
    given_up = threading.Event()

    def late(reply):
        given_up.wait(30)
        yield reply

    device = rigged()
    analyzer = open_to(device, TIMEOUT)
    device.rig(query, late)
    with pytest.raises(LinkError, match="did not answer TRAC:IQ"):
        analyzer.capture()
    given_up.set()
    assert_captures(analyzer, device)
    assert analyzer.settings.sample_rate == 32e6


def test_a_refused_query_is_explained_from_the_error_queue(rigged, open_to):
    device = rigged()
    analyzer = open_to(device, TIMEOUT)
    del device._personality._handlers["TRACe#:IQ:BWIDth?"]
    with pytest.raises(LinkError, match=r"did not answer TRAC:IQ:BWID.*Undefined header"):
        analyzer.capture()


def test_the_timeout_grows_with_the_capture(rigged, open_to, monkeypatch):
    analyzer = open_to(rigged(), 1.0, sample_rate=100)
    waits, query = {}, analyzer._link.query

    def spy(text, after=None, wait=None):
        waits[after] = wait
        return query(text, after=after, wait=10)

    monkeypatch.setattr(analyzer._link, "query", spy)
    analyzer.capture()
    assert waits["INIT:IMM;*OPC"] > SAMPLES / 100 + 1


@both_transports
def test_ctrl_c_in_mid_transfer_leaves_it_usable(rigged, open_to, monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr("dshlab.instruments.blocks.CHUNK", 4096)
    device = rigged()
    analyzer = open_to(device)
    with pytest.raises(KeyboardInterrupt):
        analyzer.capture(interrupt)
    assert "ABOR" in device.heard
    assert_captures(analyzer, device)
    analyzer.close()
    assert device.panel.query("INIT:CONT?;:SYST:ERR?") == '1;0,"No error"'


@pytest.mark.parametrize(
    ("family", "start", "command"),
    [
        ("x-series", ":FORM:BORD NORM", ":FORM:BORD "),
        ("fsw", "TRAC:IQ:DATA:FORM IQBL", "TRAC:IQ:DATA:FORM "),
        ("fsw", "TRAC:IQ:DATA:FORM COMP", "TRAC:IQ:DATA:FORM "),
        ("infiniium", ":WAV:BYT MSBF", ":WAV:BYT "),
        ("mso", "DATA:ENCDG RIB", "DATA:ENCDG "),
    ],
)
def test_big_endian_or_block_order_is_changed_or_refused(rigged, open_to, family, start, command):
    device = rigged(family)
    device.panel.write(start)
    instrument = open_to(device)
    np.testing.assert_allclose(instrument.capture().samples, device.drawn[0], atol=1e-5)
    device.panel.write(start)
    device.swallow(command)
    with pytest.raises(InstrumentError, match="would be misread"):
        instrument.capture()


@pytest.mark.parametrize(("family", "asked", "used"), [("rsa", 20e6, 25e6), ("fsv", 1e9, 128e6)])
def test_a_coerced_rate_is_the_one_recorded(rigged, open_to, family, asked, used):
    trace = open_to(rigged(family), sample_rate=asked, center_frequency=78e6).capture()
    z = trace.samples
    assert (trace.sample_rate, len(trace)) == (used, SAMPLES)
    assert np.angle(np.vdot(z[:-1], z[1:])) * used / (2 * np.pi) == pytest.approx(2e6, rel=0.02)
    assert "sample rate" in trace.metadata["settings"]["notes"][0]


def test_overload_reaches_the_result(rigged, open_to):
    trace = open_to(rigged(), reference_level=-8).capture()
    assert "overload" in [notice.code for notice in dshlab.analyze(trace, 2e-6).warnings]


def test_an_unknown_instrument_is_left_alone_unless_a_driver_is_named(rigged, served):
    device = rigged()
    device.rig("*IDN?", lambda _: [b"ACME,Toaster,1,1\n"], times=-1)
    address = served(device)
    with pytest.raises(InstrumentError, match=r"ACME,Toaster.*--driver"):
        connect(address)
    assert device.heard == ["*IDN?"]
    with connect(address, "fsw") as analyzer:
        analyzer.configure(samples=SAMPLES)
        assert_captures(analyzer, device)


@pytest.mark.parametrize("listens", [False, True])
def test_nothing_listening_or_nothing_answering(listens):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"TCPIP::127.0.0.1::{port.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkError, match=address):
            connect(address, timeout=TIMEOUT)


def test_a_capture_that_waits_for_its_trigger_is_aborted_over_a_raw_socket(rigged, open_to):
    device = rigged()
    analyzer = open_to(device, TIMEOUT)
    device.panel.write("TRIG:SOUR EXT")
    with pytest.raises(LinkError, match="free run"):
        analyzer.capture()
    assert not device._personality.state["armed"]
    device.panel.write("TRIG:SOUR IMM")
    assert_captures(analyzer, device)


def test_a_blocked_parser_behind_a_raw_socket_gets_advice(rigged, served):
    device = rigged()
    device.panel.write("TRIG:SOUR EXT;:INIT;*WAI")
    with pytest.raises(LinkError, match="address that ends in INSTR"):
        connect(served(device), timeout=TIMEOUT)


def test_a_reply_without_an_end(rigged, served):
    device = rigged()
    device.rig("*IDN?", lambda _: [b"x" * 10**5])
    with pytest.raises(LinkError, match="without an end"):
        connect(served(device))
