preset_counter:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    circuit:
      required: true
      selector:
        select:
          options:
            - l123
            - l456
            - l789
            - l1
            - l2
            - l3
            - l4
            - l5
            - l6
            - l7
            - l8
            - l9
          translation_key: circuit_or_channel
    counter:
      required: true
      selector:
        select:
          options:
            - active_energy_import
            - active_energy_export
            - reactive_energy_inductive_import
            - reactive_energy_capacitive_import
            - reactive_energy_inductive_export
            - reactive_energy_capacitive_export
            - apparent_energy
          translation_key: preset_counter
    value:
      required: true
      selector:
        number:
          min: 0
          max: 4294967293
          step: 0.001
          mode: box
    confirm:
      selector:
        boolean: {}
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
set_clock:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    datetime:
      selector:
        datetime: {}
    confirm:
      selector:
        boolean: {}
set_line_settings:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    unit_id:
      selector:
        number:
          min: 1
          max: 247
          mode: box
    baudrate:
      selector:
        select:
          options:
            - '300'
            - '600'
            - '1200'
            - '2400'
            - '4800'
            - '9600'
            - '19200'
            - '38400'
            - '57600'
            - '115200'
    parity:
      selector:
        select:
          options:
            - none
            - even
            - odd
          translation_key: line_parity
    stopbits:
      selector:
        select:
          options:
            - '1'
            - '2'
    confirm:
      selector:
        boolean: {}
set_pin:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    pin:
      required: true
      selector:
        text:
          type: password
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
