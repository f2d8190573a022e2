"""A PI controller for each PTO, on the default sensors: position, then velocity.

wavetank run SCENARIO -- python3 pi.py [DAMPING [STIFFNESS]]
"""

import sys

from wavetank_client import Tank

damping = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
stiffness = float(sys.argv[2]) if len(sys.argv) > 2 else 0.0

with Tank() as tank:
    if len(tank.sensors) != 2 * len(tank.commands):
        sent = ", ".join(sensor.name for sensor in tank.sensors)
        sys.exit(f"pi.py needs a position and a velocity for each PTO, and the tank sends {sent}")
    for sample in tank:
        states = zip(sample.sensors[0::2], sample.sensors[1::2], strict=True)
        tank.send(-damping * velocity - stiffness * position for position, velocity in states)
