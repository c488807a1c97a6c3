"""Loading a model, as functions."""

from __future__ import annotations

import os

from .model import Model


def load_model(path: str | os.PathLike[str]) -> Model:
    return Model.load(path)


def parse_model(text: str, source: str) -> Model:
    return Model.parse(text, source)
