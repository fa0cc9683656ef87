adopt_history:
  fields:
    entity_id:
      required: true
      selector:
        entity:
          integration: modbus_meters
          domain: sensor
    old_entity_id:
      example: sensor.grid_energy
      selector:
        statistic: {}
    same_counter:
      default: false
      selector:
        boolean: {}
    confirm:
      default: false
      selector:
        boolean: {}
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
reset_tariff_2:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    energy:
      selector:
        select:
          options:
            - active
            - reactive
            - both
          translation_key: tariff_energy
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
set_alarm_module:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    slot:
      required: true
      selector:
        select:
          options:
            - '1'
            - '2'
            - '3'
    output:
      required: true
      selector:
        select:
          options:
            - '1'
            - '2'
    quantity:
      selector:
        select:
          options:
            - voltage_l1
            - voltage_l2
            - voltage_l3
            - current_l1
            - current_l2
            - current_l3
            - voltage_l1_l2
            - voltage_l2_l3
            - voltage_l3_l1
            - active_power_l1
            - active_power_l2
            - active_power_l3
            - reactive_power_l1
            - reactive_power_l2
            - reactive_power_l3
            - active_power
            - reactive_power
            - power_factor
            - frequency
            - active_power_demand
            - reactive_power_demand
            - current_sum
            - temperature_1
            - temperature_2
          translation_key: module_quantity
    threshold:
      selector:
        number:
          min: -999900000
          max: 999900000
          step: any
          mode: box
    threshold_load:
      selector:
        select:
          options:
            - inductive
            - capacitive
          translation_key: power_factor_load
    direction:
      selector:
        select:
          options:
            - below
            - above
          translation_key: alarm_direction
    contact:
      selector:
        select:
          options:
            - normally_open
            - normally_closed
          translation_key: alarm_contact
    hysteresis:
      selector:
        select:
          options:
            - '0'
            - '1'
            - '2'
            - '3'
            - '4'
            - '5'
            - '6'
            - '7'
            - '8'
            - '9'
            - '10'
            - '15'
            - '20'
    on_delay:
      selector:
        number:
          min: 0
          max: 99
          unit_of_measurement: s
          mode: box
    off_delay:
      selector:
        number:
          min: 0
          max: 99
          unit_of_measurement: s
          mode: box
set_analog_module:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    slot:
      required: true
      selector:
        select:
          options:
            - '1'
            - '2'
            - '3'
    output:
      required: true
      selector:
        select:
          options:
            - '1'
            - '2'
    signal:
      selector:
        select:
          options:
            - 4_20_ma
            - 0_20_ma
          translation_key: module_signal
    quantity:
      selector:
        select:
          options:
            - voltage_l1
            - voltage_l2
            - voltage_l3
            - current_l1
            - current_l2
            - current_l3
            - voltage_l1_l2
            - voltage_l2_l3
            - voltage_l3_l1
            - active_power_l1
            - active_power_l2
            - active_power_l3
            - reactive_power_l1
            - reactive_power_l2
            - reactive_power_l3
            - active_power
            - reactive_power
            - power_factor
            - frequency
            - active_power_demand
            - reactive_power_demand
            - current_sum
            - temperature_1
            - temperature_2
          translation_key: module_quantity
    scale_start:
      selector:
        number:
          min: -999900000
          max: 999900000
          step: any
          mode: box
    scale_start_load:
      selector:
        select:
          options:
            - inductive
            - capacitive
          translation_key: power_factor_load
    scale_end:
      selector:
        number:
          min: -999900000
          max: 999900000
          step: any
          mode: box
    scale_end_load:
      selector:
        select:
          options:
            - inductive
            - capacitive
          translation_key: power_factor_load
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
set_tariff_mode:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: modbus_meters
    enabled:
      required: true
      selector:
        boolean: {}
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
