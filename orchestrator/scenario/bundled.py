"""The scenarios that come with ipva, which run by name."""

from pathlib import Path

from ipva import scenarios
from ipva.modelica.errors import mistake, suggest

FOLDER = Path(scenarios.__file__).parent
STARTER = FOLDER / "starter"


def bundled_scenarios() -> dict[str, Path]:
    files = (file for file in FOLDER.rglob("*.yaml") if STARTER not in file.parents)
    named = {file.relative_to(FOLDER).with_suffix("").as_posix(): file for file in files}
    return dict(sorted(named.items(), key=lambda item: ("/" in item[0], item[0])))


def find_scenario(given: Path) -> Path:
    """A file comes before a bundled scenario of the same name."""
    bundled = bundled_scenarios()
    for candidate in (given, bundled.get(given.as_posix()), given / "scenario.yaml"):
        if candidate and candidate.is_file():
            return candidate
    nearby = [str(file) for file in given.parent.glob("*.y*ml")]
    raise mistake(
        f"`{given}` is neither a file nor a bundled scenario",
        suggest(str(given), [*nearby, *bundled]),
    )
