"""Messages that are shown rather than raised, in Home Assistant's language."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from .const import DOMAIN


@dataclass(frozen=True)
class Texts:
    """The messages among the translations of exceptions."""

    _messages: Mapping[str, str]

    @classmethod
    async def async_load(cls, hass: HomeAssistant) -> Self:
        """Load them."""
        language = hass.config.language
        return cls(await async_get_translations(hass, language, "exceptions", [DOMAIN]))

    def say(self, key: str, placeholders: Mapping[str, object]) -> str:
        """Return a message."""
        message = self._messages[f"component.{DOMAIN}.exceptions.{key}.message"]
        return message.format_map(placeholders)
