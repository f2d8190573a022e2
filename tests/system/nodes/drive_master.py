"""A damper written for the motor drive, which knows nothing of the tank: drive_master.py DBC DAMPING

The damping is in N m for each rev/s of the motor.
"""

import sys

import can
import cantools
from can_pi import open_bus

dbc, damping = cantools.database.load_file(sys.argv[1]), float(sys.argv[2])


def send(name, **values):
    message = dbc.get_message_by_name(name)
    bus.send(can.Message(arbitration_id=message.frame_id, is_extended_id=False, data=message.encode(values)))


with open_bus() as bus:
    is_armed = False
    for frame in bus:
        values = dbc.decode_message(frame.arbitration_id, frame.data)
        if "Axis_State" in values:
            is_armed = values["Axis_State"] == "CLOSED_LOOP_CONTROL" and values["Axis_Error"] == "NONE"
            send("Axis0_Set_Axis_State", Axis_Requested_State="CLOSED_LOOP_CONTROL")
            send("Axis1_Set_Input_Torque", Input_Torque=1000)
        elif is_armed:
            send("Axis0_Set_Input_Torque", Input_Torque=-damping * values["Vel_Estimate"])
