"""Print the versions that the installed Home Assistant wants, as overrides for uv.

This project and the test plugin both pin one release. The overrides move those pins
to another.
"""

from importlib.metadata import distribution
import json
from pathlib import Path
import re
import tomllib

PROJECT = Path(__file__).parent.parent / "pyproject.toml"


def package_name(requirement: str) -> str:
    """Return the normalised name in a requirement."""
    return re.split(r"[^\w.-]", requirement)[0].lower().replace("_", "-")


def main() -> None:
    """Print the release's own pins, and its components' pins of what we depend on."""
    release = distribution("homeassistant")
    project = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]
    ours = {package_name(requirement) for requirement in project["dependencies"]}
    components = Path(str(release.locate_file("homeassistant/components")))
    pins = {f"homeassistant=={release.version}", *(release.requires or ())}
    for manifest in components.glob("*/manifest.json"):
        requirements = json.loads(manifest.read_bytes()).get("requirements", ())
        pins.update(pin for pin in requirements if package_name(pin) in ours)
    print(*sorted(pins), sep="\n")


if __name__ == "__main__":
    main()
