"""The manual's commands work as written, and its links lead somewhere.

Each page's `sh` blocks that call wavetank are run in order, in a folder that holds only links to the
checkout's clients, tools and scenarios. What needs hardware, a cluster, a display or the reader's own files
stands in `text` blocks.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script_of(page):
    blocks = [text for language, text in FENCED.findall(page.read_text()) if language == "sh"]
    return "".join(text for text in blocks if re.search(r"^wavetank ", text, re.MULTILINE))


# test_chain.py runs the tutorial, and checks what it finds.
WITH_COMMANDS = [page for page in PAGES if script_of(page) and page.name != "tutorial-chain.md"]


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_the_commands_of_a_page_work(page, wavetank, tmp_path):
    for name in ("bridge", "tools", "scenarios"):
        (tmp_path / name).symlink_to(ROOT / name)
    env = {**os.environ, "PATH": f"{wavetank.parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "-euxo", "pipefail", "-c", script_of(page)]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCED.sub("", page.read_text())):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_python_examples_work(wavetank, tmp_path):
    env = {**os.environ, "WAVETANK": str(wavetank), "PYTHONPATH": str(ROOT / "bridge/clients/python")}

    def examples(name):
        return [
            text
            for language, text in FENCED.findall((ROOT / "docs" / name).read_text())
            if language == "python"
        ]

    for example in examples("python.md"):
        subprocess.run([sys.executable, "-c", example], cwd=tmp_path, env=env, check=True)
    (controller,) = examples("getting-started.md")
    subprocess.run([wavetank, "run", "wavestar", "--", sys.executable, "-c", controller], env=env, check=True)
