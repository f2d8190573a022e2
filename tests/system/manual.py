"""Reads the code blocks of the manual."""

import re

from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(name, language):
    (page,) = (page for page in PAGES if page.name == name)
    return [text for own, text in FENCED.findall(page.read_text()) if own == language]


def command(name, start):
    """The one command of a page that starts so."""
    (line,) = (line for line in "".join(blocks(name, "sh")).splitlines() if line.startswith(start))
    return line
