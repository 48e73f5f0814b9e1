"""What transports.py uses of pyvisa-py's insides. If one of these fails, they have changed."""

import inspect
from pathlib import Path
from types import SimpleNamespace

import pytest
import pyvisa
import pyvisa_py
from dshlab.instruments import connect, transports
from dshlab.instruments.virtual import backend
from lan_servers import HislipServer, Vxi11Server


@pytest.fixture
def opened(rigged, request):
    def open_at(kind):
        server = kind(rigged())
        request.addfinalizer(server.close)
        resource = pyvisa.ResourceManager("@py").open_resource(server.address)
        request.addfinalizer(resource.close)
        return server, resource

    return open_at


@pytest.mark.parametrize("kind", [Vxi11Server, HislipServer])
def test_go_to_local_reaches_the_server(opened, kind):
    server, resource = opened(kind)
    assert transports.go_to_local(resource)
    assert server.local


def test_a_hislip_clear_goes_through_the_method_that_is_replaced(opened):
    server, resource = opened(HislipServer)
    transports.prefer_synchronized_mode(resource)
    resource.clear()
    assert server.overlapped == 0


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("protocols/usbtmc.py", ["usb_dev", "usb_intf", "usb_send_ep", "usb_recv_ep"]),
        ("usb.py", ["interface"]),
        ("gpib.py", ["interface = Gpib("]),
    ],
)
def test_the_usb_and_gpib_clients_have_their_names(module, names):
    """From the source, since these modules load only where there is a driver for the bus."""
    source = (Path(inspect.getfile(pyvisa_py)).parent / module).read_text(encoding="utf-8")
    assert not [name for name in names if f"self.{name}" not in source]


@pytest.fixture
def behind(monkeypatch):
    """Gives the library in this process a client like pyvisa-py's, and no device clear."""

    def install(client):
        monkeypatch.setattr(transports, "_client", lambda resource: client)
        monkeypatch.delattr(backend._Library, "clear")

    return install


def test_usb_is_cleared_when_it_is_blocked_and_returned_to_local(rigged, behind):
    device, requests, states = rigged("infiniivision", max_samples=1024), [], [[1, 0], [2, 1]]

    def control(kind, number, value, interface, length, timeout):
        requests.append((kind, number, value, interface, length))
        if number == 5:
            device._clear()
        return states.pop() if number == 6 else [1]

    behind(
        SimpleNamespace(
            usb_dev=SimpleNamespace(ctrl_transfer=control),
            usb_intf=SimpleNamespace(index=3),
            usb_recv_ep=SimpleNamespace(wMaxPacketSize=64, read=lambda *_: requests.append("read")),
            usb_send_ep=SimpleNamespace(clear_halt=lambda: requests.append("halt")),
        )
    )
    clear, status, local = (0xA1, 5, 0, 3, 1), (0xA1, 6, 0, 3, 2), (0xA1, 161, 0, 3, 1)
    connect(device).close()
    assert requests == [local]
    device.panel.write("TRIG:SWE NORM;:DIG")
    connect(device).close()
    assert requests[1:] == [clear, status, "read", status, "halt", local]


def test_gpib_returns_to_local_through_its_library(rigged, behind):
    calls = []
    behind(SimpleNamespace(ibloc=lambda: calls.append("ibloc")))
    connect(rigged("esa")).close()
    assert calls == ["ibloc"]
