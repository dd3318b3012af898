"""JSON schemas for editors, generated from the classes that validate the files."""

from pydantic import BaseModel

from kermack.files.output import json_text
from kermack.models.schema import ModelFile
from kermack.study.spec.study import Config, Study

SCHEMAS: dict[str, type[BaseModel]] = {"model": ModelFile, "study": Study, "config": Config}


def schema_text(name: str) -> str:
    return json_text({"$schema": "https://json-schema.org/draft/2020-12/schema"} | SCHEMAS[name].model_json_schema())
