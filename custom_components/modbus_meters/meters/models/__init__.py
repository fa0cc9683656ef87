"""The supported meters. Nothing outside this package knows one from another."""

from collections.abc import Mapping

from ..model import Model
from .raem import RAEM

MODELS: Mapping[str, Model] = {model.key: model for model in (RAEM,)}
