"""can_pi.py behind cannelloni's datagrams: tunnel_pi.py DBC DAMPING STIFFNESS [OWN_PORT]

With a port of its own it acts as the real program does, which says nothing until it has a frame to send.
"""

import os
import socket
import struct
import sys
from collections import deque

import can
import cantools
from can_pi import serve

EXTENDED, FD = 1 << 31, 0x80


class Tunnel:
    def __init__(self, port):
        address, tank_port = os.environ["WAVETANK_CANNELLONI"].split(":")
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", port))
        self.socket.connect((address, int(tank_port)))
        self.frames, self.sequence = deque(), 0
        if not port:
            self.send()

    def send(self, *frames):
        datagram = struct.pack(">BBBH", 2, 0, self.sequence % 256, len(frames))
        for frame in frames:
            length = [frame.dlc | FD, 0] if frame.is_fd else [frame.dlc]
            word = frame.arbitration_id | EXTENDED * frame.is_extended_id
            datagram += struct.pack(">I", word) + bytes(length) + frame.data
        self.socket.send(datagram)
        self.sequence += 1

    def recv(self, timeout):
        self.socket.settimeout(timeout)
        while not self.frames:
            datagram = self.socket.recv(1500)
            version, opcode, _, count = struct.unpack_from(">BBBH", datagram)
            at = 5
            for _ in range(count):
                word, length = struct.unpack_from(">IB", datagram, at)
                start = at + (6 if length & FD else 5)
                at = start + (length & ~FD)
                flags = {"is_extended_id": word >= EXTENDED, "is_fd": length >= FD}
                self.frames.append(
                    can.Message(arbitration_id=word & ~EXTENDED, data=datagram[start:at], **flags)
                )
            assert (version, opcode, at) == (2, 0, len(datagram))
        return self.frames.popleft()


dbc, damping, stiffness, *port = sys.argv[1:]
serve(Tunnel(int(*port)), cantools.database.load_file(dbc), float(damping), float(stiffness))
