"""Writes the binary files in this folder with other people's writers. Run it here, after

    pip install hdf5storage==0.2.2 npTDMS==1.14.0 openpyxl==3.1.5 scipy xlwt==1.3.0

Each holds the elevation 0.03 cos(2 pi t / 1.25) m at 20 Hz for 30 s.
"""

import datetime
import struct
from pathlib import Path

import hdf5storage
import nptdms
import numpy as np
import openpyxl
import xlwt
from scipy import io

TIME = np.arange(600) / 20
ETA = 0.03 * np.cos(2 * np.pi * TIME / 1.25)
START = datetime.datetime(2024, 3, 5, 23, 59, 50)


def workbooks() -> None:
    book = openpyxl.Workbook()
    book.active.append(["Run 7; depth 650 mm"])
    book.active.append(["Units: cm"])
    sheet = book.create_sheet("Gauge 2")
    sheet["A1"], sheet["B3"], sheet["C3"], sheet["E5"] = "Regular wave", "Logged", "eta", "wet"
    for row, (time, eta) in enumerate(zip(TIME, ETA, strict=True), 4):
        sheet.cell(row, 2, START + datetime.timedelta(seconds=time))
        sheet.cell(row, 3, 100 * eta)
    other = book.create_sheet("Pump")
    for cells in [["time", "flow"], [0, 1.5], [0.5, 1.6]]:
        other.append(cells)
    book.save("stamps-and-sheets.xlsx")

    old = xlwt.Workbook()
    sheet = old.add_sheet("Sheet1")
    for row, cells in enumerate([("Time", "Probe"), ("ms", "mm"), *zip(1e3 * TIME, 1e3 * ETA, strict=True)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    old.save("units-row.xls")


def mat_files() -> None:
    io.savemat("version4.mat", {"eta": 1e3 * ETA, "fs": 20.0, "units": "mm"}, format="4")
    signal = {"Name": "gauge", "Data": 1e3 * ETA, "Unit": "mm"}
    io.savemat(
        "unit-field.mat", {"rec": {"X": {"Data": TIME, "Unit": "s"}, "Y": signal}}, do_compression=True
    )
    for name, variables in {
        "version73-struct.mat": {"log": {"time": TIME, "eta": (1e3 * ETA).astype("f4"), "units": "mm"}},
        "version73-cell.mat": {"run": np.array([np.c_[TIME, ETA], "text", 1j], dtype=object)},
    }.items():
        hdf5storage.savemat(name, variables, store_python_metadata=False, truncate_existing=True)


def tdms_files() -> None:
    waveform = {"wf_increment": 0.05, "wf_start_offset": 0.0, "wf_start_time": START, "unit_string": "mm"}
    with nptdms.TdmsWriter("waveform.tdms") as writer:
        for block in np.split(1e3 * ETA, 3):
            events = nptdms.ChannelObject("Tank", "events", np.array(["go", "on"]))
            writer.write_segment([events, nptdms.ChannelObject("Tank", "gauge's", block, waveform)])

    stamps = np.datetime64(START) + (1e3 * TIME).round().astype("timedelta64[ms]")
    with nptdms.TdmsWriter("stamps.tdms") as writer:
        writer.write_segment(
            [
                nptdms.RootObject({"description": "eta in cm"}),
                nptdms.ChannelObject("Tank", "logged", stamps),
                nptdms.ChannelObject("Tank", "eta", (100 * ETA).astype("f4")),
            ]
        )

    # No free writer makes DAQmx's raw data, so this is packed here and checked by npTDMS's reader.
    def text(words: str) -> bytes:
        return struct.pack(">I", len(words)) + words.encode()

    def channel(name: str, offset: int, properties: dict[str, str | float | int]) -> bytes:
        index = struct.pack(">IIIQI5III", 0x1269, 0xFFFFFFFF, 1, 100, 1, 3, 0, offset, 0, 0, 1, 4)
        packed = text(f"/'Tank'/'{name}'") + index + struct.pack(">I", len(properties))
        for key, value in properties.items():
            packed += text(key)
            if isinstance(value, str):
                packed += struct.pack(">I", 0x20) + text(value)
            else:
                packed += (
                    struct.pack(">Id", 10, value)
                    if isinstance(value, float)
                    else struct.pack(">II", 7, value)
                )
        return packed

    def segment(flags: int, metadata: bytes, data: bytes) -> bytes:
        sizes = struct.pack(">IQQ", 4713, len(metadata) + len(data), len(metadata))
        return b"TDSm" + struct.pack("<I", flags | 0xE8) + sizes + metadata + data

    scale: dict[str, str | float | int] = {
        "NI_Scaling_Status": "unscaled",
        "NI_Number_Of_Scales": 2,
        "NI_Scale[1]_Scale_Type": "Linear",
        "NI_Scale[1]_Linear_Slope": 1e-6,
        "NI_Scale[1]_Linear_Y_Intercept": 1e-3,
        "NI_Scale[1]_Linear_Input_Source": 0,
        "wf_increment": 0.05,
    }
    counts = np.c_[np.zeros(600), ((ETA - 1e-3) * 1e6).round()].astype(">i2").tobytes()
    metadata = struct.pack(">I", 2) + channel("load", 0, {}) + channel("eta", 2, scale)
    Path("daqmx.tdms").write_bytes(segment(6, metadata, counts[:800]) + segment(0, b"", counts[800:]))
    assert abs(nptdms.TdmsFile("daqmx.tdms")["Tank"]["eta"][:] - ETA).max() < 1e-6


workbooks()
mat_files()
tdms_files()
