"""What holds for every test of the flows."""

import pytest


@pytest.fixture
async def lab(lab, monkeypatch):
    """A lab in which nothing may be written to a meter."""
    lines = []
    start_line = lab.line

    async def line(*args, **keywords):
        lines.append(await start_line(*args, **keywords))
        return lines[-1]

    monkeypatch.setattr(lab, "line", line)
    yield lab
    assert [write for line in lines for write in line.writes] == []
