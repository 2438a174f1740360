"""What `.ci/docker` does not check of the images."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]


def test_the_image_pins_a_suitable_version_of_every_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    text = (ROOT / "docker" / "requirements.txt").read_text(encoding="utf-8")
    extras = [each for extra in re.findall(r"--extra (\w+)", text) for each in project["optional-dependencies"][extra]]
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))
    unmet = [
        str(wanted)
        for wanted in map(Requirement, project["dependencies"] + extras)
        if (name := canonicalize_name(wanted.name)) not in pins or pins[name] not in wanted.specifier
    ]
    assert unmet == [], "renew docker/requirements.txt, as its first lines say"
