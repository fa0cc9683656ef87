import pytest

from meterlab import ManualClock, SteadyFeed, Upm309, wiring

from .client import number, read, real, refusal, write

NOW = 0x522E5FD4  # 9 September 2013, 23:55:00


def put(meter, address, value):
    return write(meter, address, *divmod(value, 0x10000))


def recorder(active=(1840, 2772, 3712), **options):
    clock = ManualClock(NOW)
    feed = SteadyFeed(active=active, counting=True, clock=clock)
    return Upm309(feed, **options), clock


@pytest.mark.parametrize(
    ("integer", "width", "counts", "ieee", "value"),
    [
        (0x0004, 2, 232_000, 0x1004, 232),
        (0x0012, 2, 20_000, 0x1012, 20),
        (0x0024, 4, 8_324_000, 0x101E, 8324),
        (0x0038, 4, 1_380_000, 0x1028, 1380),
        (0x005C, 2, 750, 0x1044, 0.75),
        (0x0072, 2, 50_000, 0x105A, 50),
        (0x0076, 2, 10_000, 0x105E, 1000),
        (0x0180, 4, 6_243_000, 0x114C, 6243),
        (0x02CC, 4, 8_324_000, 0x1290, 8324),
        (0x031C, 4, 6_243_000, 0x12B8, 6243),
        (0x0418, 4, 83_240_000, 0x140C, 8_324_000),
        (0x04D8, 4, 62_430_000, 0x146C, 6_243_000),
        (0x05CA, 2, 640, 0x15CA, 6.4),
    ],
)
def test_both_banks(integer, width, counts, ieee, value):
    meter = Upm309()
    assert number(meter, integer, width) == counts
    assert real(meter, ieee) == pytest.approx(value)


@pytest.mark.parametrize(
    ("sign", "words"),
    [("sign_bit", [0x8000, 0, 0, 0x20]), ("twos_complement", [0xFFFF] * 3 + [0xFFE0])],
)
def test_sign_encodings(sign, words):
    meter = Upm309(sign=sign)
    meter.set(active_power=-0.032, active_energy_balance=-3.2)
    assert read(meter, 0x24, 4) == read(meter, 0x420, 4) == words


@pytest.mark.parametrize(
    ("enh", "rogowski", "code"),
    [(0, 0, 0x04), (0, 1, 0x06), (1, 0, 0x0A), (1, 1, 0x0C)],
)
def test_model(enh, rogowski, code):
    assert number(Upm309(enh=enh, rogowski=rogowski), 0x200A) == code


def test_information_examples():
    meter, _ = recorder()
    assert (number(meter, 0x2006), number(meter, 0x2016)) == (100, 1_378_684_800)
    assert read(meter, 0x204A, 2) == [0x522E, 0x5FD4]
    meter.set(error_overflow=1)
    meter.lose_clock()
    assert number(meter, 0x201C) == 0b0110
    meter.miswire(wiring.wrong_rotation())
    assert (number(meter, 0x201C), number(meter, 0x74)) == (0b0111, 1)


@pytest.mark.parametrize("address", [0x0078, 0x201C, 0x2040, 0x205E])
def test_unlisted_runs_are_refused(address):
    assert refusal(read, Upm309(), address, 2) is None
    assert refusal(read, Upm309(), address, 4) == 2


@pytest.mark.parametrize(
    ("answer", "words"),
    [("zeros", [0, 0]), ("ones", [0xFFFF] * 2), ("nan", [0x7FC0, 0])],
)
def test_basic_model_on_enh_registers(answer, words):
    assert read(Upm309(enh=False, basic_answer=answer), 0x1038, 2) == words
    assert refusal(read, Upm309(enh=False), 0x1038, 2) == 2


@pytest.mark.parametrize(
    ("options", "absent", "present"),
    [
        ({"wiring": "1P"}, [0x02, 0x06, 0x24, 0x418], [0x00, 0x18, 0x72, 0x400]),
        ({"wiring": "3P3W2CT"}, [0x00, 0x14, 0x18, 0x400], [0x06, 0x0E, 0x24, 0x418]),
        ({"ct": (100, 100, 200)}, [0x14, 0x70, 0x620], [0x12]),
        ({"apparent": "SEP"}, [0x434], [0x42C, 0x484, 0x48C]),
        ({"apparent": "TOT"}, [0x42C, 0x484], [0x434, 0x48C]),
    ],
)
def test_variants_lack_values(options, absent, present):
    meter = Upm309(absent_answer="exception", **options)
    assert {refusal(read, meter, address, 2) for address in absent} == {2}
    assert {refusal(read, meter, address, 2) for address in present} == {None}


def test_writes_are_one_whole_parameter_and_answer_one_over_tcp():
    meter = Upm309(analog_output=True)
    assert write(meter, 0x2082, 0, 0x0902).hex() == "1020820002"
    assert write(meter, 0x2050, 0, 0, 3, 0x8270, transport="tcp").hex() == "1020500001"
    assert refusal(write, meter, 0x2040, 5) == refusal(put, meter, 0x2050, 1) == 3
    assert refusal(write, meter, 0x203E, 0, 0, 0, 5) == 3
    put(meter, 0x203E, 1)
    assert refusal(put, meter, 0x2040, 45) == refusal(put, meter, 0x203A, 100) == 3


@pytest.mark.parametrize(
    ("address", "value"), [(0x202C, 200), (0x2038, 400), (0x203C, 4)]
)
def test_settings_that_erase(address, value):
    meter, _ = recorder()
    meter.record(60, since=NOW - 600)
    put(meter, 0x204C, 1)
    put(meter, address, value)
    assert number(meter, 0x418, 4) == number(meter, 0x204C) == 0
    assert read(meter, 0x2100, 8) == [0] * 8


def test_resets_take_only_their_group():
    meter = Upm309()
    meter.set(active_energy_export=5, voltage_l1_max=300, current_l1_demand_max=99)
    put(meter, 0x2048, 2)
    put(meter, 0x2042, 0x0F)
    assert (number(meter, 0x41C, 4), number(meter, 0x418, 4)) == (0, 83_240_000)
    assert (number(meter, 0x200), number(meter, 0x2AC)) == (300_000, 10_000)
    for address, last in {0x2042: 0x16, 0x2044: 4, 0x2046: 0x0A, 0x2048: 7}.items():
        assert refusal(put, meter, address, last) is None
        assert refusal(put, meter, address, last + 1) == 3
    assert (number(meter, 0x200), number(meter, 0x418, 4)) == (230_000, 0)


def test_basic_download():
    meter, _ = recorder((111.07, 410.24, 410.24), enh=False, ct=5)
    meter.record(300, since=NOW - 7 * 300)
    assert [number(meter, a) for a in range(0x2100, 0x210C, 2)] == [
        *(7, NOW - 1800, NOW, 1, 2, 5)
    ]
    assert refusal(read, meter, 0xF101, 108) == 3
    put(meter, 0xF000, 1)
    assert refusal(read, meter, 0xF101, 100) == 3
    block = read(meter, 0xF101, 108)
    assert (block[2], block[3], block[8]) == (0x05FC, 0, 0x10BB)
    assert read(meter, 0xF100, 109)[1:] == block
    assert refusal(read, meter, 0xF101, 36) == 2
    assert read(meter, 0xF101, 18)[:2] == [0x522E, 0x5FD4]


@pytest.mark.parametrize(
    ("sign", "low"), [("sign_bit", 0x8000 + 2000), ("twos_complement", 0x10000 - 2000)]
)
def test_min_avg_max_records_are_signed(sign, low):
    meter, _ = recorder(-2900, sign=sign, clock_offset=3600)
    meter.feed.set(active=5800, since=NOW - 30)
    meter.record(60, since=NOW - 60, parameters=[0x10])
    put(meter, 0xF000, 1)
    assert read(meter, 0xF101, 5) == [*divmod(NOW + 3600, 0x10000), low, 1000, 4000]


@pytest.mark.parametrize(
    ("options", "length", "first", "last"),
    [
        ({"apparent": "TOT"}, 76, [0, 5000], [0, 10_000]),
        ({"apparent": "SEP"}, 96, [0, 5000], [0, 10_000]),
        (
            {"full_energy_records": True, "float_energy_records": True},
            112,
            [0x43FA, 0],
            [0x447A, 0],
        ),
    ],
)
def test_energy_records_end_at_the_live_counters(options, length, first, last):
    meter, _ = recorder(2000, **options)
    meter.set(active_energy_import=1000)
    meter.record_energy(300, since=NOW - 600)
    put(meter, 0xF000, 2)
    assert read(meter, 0xF101, length)[14:16] == first
    assert read(meter, 0xF101, length)[14:16] == last


@pytest.mark.parametrize(("mode", "last", "status"), [(1, 180, 0b010), (2, 600, 0b111)])
def test_a_full_memory_stops_or_is_overwritten(mode, last, status):
    meter, clock = recorder(capacity=3)
    put(meter, 0x2108, mode)
    put(meter, 0x210A, 60)
    clock.advance(600)
    assert [number(meter, a) for a in (0x2100, 0x2104, 0x2106)] == [
        3,
        NOW + last,
        status,
    ]


@pytest.mark.parametrize(
    ("address", "value", "records", "status"),
    [(0x204A, NOW, 10, 0), (0x210A, 120, 0, 1), (0x2114, 1, 0, 1), (0xF002, 3, 0, 1)],
)
def test_what_stops_or_deletes_a_recording(address, value, records, status):
    meter, _ = recorder()
    meter.record(60, since=NOW - 600)
    put(meter, address, value)
    assert (number(meter, 0x2100), number(meter, 0x2106)) == (records, status)
