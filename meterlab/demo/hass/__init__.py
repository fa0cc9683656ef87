"""Run a real Home Assistant, confined to loopback, and drive it through its API."""

from .client import Client, DriverError, wait_for
from .instance import Instance, free_port

__all__ = ["Client", "DriverError", "Instance", "free_port", "wait_for"]
