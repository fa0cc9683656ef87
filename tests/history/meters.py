"""A meter whose import counter shows what a test says."""

from meterlab import Na96

KEY = "active_energy_import"


async def add_meter(lab, kwh, model=Na96):
    simulated = model()
    simulated.set(active_energy_import=kwh * 1000)
    return await lab.meter(simulated)


async def show(meter, kwh, times=1):
    """Let the counter show a number, and poll it."""
    meter.sim.set(active_energy_import=kwh * 1000)
    await meter.poll(after=60, times=times)
