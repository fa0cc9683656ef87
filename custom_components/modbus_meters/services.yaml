read_settings:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
