"""The Algodue UPM309."""

from .meter import Upm309

__all__ = ["Upm309"]
