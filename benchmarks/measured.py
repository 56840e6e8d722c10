"""A process, and what it costs. Linux only: the figures are from /proc."""

import os
import re
import subprocess
import time
from pathlib import Path


class Measured:
    def __init__(self, log, *command, environment=None):
        self._log = log
        with log.open("w") as file:
            self._process = subprocess.Popen(
                list(map(str, command)), cwd=log.parent, env=environment, stdout=file, stderr=file
            )

    def said(self, word):
        assert self._process.poll() is None, self._log.read_text()
        return word in self._log.read_text()

    @property
    def cpu_s(self):
        """Of all its threads, user and system."""
        fields = self._proc("stat").rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    @property
    def peak_mb(self):
        return int(re.search(r"VmHWM:\s*(\d+)", self._proc("status"))[1]) * 1024 / 1e6

    @property
    def written_kb(self):
        """What it has caused to be sent to the disk."""
        return int(re.search(r"\nwrite_bytes: (\d+)", self._proc("io"))[1]) / 1000

    def stop(self):
        """Stop it as systemd does. Returns how long that took."""
        asked_s = time.monotonic()
        self._process.terminate()
        assert self._process.wait() == 0, self._log.read_text()
        return time.monotonic() - asked_s

    def to_its_end(self):
        """Its CPU time and peak memory, in s and MB."""
        _, status, usage = os.wait4(self._process.pid, 0)
        self._process.returncode = status
        assert status == 0, self._log.read_text()
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6

    def _proc(self, name):
        return Path(f"/proc/{self._process.pid}/{name}").read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
