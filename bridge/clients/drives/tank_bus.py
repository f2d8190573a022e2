"""The CAN bus that the tank names in the environment of a program that it starts."""

import os

import can


def open_bus() -> can.BusABC:
    if interface := os.environ.get("WAVETANK_CAN"):
        return can.Bus(interface, "socketcan")
    place = os.environ["WAVETANK_SLCAN"]
    return can.Bus(f"socket://{place}" if ":" in place else place, "slcan", sleep_after_open=0)
