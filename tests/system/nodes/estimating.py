"""Answers with no force, and with its first sensor times 1, 2, 3... as the estimates: estimating.py DBC"""

import sys

import cantools
from can_pi import open_bus, pack, samples, value_names

dbc = cantools.database.load_file(sys.argv[1])
commands = [message for message in dbc.messages if "Controller" in message.senders]
estimates = [name for name in value_names(commands) if name.endswith("_estimate")]
first = value_names(dbc.messages)[0]

with open_bus() as bus:
    for sample in samples(bus, dbc):
        sample |= {name: times * sample[first] for times, name in enumerate(estimates, 1)}
        for message in commands:
            bus.send(pack(message, sample))
