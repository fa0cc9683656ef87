"""One Home Assistant process on one configuration folder."""

import asyncio
from contextlib import suppress
import os
from pathlib import Path
import re
import socket
import sys
from typing import Self

from . import config_folder
from .client import Client, DriverError, wait_for
from .config_folder import LOOPBACK

LAUNCHER = Path(__file__).with_name("launcher.py")
START_TIMEOUT = 180  # the first start compiles all of Home Assistant's modules
STOP_TIMEOUT = 30
NEED_A_COMPILER = "pymicro-vad,pyspeex-noise"  # the launcher stands in for them
LOG_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:)", re.MULTILINE)


def free_port(port: int = 0) -> int:
    """Return `port` if it is free on loopback, or any free one for 0."""
    try:
        with socket.create_server((LOOPBACK, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise DriverError(f"cannot listen on port {port}: {reason}") from error


class Instance:
    """A Home Assistant that can be started, stopped, killed and started again.

    As a context manager it starts on entry and stops on exit. `python` selects
    another environment; with `install_requirements`, Home Assistant installs what
    manifests ask for.
    """

    def __init__(
        self,
        folder: Path,
        *,
        port: int = 0,
        time_zone: str = "UTC",
        extra_yaml: str = "",
        python: Path = Path(sys.executable),
        install_requirements: bool = False,
    ) -> None:
        self.folder = folder
        self.port = free_port(port)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self._output = folder / "output.log"
        # -P keeps this package's folder off the import path.
        self._command = [
            str(python),
            "-P",
            str(LAUNCHER),
            "--config",
            str(folder),
            "--log-no-color",
        ]
        self._command.append(
            f"--skip-pip-packages={NEED_A_COMPILER}"
            if install_requirements
            else "--skip-pip"
        )
        self._process: asyncio.subprocess.Process | None = None
        config_folder.prepare(
            folder, port=self.port, time_zone=time_zone, extra_yaml=extra_yaml
        )
        self.api = Client(self.url)

    async def __aenter__(self) -> Self:
        try:
            await self.start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            await self.stop()
        finally:
            await self.api.close()

    @property
    def pid(self) -> int:
        """The id of the newest process."""
        return self._started().pid

    async def start(self) -> None:
        """Start the process, and wait until Home Assistant has finished starting."""
        free_port(self.port)
        self.api.forget_token()
        with self._output.open("ab") as output:
            self._process = await asyncio.create_subprocess_exec(
                *self._command,
                cwd=self.folder,
                stdin=asyncio.subprocess.PIPE,  # the launcher stops when this closes
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C reaches us, and we stop it in order
            )
        try:
            await wait_for("Home Assistant to start", self._is_running, START_TIMEOUT)
        except DriverError as error:
            error.add_note(self.log()[-3000:])
            raise

    async def stop(self) -> None:
        """Shut down in order; kill the process if that takes too long."""
        if self._process is None:
            return
        with suppress(ProcessLookupError):
            self._process.terminate()
        try:
            await asyncio.wait_for(self._process.wait(), STOP_TIMEOUT)
        except TimeoutError:
            await self.kill()
            raise DriverError(
                f"Home Assistant did not stop within {STOP_TIMEOUT} s"
            ) from None

    async def kill(self) -> None:
        """End the process as a power cut would, with SIGKILL."""
        self._started().kill()
        await self.wait()

    async def wait(self) -> int:
        """Wait for the process to end, and return its exit code."""
        return await self._started().wait()

    def log(self) -> str:
        """Return all that the process has printed, over all its starts."""
        return self._output.read_text(encoding="utf-8", errors="replace")

    def complaints(self, domain: str) -> list[str]:
        """Return the logged warnings and errors that name `domain`.

        Home Assistant reports deprecated and blocking calls this way.
        """
        return [
            record.strip()
            for record in LOG_RECORD_START.split(self.log())
            if domain in record
            and re.match(r"\S+ \S+ (WARNING|ERROR|CRITICAL) ", record)
            and "has not been tested by Home Assistant"
            not in record  # said of any custom one
        ]

    def _started(self) -> asyncio.subprocess.Process:
        if self._process is None:
            raise DriverError("Home Assistant has not been started")
        return self._process

    async def _is_running(self) -> bool:
        if (code := self._started().returncode) is not None:
            raise DriverError(f"Home Assistant exited with code {code}")
        try:
            config = await self.api.rest("GET", "/api/config")
        except DriverError:
            return False
        if config["recovery_mode"]:
            raise DriverError("Home Assistant fell into recovery mode")
        return bool(config["state"] == "RUNNING")
