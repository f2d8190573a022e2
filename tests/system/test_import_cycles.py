"""The check on rings of imports finds them however they are written, and passes what is no ring."""

import subprocess
import sys

import pytest
from conftest import ROOT

LIB = "mod a; mod b; pub use a::A; pub struct Common;"


def check(folder, files):
    (folder / "Cargo.toml").write_text('workspace.members = ["c"]')
    for name, text in ({"lib.rs": LIB, "a.rs": "use crate::b::B; pub struct A;"} | files).items():
        path = folder / "c/src" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    script = ROOT / "tools/imports/check_cycles.py"
    return subprocess.run([sys.executable, script, folder], capture_output=True, text=True)


@pytest.mark.parametrize(
    "files",
    [
        {"b.rs": "use crate::a::A;"},
        {"b.rs": "use super::{Common, a::{self as other}};"},
        {"b.rs": "use crate::A;"},
        {"b.rs": "use super::*; fn f(a: A) {}"},
        {"b.rs": "fn f() { let quote = '\"'; crate::a::g::<u8>(); let other = '\"'; }"},
        {"b.rs": "#[cfg(test)] mod tests {} mod inner { use super::super::a::A; }"},
        {"b/mod.rs": "mod deep;", "b/deep.rs": "use crate::A;"},
        {
            "b/mod.rs": "mod x; mod y; pub use x::*;",
            "b/x.rs": "use super::y::Y; struct X;",
            "b/y.rs": "use super::X;",
        },
        {"lib.rs": LIB + "mod c;", "b.rs": "use crate::c::C;", "c.rs": "use crate::a;"},
    ],
)
def test_a_ring_fails(tmp_path, files):
    finished = check(tmp_path, files)
    assert finished.returncode == 1 and finished.stderr.startswith("modules in a ring")


def test_comments_texts_tests_and_the_parents_items_make_no_ring(tmp_path):
    text = (
        'use crate::Common; // crate::a\nconst T: &str = "crate::a"; #[cfg(test)] mod tests { use crate::A; }'
    )
    assert check(tmp_path, {"b.rs": text}).returncode == 0
