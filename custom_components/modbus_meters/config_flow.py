"""Set up a meter."""

from typing import Any, override

from homeassistant.config_entries import ConfigEntry, ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_NAME, CONF_PORT
from homeassistant.core import callback
import voluptuous as vol

from .bus import BusError, Transport
from .configuration import link_of
from .const import (
    CONF_BAUDRATE,
    CONF_FINDINGS,
    CONF_PARITY,
    CONF_SHARED_LINK,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DOMAIN,
)
from .flow.options import MeterOptionsFlow
from .lines import open_station
from .meters.errors import MeterError
from .meters.models import MODELS
from .meters.registers import Registers


class MeterConfigFlow(ConfigFlow, domain=DOMAIN):
    """Sets up a meter."""

    _data: dict[str, Any]

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> MeterOptionsFlow:
        """Return the flow for a meter's options."""
        return MeterOptionsFlow()

    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the model and the transport."""
        if user_input is not None:
            self._data = user_input
            return await self.async_step_gateway()
        schema = {
            vol.Required(CONF_MODEL): vol.In(list(MODELS)),
            vol.Required(CONF_TRANSPORT): vol.In([t.value for t in Transport]),
        }
        return self.async_show_form(step_id="user", data_schema=vol.Schema(schema))

    async def async_step_gateway(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the address."""
        model = MODELS[self._data[CONF_MODEL]]
        errors = {}
        if user_input is not None:
            data = self._data | user_input
            try:
                async with open_station(
                    self.hass,
                    link_of(data),
                    data[CONF_UNIT_ID],
                    timeout=1,
                    sync=model.sync,
                ) as station:
                    findings = await model.examine(Registers.of(station))
            except (BusError, MeterError) as err:
                errors["base"] = err.key
            else:
                self._data = data | {CONF_FINDINGS: findings}
                return await self.async_step_confirm()
        number = vol.Coerce(int)
        serial = self._data[CONF_TRANSPORT] == Transport.SERIAL
        schema: dict[Any, Any] = (
            {
                vol.Required(CONF_DEVICE): str,
                vol.Required(CONF_BAUDRATE, default=model.defaults.baudrate): number,
                vol.Required(CONF_PARITY, default=model.defaults.parity): str,
                vol.Required(CONF_STOPBITS, default=model.defaults.stopbits): number,
            }
            if serial
            else {
                vol.Required(CONF_HOST): str,
                vol.Required(CONF_PORT, default=502): number,
                vol.Optional(CONF_BAUDRATE): number,
            }
        )
        schema[vol.Required(CONF_UNIT_ID, default=model.defaults.unit_id)] = number
        schema[vol.Required(CONF_SHARED_LINK, default=False)] = bool
        return self.async_show_form(
            step_id="serial" if serial else "gateway",
            data_schema=vol.Schema(schema),
            errors=errors,
        )

    async_step_serial = async_step_gateway

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a name."""
        if user_input is not None:
            return self.async_create_entry(title=user_input[CONF_NAME], data=self._data)
        name = MODELS[self._data[CONF_MODEL]].name
        schema = {vol.Required(CONF_NAME, default=name): str}
        return self.async_show_form(step_id="confirm", data_schema=vol.Schema(schema))
