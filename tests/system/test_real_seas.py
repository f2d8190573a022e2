"""Other people's wave numbers and elevation record."""

import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat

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
        # The published pairs themselves miss the dispersion relation by up to 8.2e-8.
        assert np.arctan2(sine, cosine) == pytest.approx(wavenumber, rel=1e-7)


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


def test_wec_sims_spectrum_file_gives_its_height_and_its_own_waves(in_sea, shared):
    file = shared / "data" / "sea" / "spectrumData.mat"
    sea = f'duration = 600.0\nstep = 0.05\n[sea]\nkind = "spectrum"\nfile = "{file}"\nramp = 0\n'
    assert 4 * in_sea(sea + "repeat = 600.0")["elevation"].std() == pytest.approx(1.311, rel=2e-3)

    trace = in_sea(sea + 'phases = "file"')
    hertz, density, phase = loadmat(file)["spectrumData"].T
    turns = 2 * np.pi * np.outer(trace["time"], hertz) + phase
    expected = np.cos(turns) @ np.sqrt(2 * density * np.gradient(hertz))
    np.testing.assert_allclose(trace["elevation"], expected, atol=1e-6)


def test_wec_sims_elevation_file_is_made_sample_for_sample(in_sea, shared):
    file = shared / "data" / "sea" / "elevationData.mat"
    trace = in_sea(f'duration = 100.0\nstep = 0.01\nsea = {{ kind = "elevation", file = "{file}" }}')
    np.testing.assert_allclose(trace["elevation"], loadmat(file)["etaData"][:10001, 1], atol=1e-6)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("layout", ["vectors", "struct", "columns", "rows"])
def test_mat_files_of_any_layout_give_the_same_record(in_sea, tmp_path, layout, compressed):
    time = np.arange(41, dtype=np.int16)
    eta = np.sin(0.3 * time).astype(np.float32)
    content = {
        "vectors": {"eta": eta, "time": time, "rate": 1.0, "note": "calm"},
        "struct": {"run": {"eta": eta, "t": time}},
        "columns": {"data": np.c_[time, eta]},
        "rows": {"data": np.c_[time, eta].T},
    }
    savemat(tmp_path / "eta.mat", content[layout], do_compression=compressed)
    trace = in_sea('duration = 40.0\nstep = 1.0\nsea = { kind = "elevation", file = "eta.mat" }')
    np.testing.assert_allclose(trace["elevation"], eta, atol=1e-6)
