"""An 80 MB block over a loopback socket, against pyvisa's own `query_binary_values`."""

import multiprocessing
import socket
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import pyvisa
from dshlab.instruments.blocks import header
from dshlab.instruments.link import Link
from timing import all_times, show_ratio

COUNT = 20_000_000  # float32


def values() -> np.ndarray[Any, Any]:
    return np.random.default_rng(1).standard_normal(COUNT, np.float32)


def serve(pipe: Connection) -> None:
    """Answers DATA? with the block and anything else with 1, in a process of its own."""
    block = header(4 * COUNT) + values().astype("<f4").tobytes() + b"\n"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        pipe.send(listener.getsockname()[1])
        while True:
            client = listener.accept()[0]
            with client, client.makefile("rb") as lines:
                for line in lines:
                    client.sendall(block if line == b"DATA?\n" else b"1\n")


def main() -> None:
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    server = context.Process(target=serve, args=(far,), daemon=True)
    server.start()
    manager, address = pyvisa.ResourceManager("@py"), f"TCPIP::127.0.0.1::{near.recv()}::SOCKET"
    received = {}

    def ours() -> None:
        link = Link(manager, address, address, timeout=60)
        received["ours"] = np.empty(COUNT, "<f4")
        link.fill("DATA?", received["ours"])
        link.close()

    def theirs() -> None:
        resource: Any = manager.open_resource(
            address, read_termination="\n", write_termination="\n", timeout=60_000
        )
        # At its fastest: the default container, a list, is slower.
        received["theirs"] = resource.query_binary_values("DATA?", container=np.ndarray)
        resource.close()

    try:
        mine, rival = all_times(ours, theirs)
    finally:
        server.terminate()
    for array in received.values():
        np.testing.assert_array_equal(array, values())
    show_ratio("80 MB over loopback, against query_binary_values", mine, rival, target=5)


if __name__ == "__main__":
    main()
