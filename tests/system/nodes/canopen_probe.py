"""Tries a drive with the canopen package's own ways: canopen_probe.py EDS SYNCS

It checks the EDS against the node, runs a PI law for SYNCS periods, and on the way loses its heartbeat once.
"""

import queue
import sys
import time
from pathlib import Path

import canopen

sys.path.append(str(Path(__file__).parents[3] / "bridge/clients/drives"))
from tank_bus import open_bus

PATIENCE = 60


def variables(node):
    for entry in node.object_dictionary.values():
        if entry.index >= 0x1000:
            yield from entry.values() if hasattr(entry, "values") else [entry]


def abort_code(action):
    try:
        action()
    except canopen.SdoAbortedError as error:
        return error.code


network = canopen.Network(open_bus())
network.NOTIFIER_CYCLE = 0.05
with network.connect():
    node = network.add_node(canopen.BaseNode402(3, sys.argv[1]))
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    for name in ("SWITCH_OP_MODE", "SWITCH_STATE_FINAL", "SWITCH_STATE_SINGLE", "CHECK_TPDO"):
        setattr(node, f"TIMEOUT_{name}", PATIENCE)

    for variable in variables(node):
        if variable.index != 0x1003 and not variable.name.startswith("arm_"):
            value = variable.decode_raw(node.sdo.upload(variable.index, variable.subindex))
            assert value == variable.default, variable
    node.sdo[0x6403].raw = "a name in four segments"
    assert node.sdo[0x6403].raw == "a name in four segments"
    assert abort_code(lambda: node.sdo.upload(0x5555, 0)) == 0x06020000
    assert abort_code(lambda: node.sdo.download(0x6041, 0, b"\0\0")) == 0x06010002

    node.nmt.state = "PRE-OPERATIONAL"
    node.pdo.read()
    for pdo, names in [
        (node.tpdo[2], ["arm_position", "Velocity actual value"]),
        (node.rpdo[2], ["Target torque"]),
    ]:
        pdo.clear()
        for name in names:
            pdo.add_variable(name)
        pdo.trans_type = 1
    node.pdo.save()
    node.setup_402_state_machine()
    samples, errors = queue.SimpleQueue(), queue.SimpleQueue()
    node.tpdo[2].add_callback(lambda pdo: samples.put((pdo[0].raw, pdo[1].raw / 1e6)))
    node.emcy.add_callback(lambda error: errors.put(error.code))
    node.nmt.state = "OPERATIONAL"
    node.op_mode = "CYCLIC SYNCHRONOUS TORQUE"
    node.state = "OPERATION ENABLED"

    for sync in range(int(sys.argv[2])):
        if sync == 100:
            node.sdo[0x1016][1].raw = 0x7F << 16 | 20
            network.send_message(0x77F, b"\x05")
            assert errors.get(timeout=PATIENCE) == 0x8130
            while node.state != "FAULT":
                time.sleep(0.001)
            node.reset_from_fault()
            assert (errors.get(timeout=PATIENCE), node.state) == (0, "OPERATION ENABLED")
        network.sync.transmit()
        position, velocity = samples.get(timeout=PATIENCE)
        node.rpdo[2][0].raw = round((24 * position - 8 * velocity) * 100)
        node.rpdo[2].transmit()
