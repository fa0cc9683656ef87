read_settings:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
reset_energy:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    counters:
      required: true
      selector:
        select:
          options:
            - active_import
            - active_export
            - reactive
            - reactive_import
            - reactive_export
            - apparent_import
            - apparent_export
            - all
          translation_key: energy_counters
    confirm:
      selector:
        boolean: {}
restore_factory_settings:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    confirm:
      selector:
        boolean: {}
set_threshold:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    type:
      selector:
        select:
          options:
            - 'off'
            - maximum
            - minimum
          translation_key: threshold_type
    source:
      selector:
        number:
          min: 0
          max: 255
          mode: box
    level:
      selector:
        number:
          min: 0
          max: 6553.5
          step: 0.1
          mode: box
          unit_of_measurement: '%'
    delay:
      selector:
        number:
          min: 0
          max: 6553.5
          step: 0.1
          mode: box
          unit_of_measurement: s
    delayed:
      selector:
        select:
          options:
            - pick_up
            - drop_out
          translation_key: threshold_delayed
