"""The controller's end of wavetank's UDP wire, version 1. It needs only the standard library.

    with Tank() as tank:
        velocity = tank.sensor("heave.velocity")
        for sample in tank:
            tank.send([-20.0 * sample.sensors[velocity]])
    print(tank.summary)

Licence: MIT OR Apache-2.0.
"""

from __future__ import annotations

import contextlib
import json
import os
import select
import socket
import struct
import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

__all__ = ["Sample", "Signal", "Tank", "TankError"]

_MAGIC = b"WTK1"
_HEADER = struct.Struct("<4sHHIId")
_HELLO, _DESCRIBE, _SAMPLE, _COMMAND, _END = range(1, 6)
_HELLO_INTERVAL = 0.05


class TankError(Exception):
    """The tank cannot be reached, has fallen silent, or is not what the controller expects."""


class Signal(NamedTuple):
    """One value of a sample or a command."""

    name: str
    unit: str


class Sample(NamedTuple):
    """The sensors at one controller period. In real time, steps may be skipped."""

    run: int
    step: int
    time: float
    sensors: tuple[float, ...]
    reset: bool
    """This is the first sample seen of its run, so the controller should start afresh."""


class Tank:
    """A connection to a tank. Iterate over it for samples, and answer each with `send`."""

    period: float
    sensors: list[Signal]
    commands: list[Signal]
    summary: dict[str, Any] | None
    """What the tank said at the end, and None before."""

    def __init__(self, address: str | None = None, timeout: float = 30.0) -> None:
        """Say hello until a tank answers; it need not be listening yet.

        `address` is ADDRESS:PORT, or PORT for loopback, and by default $WAVETANK_UDP.
        The client gives up after a silence of `timeout` seconds, now or later.
        """
        self._address = address or os.environ.get("WAVETANK_UDP", "")
        self._timeout = timeout
        self._described = False
        self._newest = self._taken = Sample(-1, -1, 0.0, (), False)
        self._command: bytes | None = None  # the answer to the newest sample, once given
        self.summary = None
        self._socket = _dial(self._address)
        try:
            self._greet()
        except BaseException:
            self.close()
            raise

    def sensor(self, name: str) -> int:
        """The index of a sensor in each sample's `sensors`."""
        names = [signal.name for signal in self.sensors]
        if name not in names:
            raise TankError(f"the tank does not send {name}, only {', '.join(names)}; see [bridge] sensors")
        return names.index(name)

    def __iter__(self) -> Iterator[Sample]:
        """Each new sample until the end; of several that are queued, only the newest."""
        while True:
            heard = time.monotonic()
            while self._newest is self._taken and self.summary is None:
                if self._read(_HELLO_INTERVAL):
                    heard = time.monotonic()
                elif time.monotonic() - heard >= self._timeout:
                    raise TankError(f"the tank at {self._address} has been silent for {self._timeout:g} s")
            while self._read(0.0):
                pass
            if self.summary is not None:
                return
            self._taken = self._newest
            yield self._taken

    def send(self, forces: Iterable[float]) -> None:
        """Answer the sample last received, with one force for each PTO."""
        values, sample = tuple(forces), self._taken
        if len(values) != len(self.commands):
            raise TankError(f"the tank takes {len(self.commands)} forces in a command, not {len(values)}")
        if sample.run < 0:
            raise TankError("there is no sample to answer yet")
        header = _HEADER.pack(_MAGIC, _COMMAND, len(values), sample.run, sample.step, sample.time)
        self._command = header + struct.pack(f"<{len(values)}d", *values)
        self._transmit(self._command)

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()

    def __enter__(self) -> Tank:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _greet(self) -> None:
        began = next_hello = time.monotonic()
        while not self._described:
            now = time.monotonic()
            if now - began >= self._timeout:
                raise TankError(f"no tank answered at {self._address} within {self._timeout:g} s")
            if now >= next_hello:
                self._transmit(_HEADER.pack(_MAGIC, _HELLO, 0, 0, 0, 0.0))
                next_hello = now + _HELLO_INTERVAL
            self._read(_HELLO_INTERVAL)

    def _transmit(self, datagram: bytes) -> None:
        with contextlib.suppress(OSError):  # one more lost datagram
            self._socket.send(datagram)

    def _read(self, wait: float) -> bool:
        """Handle one datagram, and say whether there was one."""
        if wait:
            select.select([self._socket], [], [], wait)
        try:
            datagram = self._socket.recv(65536)
        except OSError:  # nothing is queued, or the tank is not listening yet
            return False
        if len(datagram) < _HEADER.size or not datagram.startswith(_MAGIC):
            return True
        _, kind, count, run, step, simulated = _HEADER.unpack_from(datagram)
        body = datagram[_HEADER.size :]
        if kind == _SAMPLE and self._described and count == len(self.sensors) and len(body) == 8 * count:
            sensors = struct.unpack(f"<{count}d", body)
            self._on_sample(Sample(run, step, simulated, sensors, reset=run > self._taken.run))
        elif kind in (_DESCRIBE, _END) and count == 0:
            try:
                self._on_text(kind, json.loads(body))
            except (ValueError, KeyError, TypeError) as error:
                raise TankError(f"the tank's JSON cannot be read: {error!r}") from error
        return True

    def _on_sample(self, sample: Sample) -> None:
        stamp, newest = (sample.run, sample.step), (self._newest.run, self._newest.step)
        if stamp > newest:
            self._newest, self._command = sample, None
        elif stamp == newest and self._command is not None:
            self._transmit(self._command)

    def _on_text(self, kind: int, content: dict[str, Any]) -> None:
        if kind == _END:
            self.summary = content
        elif not self._described:
            self.period = content["period"]
            self.sensors = [Signal(entry["name"], entry["unit"]) for entry in content["sensors"]]
            self.commands = [Signal(entry["name"], entry["unit"]) for entry in content["commands"]]
            self._described = True


def _dial(address: str) -> socket.socket:
    if not address:
        raise TankError("no tank to talk to: set WAVETANK_UDP to ADDRESS:PORT")
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise TankError(f"not ADDRESS:PORT: {address}")
    try:
        found = socket.getaddrinfo(host.strip("[]") or "127.0.0.1", port, type=socket.SOCK_DGRAM)
        # Like the tank, prefer IPv4 where a name has both kinds of address.
        family, kind, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        connection = socket.socket(family, kind)
        connection.connect(target)
    except OSError as error:
        raise TankError(f"cannot open a socket to {address}: {error}") from error
    connection.setblocking(False)
    return connection
