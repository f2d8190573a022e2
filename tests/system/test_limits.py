"""Input past a limit is refused clearly under a cap on memory, and users' names stay text."""

import csv
import gzip
import io
import resource
import struct
import subprocess
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

import h5py
import pytest

MEMORY = 2 << 30
CPU_SECONDS = 20
START = 'device = "wavestar"\nduration = 1.0\n'
RUN = ["run", "scenario.toml"]
RECORD = START + 'sea = { kind = "elevation", file = "input" }'
MAT = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
FAMILY = '[family]\nkind = "multiplicative"\nweight = { numerator = [1], denominator = [1, 5] }\n'
BODY = 'name = "a"\nmass = 1\nstiffness = 1\n'


def capped() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))


def element(kind: int, content: bytes) -> bytes:
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def array(kind: int, shape: tuple[int, int], content: bytes) -> bytes:
    head = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<ii", *shape)) + element(1, b"a")
    return element(14, head + content)


def nested_cells() -> bytes:
    content = b""
    for _ in range(100):
        content = array(1, (1, 1), content)
    return MAT + content


def narrow_numbers() -> bytes:
    """Bytes that would be eight times their size as doubles."""
    packed = zlib.compress(array(6, (70 << 20, 1), element(2, bytes(70 << 20))), 1)
    return MAT + struct.pack("<II", 15, len(packed)) + packed


def workbook(cells: str, strings: str = "", padding: int = 0) -> bytes:
    """A sound workbook with these rows in its sheet, and so many MiB of spaces after them."""
    sound = zipfile.ZipFile(Path(__file__).parents[1] / "records/stamps-and-sheets.xlsx")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in set(sound.namelist()) - {"xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"}:
            archive.writestr(name, sound.read(name))
        archive.writestr("xl/sharedStrings.xml", f"<sst>{strings}</sst>")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f"<worksheet><sheetData>{cells}".encode())
            for _ in range(padding):
                sheet.write(b" " * (1 << 20))
            sheet.write(b"</sheetData></worksheet>")
    return packed.getvalue()


def wide_rows() -> bytes:
    """A few cells that span 30,000 rows of 16,384 columns."""
    return workbook("".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(1, 30_000)))


def mat73(fill: Callable[[h5py.File], object]) -> bytes:
    packed = io.BytesIO()
    with h5py.File(packed, "w", userblock_size=512) as file:
        fill(file)
    return b"MATLAB 7.3 MAT-file" + packed.getvalue()[19:]


def ring_of_groups(file: h5py.File) -> None:
    group = file.create_group("a")
    group["a"] = group


def tdms(count: int) -> bytes:
    """A channel of so many bytes, which would be eight times their size as doubles."""
    path = b"/'a'/'b'"
    metadata = struct.pack("<II", 1, len(path)) + path + struct.pack("<IIIQI", 20, 5, 1, count, 0)
    lead = struct.pack("<4sIIQQ", b"TDSm", 14, 4713, len(metadata) + count, len(metadata))
    return gzip.compress(lead + metadata + bytes(count), 1)


def coordinates(count: int) -> str:
    return "".join(
        f'[[coordinate]]\nname = "c{n}"\nmotion = "translation"\nbound = 1\n' for n in range(count)
    )


# The command or scenario, the file `input`, and what the message must say.
CASES: dict[str, tuple[list[str] | str, Callable[[], bytes | str], str]] = {
    "gzip": (RECORD, lambda: gzip.compress(bytes(8 << 20)) * 500, "512 MiB"),
    "rows": (RECORD, lambda: "0,0\n" * 10_000_001, "10000000 lines"),
    "line": (RECORD, lambda: "0," * (20 << 20), "1 MiB"),
    "preamble": (RECORD, lambda: "a\n" * 20_000, "10000 lines"),
    "mat nesting": (RECORD, nested_cells, "32 levels"),
    "mat numbers": (RECORD, narrow_numbers, "512 MiB"),
    "mat shape": (RECORD, lambda: MAT + array(1, (2**31 - 1, 2**31 - 1), b""), "cut short"),
    "mat 4 shape": (RECORD, lambda: struct.pack("<5i", 0, 2**31 - 1, 2**31 - 1, 0, 2) + b"a\0", "cut short"),
    "mat 7.3 numbers": (
        RECORD,
        lambda: mat73(lambda file: file.create_dataset("a", (1, 1 << 33), "f8", chunks=(1, 4096))),
        "512 MiB",
    ),
    "mat 7.3 nesting": (RECORD, lambda: mat73(ring_of_groups), "32 levels"),
    "workbook": (RECORD, lambda: workbook("", padding=260), "256 MiB"),
    "workbook strings": (RECORD, lambda: workbook("", "<si><t/></si>" * 6_000_000), "64 MiB"),
    "workbook span": (RECORD, wide_rows, "256 MiB"),
    "tdms": (RECORD, lambda: tdms(60_000_000), "50000000 numbers"),
    "toml values": (["run", "./input"], lambda: "a = [" + "1," * 10_000_000 + "]", "1500000 values"),
    "toml keys": (["run", "./input"], lambda: "".join(f"k{n} = 1\n" for n in range(6000)), "5000 keys"),
    "toml lists": (["run", "./input"], lambda: "a = " + "[" * 100_000, "not valid TOML"),
    "toml tables": (["run", "./input"], lambda: "a." * 100_000 + "a = 1", "not valid TOML"),
    "dbc": (START + 'can.dbc = "input"', lambda: " " * (9 << 20), "8 MiB"),
    "bem": (["import", "input"], lambda: "".join(f"{n + 1} 240 240 1 1\n" for n in range(999)), "240 modes"),
    "coordinates": (["check", "./input"], lambda: BODY + coordinates(5000), "60 coordinates"),
    "states": (
        ["check", "./input"],
        lambda: BODY + f"excitation.a = {[0] * 9999}\n" + coordinates(1),
        "1000 states",
    ),
    "duration": ('device = "wavestar"\nduration = 1e30', str, "duration"),
    "harmonics": (START + 'sea = { kind = "jonswap", hs = 0.1, tp = 1, repeat = 1e12 }', str, "limit"),
    "long sea": (["run", "point-absorber", "--set", "duration=2e6"], str, "GiB of memory"),
    "long seas": (
        ["campaign", "point-absorber", "--set=duration=5e5", "--set=campaign.realisations=9", "--threads=4"],
        str,
        "fewer --threads",
    ),
    "order": (START + f"{FAMILY}order = 1000000", str, "128"),
    "cases": (["campaign", "wavestar", "--set", "campaign.plants=1000000000000"], str, "1000000000"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_is_quick_and_clear(wavetank: Path, tmp_path: Path, case: str) -> None:
    command, make, cause = CASES[case]
    content = make()
    (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
    if isinstance(command, str):
        (tmp_path / "scenario.toml").write_text(command)
        command = RUN
    done = subprocess.run(
        [wavetank, *command], cwd=tmp_path, capture_output=True, text=True, preexec_fn=capped
    )
    (tmp_path / "input").unlink()
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert len(done.stderr) < 5000


@pytest.mark.parametrize(("repeat", "status"), [(2e5, 0), (4e5, 2)])
def test_a_sea_near_the_limit_runs_or_is_refused(wavetank: Path, repeat: float, status: int) -> None:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY // 2, MEMORY // 2))

    command = [wavetank, "run", "point-absorber", "--set", f"sea.repeat={repeat}"]
    assert subprocess.run(command, capture_output=True, preexec_fn=cap).returncode == status


def test_names_stay_text(wavetank: Path, tmp_path: Path) -> None:
    def call(*arguments: str) -> str:
        done = subprocess.run([wavetank, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    name = '=1,"<i>&*/ $(touch ran)'
    device = call("new", "point-absorber", "--device").split("\n")
    kept = [line for line in device if not line.startswith(('name = "point-absorber', "family", "lab"))]
    (tmp_path / "device.toml").write_text("\n".join([f"name = '{name}'", *kept]))
    scenario = name.replace("/", "") + ".toml"
    (tmp_path / scenario).write_text(f"""
        device = "device.toml"
        duration = 1.0
        [[campaign.controller]]
        name = '{name}'
        kind = "damper"
        damping = 1.0
        [[campaign.controller]]
        kind = "none"
    """)
    (tmp_path / "suite.toml").write_text(
        f"description = '{name}'\n[[test]]\nname = 'a'\nscenario = '{scenario}'"
    )

    call("run", scenario, "--out", "run")
    call("campaign", scenario, "--out", "campaign")
    call("suite", "suite.toml", scenario, "--out", "suite", "--junit", "junit.xml")
    call("export", "c-header", scenario, "--out", "frames.h")

    pages = list(tmp_path.rglob("*.html"))
    assert len(pages) >= 3
    assert not any("<i>" in page.read_text() for page in pages)
    assert Path(scenario).stem in [
        case.get("name") for case in ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    ]
    with open(tmp_path / "campaign/cases.csv") as file:
        assert next(csv.DictReader(file))["controller"] == "'" + name
    subprocess.run(["cc", "-fsyntax-only", "-x", "c", "frames.h"], cwd=tmp_path, check=True)
