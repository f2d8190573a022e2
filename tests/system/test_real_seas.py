"""Other people's wave numbers and elevation record."""

import json

import numpy as np
import pytest

# A body that any wave may meet: only the sea is under test.
DEVICE = """
name = "body"
mass = 1.0
stiffness = 1.0
damping = 1.0
coordinate = [{ name = "z", motion = "translation", bound = 100.0 }]
excitation = { a = [-1.0], b = [1.0], c = [1.0] }
"""


@pytest.fixture
def in_sea(run, tmp_path):
    (tmp_path / "body.toml").write_text(DEVICE)
    return lambda text: run(f'device = "body.toml"\n{text}').trace


@pytest.mark.parametrize("case", ["Data1", "Data11"])
def test_gauges_show_mhkits_wave_numbers(in_sea, shared, case):
    data = json.loads((shared / "data" / "sea" / "ValData1.json").read_text())[case]
    assert len(data["k"]) == 30
    for omega, wavenumber in zip(data["w"], data["k"], strict=True):
        trace = in_sea(f"""
            duration = 20.0
            step = 0.1
            gauges.next = 1.0
            [sea]
            kind = "regular"
            height = 2.0
            period = {2 * np.pi / omega}
            depth = {data["h"]}
            ramp = 0
        """)
        turn = omega * trace["time"]
        cosine, sine = np.linalg.lstsq(np.c_[np.cos(turn), np.sin(turn)], trace["next.elevation"])[0]
        assert np.arctan2(sine, cosine) == pytest.approx(wavenumber, rel=1e-9)


def test_the_tank_makes_the_oes_record_sample_for_sample(in_sea, shared):
    record = shared / "data" / "oes-sphere" / "eta.txt"
    time, elevation = np.loadtxt(record, delimiter=":").T
    trace = in_sea(f"""
        duration = 600.0
        step = 0.005
        controller.period = 0.015
        sea = {{ kind = "elevation", file = "{record}" }}
    """)
    np.testing.assert_allclose(trace["time"], time, atol=1e-9)
    print(f"{abs(trace['elevation'] - elevation).max():.1e} m")
    np.testing.assert_allclose(trace["elevation"], elevation, rtol=0, atol=1e-6)
