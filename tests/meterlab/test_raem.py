import pytest

from meterlab import ManualClock, Raem, SteadyFeed

from .client import number, read, refusal, write, write_one


def test_measurements():
    meter = Raem(SteadyFeed(active=(1840, -2772, 3712)))
    meter.set(active_energy_import=70_000_999, run_hours=12.5, overflow_voltage_l2=1)
    assert read(meter, 526, 3, function=4) == [230, 231, 232]
    assert read(meter, 534, 3) == [100, 150, 200]
    assert read(meter, 539, 3) == [1 << 12, 5000, 0xA500 + 80]
    assert read(meter, 545) == [0b0100]
    assert number(meter, 548) == 2**32 - 2772
    assert number(meter, 570) == 70_000
    assert read(meter, 576, 3) == [0, 12, 0xA500 + 30]
    assert read(meter, 583) == [0xA500 + 0b100_0101]
    assert refusal(write, meter, 259, 1) == 1
    assert refusal(write_one, meter, 526, 1) == refusal(read, meter, 1) == 2


@pytest.mark.parametrize(("readable", "code"), [(True, None), (False, 2)])
def test_gaps(readable, code):
    meter = Raem(readable_gaps=readable)
    assert refusal(read, meter, 512, 77) == refusal(read, meter, 256, 11) == code
    assert refusal(read, meter, 588, 2) == 2


def test_writing_back_register_256_repeats_its_commands():
    meter = Raem()
    write_one(meter, 256, 1 << 4)
    meter.set(active_energy_import=5000)
    write_one(meter, 256, read(meter, 256)[0] | 1 << 8)
    assert (meter.get("active_energy_import"), meter.relay) == (0, True)


def test_a_command_without_the_relay_bit_opens_the_relay():
    meter = Raem()
    meter.relay = True
    write_one(meter, 256, 1 << 1)
    assert (meter.relay, meter.factory_resets, read(meter, 259)) == (False, 1, [50])


@pytest.mark.parametrize(
    ("options", "states"),
    [
        ({}, [1, 1]),
        ({"relay_delay": 0.5}, [0, 1]),
        ({"relay_delay": None}, [0, 0]),
        ({"threshold_type": 1}, [0, 0]),
        ({"relay_enabled": False}, [0, 0]),
    ],
)
def test_relay_conditions(options, states):
    clock = ManualClock()
    meter = Raem(clock=clock, **options)
    write_one(meter, 256, 1 << 8)
    at_once = read(meter, 583)[0] >> 5 & 1
    clock.advance(0.5)
    assert [at_once, read(meter, 583)[0] >> 5 & 1] == states


def test_pin():
    meter = Raem(pin=1234)
    write_one(meter, 1, 4321)
    assert not read(meter, 583)[0] & 1 << 6
    assert refusal(write_one, meter, 262, 1) == 4
    write_one(meter, 1, 1234)
    assert read(meter, 583)[0] & 1 << 6
    assert [refusal(write_one, meter, 262, value) for value in (2, 3)] == [None, 3]
