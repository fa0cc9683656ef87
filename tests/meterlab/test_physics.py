import pytest

from meterlab import ManualClock, Na96, SteadyFeed, Workshop, wiring
from meterlab.physics.workshop import LOADS

MIDNIGHT = 1_780_012_800
HOUR = 3600


def test_steady_values_agree():
    meter = Na96(SteadyFeed(voltage=230, active=1840, reactive=1380))
    expected = {
        "current_l2": 10,
        "current_n": 0,
        "voltage_l23": 398.372,
        "apparent_power": 6900,
        "power_factor": 0.8,
        "tangent_l1": 0.75,
    }
    assert {name: meter.get(name) for name in expected} == pytest.approx(
        expected, abs=0.001
    )


@pytest.mark.parametrize(
    ("counting", "imported", "exported"), [(1, 4000, 600), (0, 1000, 0)]
)
def test_counters_follow_the_feed_only_when_it_counts(counting, imported, exported):
    clock = ManualClock()
    meter = Na96(SteadyFeed(active=1000, counting=counting, clock=clock))
    meter.set(active_energy_import=1000)
    clock.advance(HOUR)
    meter.feed.set(active=-400)
    clock.advance(HOUR / 2)
    assert meter.get("active_energy_import") == pytest.approx(imported)
    assert meter.get("active_energy_export") == pytest.approx(exported)


def test_extremes_and_demand_see_what_happened_between_reads():
    clock = ManualClock()
    meter = Na96(SteadyFeed(active=1000, clock=clock))
    clock.advance(60)
    meter.feed.set(voltage=250, active=2000)
    clock.advance(150)
    meter.feed.set(voltage=230, active=1000)
    clock.advance(150)
    assert meter.get("voltage_l1_max") == 250
    assert meter.get("active_power_demand") == pytest.approx(4500)


def test_a_set_value_stays_until_released_and_a_typo_is_refused():
    meter = Na96()
    meter.set(voltage_l1=1)
    assert meter.get("voltage_l1") == 1
    meter.release("voltage_l1")
    assert meter.get("voltage_l1") == 230
    with pytest.raises(KeyError, match="voltage_l4"):
        meter.set(voltage_l4=1)


def test_workshop_imports_at_night_and_exports_at_noon():
    grid = Workshop().feed("grid")
    assert grid.at(MIDNIGHT + 2 * HOUR)["active_power"] > 500
    assert grid.at(MIDNIGHT + 12.5 * HOUR)["active_power"] < -5000


def test_workshop_grid_is_the_sum_of_its_loads():
    workshop, when = Workshop(), MIDNIGHT + 10 * HOUR
    loads = sum(workshop.feed(name).at(when)["active_power"] for name in LOADS)
    assert workshop.feed("grid").at(when)["active_power"] == pytest.approx(loads)


def test_workshop_noise_is_seeded():
    def voltage(seed, when):
        return Workshop(seed=seed).feed("grid").at(when)["voltage_l1"]

    assert voltage(1, MIDNIGHT) == voltage(1, MIDNIGHT)
    assert voltage(1, MIDNIGHT) not in {voltage(2, MIDNIGHT), voltage(1, MIDNIGHT + 1)}


def test_workshop_energy_is_the_integral_of_its_power():
    feed, start = Workshop().feed("machines"), MIDNIGHT + 8 * HOUR
    watts = [feed.at(start + s)["active_power"] for s in range(0, HOUR, 10)]
    assert feed.energy("active_energy_import", start, start + HOUR) == pytest.approx(
        sum(watts) / len(watts), rel=0.003
    )


def test_a_meter_made_later_shows_the_same_counter():
    clock = ManualClock(MIDNIGHT + 1234)
    feed = Workshop(clock=clock, utc_offset=2).feed("grid")
    old = Na96(feed)
    clock.advance(30 * HOUR)
    assert old.get("active_energy_export") == pytest.approx(
        Na96(feed).get("active_energy_export"), abs=0.01
    )


@pytest.mark.parametrize(
    ("mistake", "watts", "sequence"),
    [
        (wiring.reversed_ct(2), [1000, -2000, 3000], 1),
        (wiring.backwards(), [-1000, -2000, -3000], 1),
        (wiring.ct_order(2, 1, 3), [-1000, -500, 3000], 1),
        (wiring.missing_phase(3), [1000, 2000, 0], 0),
        (wiring.open_ct(1), [0, 2000, 3000], 1),
        (wiring.wrong_rotation(), [1000, 3000, 2000], -1),
    ],
)
def test_wiring_mistakes(mistake, watts, sequence):
    meter = Na96(SteadyFeed(voltage=230, active=(1000, 2000, 3000), reactive=0))
    meter.miswire(mistake)
    assert [meter.get(f"active_power_l{n}") for n in (1, 2, 3)] == pytest.approx(watts)
    assert meter.get("phase_sequence") == sequence
    meter.miswire()
    assert meter.get("active_power") == 6000
