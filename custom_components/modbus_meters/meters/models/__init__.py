"""The supported meters. Nothing outside this package knows one from another."""

from collections.abc import Mapping

from ..model import Model

MODELS: Mapping[str, Model] = {}
