"""Recognising a model by reading alone."""

import pytest

from meterlab import MODELS, Na96, Raem, RawMeter, faults

from .dialog import Dialog

VARIANTS = {
    "ng9": [{}, {"three_phase": 0}, {"energy_scale": 3, "pin": 1234, "max_read": 20}],
    "na96": [
        {},
        {"firmware": 1.08, "vt_hundredths": False},
        {"firmware": 1.09, "absent_exception": 3},
        {"firmware": 2.30, "byte_order": "DCBA", "wiring": "3-2E"},
        {"byte_order": "CDAB", "slots": "A-F-", "tariff_mode": True},
    ],
    "ime_1116": [{}, {"wiring": "1N1E"}],
    "1raem": [{}, {"pin": 1234}],
    "upm309": [
        {},
        {"enh": False},
        {"enh": False, "basic_answer": "nan", "wiring": "1P"},
        {"rogowski": True, "ethernet": True, "sign": "sign_bit", "apparent": "SEP"},
        {"wiring": "3P3W2CT", "absent_answer": "exception"},
    ],
}
LABELS = {
    "ng9": "Energy Team NG9",
    "na96": "Schrack NA96",
    "ime_1116": "IME 0x1116",
    "1raem": "Revalco 1RAEM4CS485",
    "upm309": "Algodue UPM309",
}


def doubtful_raem():
    """A 1RAEM that answers beyond its map, as any device may."""
    meter = Raem()
    meter.set_words(0x1000, [0, 0])
    return meter


@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp", "serial"])
@pytest.mark.parametrize("model", VARIANTS)
async def test_every_variant_is_recognised(lab, model, transport):
    line = await lab.line({}, transport)
    for variant in VARIANTS[model]:
        line.attach(1, MODELS[model](**variant))
        dialog = await Dialog.reach(lab, line)
        assert (dialog.step, dialog.placeholders["model"]) == ("confirm", LABELS[model])


@pytest.mark.parametrize("model", VARIANTS)
async def test_no_variant_passes_for_another_model(lab, model):
    line = await lab.line({})
    for named in VARIANTS.keys() - {model}:
        for variant in VARIANTS[model]:
            line.attach(1, MODELS[model](**variant))
            dialog = await Dialog.reach(lab, line, model=named)
            assert dialog.errors == {"base": "other_model"}, (named, variant)
            assert dialog.placeholders == {"other": LABELS[model]}


@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp", "serial"])
async def test_readable_gaps(lab, transport):
    line = await lab.line({1: Raem(readable_gaps=True)}, transport)
    dialog = await Dialog.reach(lab, line)
    if dialog.step == "which_model":
        await dialog.submit(model="1raem")
    assert (await dialog.name()).data["findings"]["readable_gaps"] is True


async def test_doubt_is_put_to_the_user(lab):
    dialog = await Dialog.reach(lab, await lab.line({1: doubtful_raem()}))
    assert dialog.step == "which_model"
    assert dialog.choices("model") == {"1raem": "Revalco 1RAEM4CS485"}
    await dialog.submit(model="1raem")
    assert (await dialog.name()).data["model"] == "1raem"


async def test_named_model_settles_a_doubt(lab):
    line = await lab.line({1: doubtful_raem()})
    assert (await Dialog.reach(lab, line, model="1raem")).step == "confirm"


async def test_a_likeness_does_not_outweigh_an_identifier(lab):
    meter = Na96()
    meter.set_words(259, [1000, 230, 0, 0, 0, 0, 0, 0])
    meter.set_words(513, [0x0100])
    line = await lab.line({1: meter})
    assert (await Dialog.reach(lab, line)).placeholders["model"] == "Schrack NA96"
    dialog = await Dialog.reach(lab, line, model="1raem")
    assert dialog.placeholders == {"other": "Schrack NA96"}


@pytest.mark.parametrize(
    "words",
    [
        {0: [0] * 0x2100},
        {0: [0xFFFF] * 0x2100},
        {259: [1000, 230, 0, 0, 0, 0, 0, 0]},
    ],
    ids=["zeros everywhere", "ones everywhere", "a part of a map"],
)
async def test_strangers_are_no_meters(lab, words):
    dialog = await Dialog.reach(lab, await lab.line({1: RawMeter(words)}))
    assert dialog.errors["base"] in ("wrong_model", "wrong_identifier")


@pytest.mark.parametrize("fault", [faults.Silence(), faults.ExceptionReply(4)])
async def test_meter_that_does_not_refuse_foreign_registers(lab, fault):
    line = await lab.line({1: Raem()}, "rtu_over_tcp")
    for address in (1100, 1104, 0x1200, 0x2000):
        line.inject(fault, times=None, address=address)
    dialog = await Dialog.reach(lab, line)
    assert dialog.placeholders["model"] == "Revalco 1RAEM4CS485"


async def test_meter_that_drops_out_is_not_called_a_stranger(lab):
    line = await lab.line({1: Raem()})
    line.inject(faults.Silence(), times=None, after=3)
    assert (await Dialog.reach(lab, line)).errors == {"base": "no_answer"}
