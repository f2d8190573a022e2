"""A CANopen master for one CiA 402 drive: a PI law in cyclic synchronous torque, with fault handling.

It needs the packages canopen and, for SLCAN, pyserial.

    wavetank export eds wavestar-canopen --out drive.eds
    wavetank suite drive-acceptance --slcan listen:0 -- python3 canopen_master.py drive.eds
"""

import argparse
import queue
import sys
import threading
import time
from typing import Any

import canopen
from tank_bus import open_bus

POSITION, VELOCITY, TARGET_TORQUE, RATED_TORQUE = 0x6064, 0x606C, 0x6071, 0x6076
CYCLE_PERIOD, COUNTS_PER_UNIT = 0x1006, 0x3001
BOOT_UP, STOPPED = 0, 4

PATIENCE = 20.0  # wall seconds for an answer that is sure to come, on a busy machine
RETRY_AFTER = 0.5  # seconds in Fault before a reset
MOST_RESETS = 3  # after these the drive stays off
LARGEST_JUMP = 0.05  # rad or m in one period, beyond which the encoder is not believed


class Master:
    """Counts time in SYNC periods, so it acts the same in lockstep and in real time."""

    def __init__(self, network: canopen.Network, options: argparse.Namespace) -> None:
        self.network, self.options = network, options
        self.node = canopen.BaseNode402(options.node, options.eds)
        network.add_node(self.node)
        self.node.sdo.RESPONSE_TIMEOUT = PATIENCE
        for name in ("SWITCH_OP_MODE", "SWITCH_STATE_FINAL", "SWITCH_STATE_SINGLE", "CHECK_TPDO"):
            setattr(self.node, f"TIMEOUT_{name}", PATIENCE)
        self.samples: queue.SimpleQueue[tuple[int, int] | None] = queue.SimpleQueue()
        self.has_booted, self.is_over = threading.Event(), threading.Event()
        self.node.nmt.add_heartbeat_callback(self.on_heartbeat)
        self.node.emcy.add_callback(lambda error: print(f"EMCY {error}", file=sys.stderr))
        self.node.tpdo[3].add_callback(lambda pdo: self.samples.put((pdo[POSITION].raw, pdo[VELOCITY].raw)))

        self.period = self.node.sdo[CYCLE_PERIOD].raw / 1e6
        self.counts = self.node.sdo[COUNTS_PER_UNIT].raw
        self.torque_count = self.node.sdo[RATED_TORQUE].raw / 1e6
        self.resets, self.faulted_for, self.missed = 0, 0.0, 0
        self.position: float | None = None
        self.trusts_encoder = True

    def on_heartbeat(self, state: int) -> None:
        if state == BOOT_UP:
            self.has_booted.set()
        elif state == STOPPED:  # The tank has nothing left to run.
            self.is_over.set()
            self.samples.put(None)

    def configure(self) -> None:
        """Moves the cyclic data to the third PDO each way, and starts the node."""
        node = self.node
        node.nmt.state = "PRE-OPERATIONAL"
        node.pdo.read()
        cyclic: list[tuple[Any, list[int]]] = [
            (node.tpdo, [VELOCITY, POSITION]),
            (node.rpdo, [TARGET_TORQUE]),
        ]
        for pdos, objects in cyclic:
            pdos[2].enabled = False
            pdos[3].clear()
            for index in objects:
                pdos[3].add_variable(index)
            # The torque acts when it arrives. In real time, waiting for a SYNC would delay it by a period.
            pdos[3].trans_type, pdos[3].enabled = 1 if pdos is node.tpdo else 255, True
            pdos[2].save()
            pdos[3].save()
        if not node.tpdo_pointers:
            node.setup_pdos(upload=False)
        node.sdo["Modes of operation"].raw = 10
        self.has_booted.clear()
        node.nmt.state = "OPERATIONAL"
        node.tpdo[1].wait_for_reception(PATIENCE)

    def enable(self) -> None:
        self.node.sdo[TARGET_TORQUE].raw = 0
        if self.trusts_encoder and not self.node.is_faulted():
            self.node.state = "OPERATION ENABLED"

    def supervise(self) -> None:
        """Resets a fault after a pause, but not for ever."""
        self.faulted_for = self.faulted_for + self.period if self.node.is_faulted() else 0.0
        if self.faulted_for >= RETRY_AFTER and self.resets < MOST_RESETS:
            self.resets, self.faulted_for = self.resets + 1, 0.0
            for controlword in (0x00, 0x80):  # By SDO, so that the statusword is up to date afterwards.
                self.node.sdo["Controlword"].raw = controlword
            self.node.sdo["Statusword"].read()
            self.enable()

    def control(self, position: float, velocity: float) -> None:
        if self.position is not None and abs(position - self.position) > LARGEST_JUMP * (1 + self.missed):
            self.trusts_encoder = False
            self.node.controlword = 0x00  # Disable voltage.
        self.position = position
        force = -self.options.damping * velocity - self.options.stiffness * position
        torque = max(-32767, min(32767, round(force / self.torque_count))) if self.trusts_encoder else 0
        self.node.rpdo[3][TARGET_TORQUE].raw = torque
        self.node.rpdo[3].transmit()

    def next_sample(self) -> tuple[int, int] | None:
        """The TPDO that answers a SYNC. A drive that missed the last one is not waited for long."""
        while not self.samples.empty():
            self.samples.get()
        self.network.sync.transmit()
        try:
            return self.samples.get(timeout=self.period if self.missed or self.options.realtime else 1.0)
        except queue.Empty:
            return None

    def run(self) -> None:
        self.configure()
        self.enable()
        due = time.monotonic()
        while not self.is_over.is_set():
            if self.has_booted.is_set():
                self.configure()
                self.enable()
            if sample := self.next_sample():
                self.control(sample[0] / self.counts, sample[1] / self.counts)
                self.supervise()
            self.missed = 0 if sample else self.missed + 1
            if self.options.realtime:
                due = max(due + self.period, time.monotonic())
                time.sleep(max(0.0, due - time.monotonic()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("eds")
    parser.add_argument("--node", type=int, default=3)
    parser.add_argument("--damping", type=float, default=8.0)
    parser.add_argument("--stiffness", type=float, default=-24.0)
    parser.add_argument("--realtime", action="store_true", help="send SYNC by the wall clock")
    options = parser.parse_args()
    network = canopen.Network(open_bus())
    network.NOTIFIER_CYCLE = 0.05
    with network.connect():
        Master(network, options).run()


if __name__ == "__main__":
    main()
