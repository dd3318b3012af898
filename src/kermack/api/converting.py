"""Between SBML and model files."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from kermack import limits
from kermack.errors import KermackError, described, warn
from kermack.files.output import write_bytes
from kermack.files.targets import reserved

if TYPE_CHECKING:
    from kermack.models.loader import ModelLike


def convert(model: "ModelLike", output: str | os.PathLike[str]) -> None:
    """Write an SBML file as a model file, if ``output`` ends in .yaml; or any model as SBML, if it ends in .xml."""
    from kermack.models.loader import load_model
    from kermack.models.sbml.exporting import as_sbml
    from kermack.models.sbml.library import SBML_SUFFIXES

    if not isinstance(output, str | os.PathLike):
        raise KermackError(f"the output is a file's path, not {described(output)}.")
    target = Path(output).expanduser()
    if target.suffix.lower() not in (".yaml", ".yml", *SBML_SUFFIXES):
        raise KermackError(f"{target}: the name must end in .yaml for a model file, or in .xml or .sbml for SBML.")
    with reserved({"the output": target}):
        text = as_sbml(load_model(model)) if target.suffix.lower() in SBML_SUFFIXES else _as_model_file(model)
    write_bytes(target, text.encode())


def _as_model_file(model: "ModelLike") -> str:
    from kermack.models.loader import build_model, find_model, read_model
    from kermack.models.sbml.library import is_sbml
    from kermack.models.schema import ModelFile
    from kermack.models.writing import as_yaml

    path = find_model(os.path.expanduser(model)) if isinstance(model, str | os.PathLike) else None
    if not path or not is_sbml(path):
        raise KermackError("only an SBML file is converted to a model file. To write SBML, end the output in .xml.")
    document, name = read_model(path)
    build_model(document.validate(ModelFile), name, document.place)
    text = as_yaml(document.content, f"Converted from the SBML file {path.name}.")
    if len(text.encode()) > limits.TEXT_FILE_BYTES:
        warn(
            f"the model file is over the limit of {limits.TEXT_FILE_BYTES / 1e6:g} MB. Use the SBML file as the model."
        )
    return text
