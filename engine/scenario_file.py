"""Scenarios as TOML. File names in it are relative to the file itself."""

import os
import tomllib
from pathlib import Path

import tomli_w

from .errors import InputError
from .scenario import FILES, Scenario
from .text import read_text

FORMAT_VERSION = 1


def to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps({"format_version": FORMAT_VERSION, **scenario.to_options()})


def from_toml(text: str, name: str, folder: Path | None = None) -> Scenario:
    """Parse a scenario. `name` is for messages; relative file names are taken from `folder`."""
    try:
        options = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Put text in quotes, and Windows paths in "
            "single quotes."
        ) from None
    version = options.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{name} has format_version {version!r}, but this SUEflow reads {FORMAT_VERSION}. "
            "Correct it, or upgrade SUEflow if a later one wrote the file."
        )
    if "model" in options and "models" not in options:
        options["models"] = options.pop("model")
    for key in FILES:
        if folder is not None and isinstance(options.get(key), str):
            options[key] = str(folder / Path(options[key]).expanduser())
    try:
        return Scenario.from_options(options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a TOML file."""
    file = Path(path)
    return from_toml(read_text(file), str(file), file.parent)
