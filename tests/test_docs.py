"""The examples of the README and the docs run, against this test's own service.

Every `python` block runs, and the tutorial's as one program. A literal in a comment after `print` must be
what it prints. Of an `sh` block, the `curl` and `anyged` commands run, but for the servers. A `text output`
block after a block is its output.
"""

import ast
import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w+)\n(.*?)^ *```\n(?:\n```text output\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
DEFAULT_URL = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
RUNNABLE = re.compile(r"(\w+=(\$\(|\S+ ))*(curl|anyged (solve|matrix|search|pairs|index))\b")
PRELUDE = f"""set -euo pipefail
anyged() {{ PYTHONPATH={shlex.quote(str(ROOT))} {shlex.quote(sys.executable)} -m app "$@"; }}
curl() {{ command curl --disable --fail --silent --show-error --noproxy '*' "$@"; }}
"""


def examples(languages, runnable_part):
    for page in PAGES:
        text = page.read_text()
        blocks = [block for block in BLOCK.finditer(text) if block[1] in languages]
        if page.name == "tutorial.md" and "python" in languages:
            yield pytest.param("".join(block[2] for block in blocks), "", id=page.name)
            continue
        for block in blocks:
            if code := runnable_part(dedent(block[2])):
                line = text.count("\n", 0, block.start()) + 1
                yield pytest.param(code, block[3] or "", id=f"{page.name}:{line}")


def commands(script):
    command = ""
    for line in script.splitlines(keepends=True):
        command += line
        try:
            shlex.split(command, comments=True)
        except ValueError:
            continue  # inside quotes
        if not line.endswith(("\\\n", "|\n")):
            yield command
            command = ""


def literal_comments(code):
    for comment in re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE):
        try:
            ast.literal_eval(comment.replace(" ", ",") if re.fullmatch(r"[\w. ]+", comment) else comment)
        except (SyntaxError, ValueError):
            continue
        yield comment


@pytest.fixture
def localize(request, tmp_path, monkeypatch):
    """Works in a scratch folder, and points an example at the test's service and at nothing else."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("ANYGED_") and name != "ANYGED_CACHE_DIR"]:
        monkeypatch.delenv(name)

    def localized(code):
        elsewhere = re.search(r"://|:8000|localhost|127\.0\.0\.1", DEFAULT_URL.sub("", code))
        assert not elsewhere, "an example may address only http://127.0.0.1:8000"
        return DEFAULT_URL.sub(lambda _: request.getfixturevalue("service").url, code)

    return localized


@pytest.mark.parametrize(("code", "output"), list(examples({"python", "pycon"}, str)))
def test_python_example(code, output, localize, capsys):
    code = localize(code)
    if code.startswith(">>>"):
        session = doctest.DocTestParser().get_doctest(code, {}, "example", None, 0)
        assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed
        return
    exec(compile(code, "example", "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out.splitlines()
    for line in [*literal_comments(code), *output.splitlines()]:
        assert line in printed


@pytest.mark.parametrize(
    ("script", "output"),
    list(examples({"sh", "bash"}, lambda script: "".join(filter(RUNNABLE.match, commands(script))))),
)
def test_shell_example(script, output, localize):
    for tool in re.findall(r"\b(curl|jq)\b", script):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    for command in commands(script):
        assert "curl" not in command or DEFAULT_URL.search(command), "curl may address only the service"
    done = subprocess.run(
        ["bash", "-c", PRELUDE + localize(script)], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    for line in output.splitlines():
        assert line.startswith("time ") or line in done.stdout.splitlines()


@pytest.mark.parametrize("program", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_a_program_of_the_gallery_prints_what_its_page_shows(program, localize, capsys):
    gallery = (ROOT / "docs" / "gallery.md").read_text()
    shown = re.search(rf"examples/{program.name}\).*?^```text\n(.*?)^```", gallery, re.MULTILINE | re.DOTALL)
    runpy.run_path(str(program))
    assert capsys.readouterr().out == shown[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text())
    for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose):
        assert (page.parent / target).exists(), target
