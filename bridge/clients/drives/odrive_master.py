"""A damper for an ODrive, which arms it and recovers from its errors. It knows nothing of the tank.

It needs python-can, cantools and, for SLCAN, pyserial. odrive.toml says how to run it.
"""

import argparse
import sys

import can
import cantools
from cantools.database.can import Database
from tank_bus import open_bus

CLOSED_LOOP_CONTROL = 8
PATIENCE = 30.0  # seconds of silence


def serve(bus: can.BusABC, dbc: Database, damping: float) -> None:
    def send(name: str, is_remote: bool = False, **values: float) -> None:
        message = dbc.get_message_by_name(f"Axis0_{name}")
        data = b"" if is_remote else message.encode(values)
        bus.send(
            can.Message(
                arbitration_id=message.frame_id, is_extended_id=False, is_remote_frame=is_remote, data=data
            )
        )

    known = {message.frame_id: message for message in dbc.messages}
    while frame := bus.recv(PATIENCE):
        if frame.is_error_frame or frame.is_remote_frame or frame.arbitration_id not in known:
            continue
        values = known[frame.arbitration_id].decode_simple(bytes(frame.data), decode_choices=False)
        match values:
            case {"Vel_Estimate": float(velocity)}:
                send("Set_Input_Torque", Input_Torque=-damping * velocity)
            case {"Motor_Error": int(error)}:
                print(f"clearing the motor error 0x{error:X}", file=sys.stderr)
                send("Clear_Errors")
            case {"Axis_Error": error} if error:
                send("Get_Motor_Error", is_remote=True)
            case {"Axis_State": state} if state != CLOSED_LOOP_CONTROL:
                send("Set_Axis_State", Axis_Requested_State=CLOSED_LOOP_CONTROL)
    sys.exit(f"the drive has been silent for {PATIENCE} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dbc")
    parser.add_argument("--damping", type=float, default=1.5, help="N m for each rev/s of the motor")
    options = parser.parse_args()
    database = cantools.database.load_file(options.dbc)
    assert isinstance(database, Database)
    with open_bus() as opened:
        serve(opened, database, options.damping)
