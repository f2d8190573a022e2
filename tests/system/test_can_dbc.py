"""Other people's DBC files, with cantools as the judge of what the frames say."""

import math

import can
import cantools
import numpy as np
import pytest

SEA = """device = "wavestar"
duration = 2
sea = { kind = "regular", height = 0.05, period = 1.4, ramp = 0.3 }
step = 0.01
bridge = { timeout = 60, start_timeout = 90, stale_after = 60 }
"""
GEAR = 5
# Answers the first frame with a Demand of -2 N m.
NODE = r"""exec 3<>/dev/tcp/${WAVETANK_SLCAN/://}
read -rd $'\r' <&3 && printf 't005238FF\r' >&3 && cat <&3 >/dev/null"""

DRIVE = f"""
[can.send.Axis0_Heartbeat]
Axis_State = 8
[can.send.Axis0_Get_Encoder_Estimates]
Pos_Estimate = {{ signal = "arm.position", scale = {GEAR} }}
Vel_Estimate = {{ signal = "arm.velocity", scale = {GEAR} }}
[can.receive.Axis0_Set_Input_Torque]
Input_Torque = {{ signal = "arm.pto", scale = {1 / GEAR} }}
"""


def logged(path, dbc, name):
    """The values of each frame of one message in a candump log."""
    message = dbc.get_message_by_name(name)
    with can.CanutilsLogReader(path) as log:
        own = [frame for frame in log if frame.arbitration_id == message.frame_id]
    assert {frame.is_extended_id for frame in own} == {message.is_extended_frame}
    return [message.decode(frame.data, decode_choices=False) for frame in own]


def column(rows, name):
    return np.array([row[name] for row in rows])


@pytest.mark.parametrize("link", ["--can vcan0", "--slcan listen:0"])
def test_the_tank_stands_in_for_the_motor_drive(bench, shared, link):
    path = shared / "data/can/odrive-cansimple.dbc"
    bench.write("drive.toml", f"{SEA}[can]\nbitrate = 250000\ndbc = '{path}'{DRIVE}")
    master = f"""\"$PYTHON" "$NODES/drive_master.py" '{path}' 1.5"""
    script = f"wavetank run drive.toml --realtime --out out {link} --can-log bus.log -- {master}"
    bench.shell(script, vcan="vcan" in link)
    run, dbc, log = bench.results("out"), cantools.database.load_file(path), bench.folder / "bus.log"
    trace = run.trace

    # The plant is held at its start, with frames at their true rate, until the program has started.
    estimates = logged(log, dbc, "Axis0_Get_Encoder_Estimates")
    repeats = len(estimates) - 201
    for theirs, ours in [("Pos_Estimate", "arm.position"), ("Vel_Estimate", "arm.velocity")]:
        assert column(estimates, theirs)[repeats:] == pytest.approx(trace[ours] * GEAR / math.tau, rel=1e-6)
    assert len(logged(log, dbc, "Axis0_Heartbeat")) == (repeats + 200) // 10 + 1

    # However late a busy machine makes the commands, each force is one that was asked for.
    torques = GEAR * column(logged(log, dbc, "Axis0_Set_Input_Torque"), "Input_Torque")
    applied = trace["arm.pto"][1:]
    assert np.isclose(applied[:, None], torques, rtol=1e-12, atol=0).any(axis=1).all()
    assert np.any(applied != 0) and run.summary["link"]["foreign"] > 0


def broadcast(bench, shared, name, send):
    """Runs a scenario that sends from one of the sample files, to which a command is added."""
    text = (shared / "data/can" / name).read_text()
    demand = 'BO_ 5 Demand: 2 Vector__XXX\n SG_ Torque : 0|16@1- (0.01,0) [0|0] "Nm" Vector__XXX\n\n'
    bench.write(name, text.replace("\nBO_ ", f"\n{demand}BO_ ", 1))
    scenario = SEA.replace("duration = 2", "duration = 0.7")
    bench.write("own.toml", f"{scenario}[can]\ndbc = '{name}'\nreceive.Demand.Torque = 'arm.pto'\n{send}")
    bench.write("node", NODE)
    bench.shell("wavetank run own.toml --realtime --out out --slcan listen:0 --can-log bus.log -- bash node")
    run, dbc = bench.results("out"), cantools.database.load_file(bench.folder / name)
    assert set(run.trace["arm.pto"][1:]) == {-2.0}
    return run, lambda message: logged(bench.folder / "bus.log", dbc, message)


def test_motorola_signed_and_saturating(bench, shared):
    send = """[can.send.ExampleMessage]
    Temperature = { signal = "arm.velocity", unit = "rad/s", scale = 200, offset = 250 }
    Enable = 1"""
    run, sent = broadcast(bench, shared, "motohawk.dbc", send)
    wanted = 250 + 200 * run.trace["arm.velocity"]
    rows, held = sent("ExampleMessage")[-71:], np.clip(wanted, 229.52, 270.47)
    assert column(rows, "Temperature") == pytest.approx(held, abs=0.00501)
    assert set(column(rows, "Enable")) == {1}
    assert run.summary["link"]["saturated"] == np.sum(held != wanted) > 0


def test_floats_of_both_sizes(bench, shared):
    send = """[can.send]
    Message1.Signal1 = { signal = "arm.position", unit = "rad" }
    Message2.Signal2 = { signal = "arm.velocity", unit = "deg/s" }"""
    run, sent = broadcast(bench, shared, "floating_point.dbc", send)
    assert list(column(sent("Message1"), "Signal1")[-71:]) == list(run.trace["arm.position"])
    assert column(sent("Message2"), "Signal2")[-71:] == pytest.approx(
        np.degrees(run.trace["arm.velocity"]), rel=1e-6
    )


def test_multiplexed_with_an_extended_identifier(bench, shared):
    send = """[can.send.Message1]
    BIT_L = { signal = "arm.velocity", unit = "rad/s", offset = 0.5 }
    BIT_K = 1"""
    run, sent = broadcast(bench, shared, "multiplex.dbc", send)
    rows = sent("Message1")[-71:]
    assert {(row["Multiplexor"], row["BIT_K"]) for row in rows} == {(24, 1)}
    assert list(column(rows, "BIT_L")) == list(run.trace["arm.velocity"] > 0)
    assert set(column(rows, "BIT_L")) == {0, 1}
