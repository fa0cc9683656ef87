"""A line of meters, and the ways to reach it."""

from .line import Line

__all__ = ["Line"]
