import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

import orecut
from orecut.config.reference import reference_page
from support.manual import ROOT, examples
from support.portfolios import orecut_command, textbook

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "examples/README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_examples_parse(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not (anchor and target.suffix == ".md") or anchor in anchors(target), link
    for _, text in examples(page, "toml"):
        assert tomllib.loads(text)


def test_the_functions_that_the_methods_page_names_exist():
    links = re.findall(r"\[`(\w+)`\]\(\.\./(\S+?\.py)\)", (ROOT / "docs/methods.md").read_text(encoding="utf-8"))
    assert len(links) > 20
    for name, file in links:
        assert re.search(rf"(def|class) {name}\b", (ROOT / file).read_text(encoding="utf-8")), name


def test_the_configuration_reference_is_current():
    assert (ROOT / "docs/configuration.md").read_text(encoding="utf-8") == reference_page()
    assert "| None" not in reference_page()


def test_the_public_names_are_documented():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"(?:::: |`)orecut\.(\w+)", page)) == sorted([*orecut.__all__, "__all__"])


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    folders = {
        path.parent.relative_to(ROOT).as_posix().replace("/", ".").removeprefix("orecut.")
        for top in ("orecut", "data", "flows", "sql", "tasks")
        for path in (ROOT / top).rglob("*.py")
    }
    assert {name.removeprefix("orecut.") for name in listed} == folders


def test_the_readmes_python_runs():
    ((_, code),) = examples(ROOT / "README.md", "python")
    assert "plain" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_analyses_examples_run(tmp_path):
    keys = "".join(text for _, text in examples(ROOT / "docs/analyses.md", "toml"))
    results = orecut.solve(textbook(tmp_path, "optimiser.method = 'lane'\n" + keys))
    assert (len(results.plans), len(results.sensitivity), len(results.price_risk)) == (3, 15, 2)
    assert results.plans.break_even_price.notna().all()


def test_the_strategic_tutorial_runs_as_written(tmp_path):
    folder, printed = shutil.copytree(ROOT / "examples/mill_and_heap", tmp_path / "study"), ""
    for language, text in examples(ROOT / "docs/tutorial_strategic.md"):
        if language == "python":
            printed = subprocess.check_output([sys.executable, "-c", text], text=True, cwd=folder)
        elif language == "sh":
            done = orecut_command(*shlex.split(text)[1:], cwd=folder)
            assert done.returncode == 0 and "Warning" not in done.stdout + done.stderr, done.stdout + done.stderr
        elif text.startswith("# "):
            (folder / text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")
        else:
            assert set(text.splitlines()) <= set((folder / "study.toml").read_text(encoding="utf-8").splitlines())
    assert float(printed.splitlines()[0].split()[-1]) > 0
    assert (folder / "report.html").exists()
