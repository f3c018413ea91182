"""What `ipva init` writes."""

from pathlib import Path

from ipva.modelica.errors import mistake, quoted
from ipva.orchestrator.scenario.bundled import FOLDER, STARTER


def write_starter(folder: Path) -> list[Path]:
    originals = [*sorted(filter(Path.is_file, STARTER.iterdir())), FOLDER / "scenario.schema.json"]
    copies = [folder / original.name for original in originals]
    if taken := [copy.name for copy in copies if copy.exists()]:
        raise mistake(f"{folder} already has {quoted(taken)}", "choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for original, copy in zip(originals, copies, strict=True):
            copy.write_bytes(original.read_bytes())
    except OSError as error:
        raise mistake(
            f"cannot write to {folder}: {error.strerror}", "choose another folder"
        ) from None
    return copies
