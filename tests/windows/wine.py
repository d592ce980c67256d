"""Working copies that are run by the Linux build, or by the Windows build under Wine."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Deadlines only keep a failure from hanging.
DEADLINE = 120

BOOK = """<book>
  <entry id="oak"><gloss>about oak</gloss></entry>
  <entry id="elm"><gloss>about elm</gloss></entry>
</book>
"""


def until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(0.2)


def run(command: list[str], cwd: Path, env: dict[str, str] | None = None) -> tuple[int, str]:
    """The exit code and all output. That goes to a file, since Wine's helpers would keep a pipe open."""
    with tempfile.TemporaryFile() as output:
        done = subprocess.run(
            command, cwd=cwd, env=os.environ | (env or {}), stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            timeout=DEADLINE, check=False,
        )
        output.seek(0)
        return done.returncode, output.read().decode(errors="replace")


def dos(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


@dataclass
class Site:
    program: list[str]
    dir: Path
    env: dict[str, str] = field(default_factory=dict)

    def run(self, *arguments: str, code: int = 0) -> str:
        got, said = run([*self.program, *arguments], self.dir, self.env)
        assert got == code, f"{arguments} gave {got}: {said}"
        assert "\\\\?\\" not in said, f"{arguments} showed a prefixed path: {said}"
        return said

    def json(self, *arguments: str) -> Any:  # noqa: ANN401
        return json.loads(next(line for line in self.run(*arguments, "--json").splitlines() if line[0] in "[{"))

    def write(self, name: str, content: str) -> None:
        (self.dir / name).parent.mkdir(parents=True, exist_ok=True)
        (self.dir / name).write_bytes(content.encode())

    def read(self, name: str) -> str:
        return (self.dir / name).read_bytes().decode()

    def replace(self, name: str, old: str, new: str) -> None:
        assert old in self.read(name), f"{name} lacks {old}"
        self.write(name, self.read(name).replace(old, new, 1))

    def files(self) -> dict[str, bytes]:
        paths = (path for path in self.dir.rglob("*") if path.is_file() and ".xylem" not in path.parts)
        return {str(path.relative_to(self.dir)): path.read_bytes() for path in paths}

    @contextmanager
    def watching(self) -> Iterator[None]:
        quiet = subprocess.DEVNULL
        with subprocess.Popen([*self.program, "watch"], cwd=self.dir, stdin=quiet, stdout=quiet, stderr=quiet) as watcher:
            try:
                until(lambda: self.json("status")["watcher"]["running"], "the watcher runs")
                yield
            finally:
                watcher.kill()


@dataclass
class World:
    """`installed` has the unpacked packages, and `root` is one test's own directory."""

    installed: Path
    root: Path

    def site(self, name: str, *, on_windows: bool) -> Site:
        (self.root / name).mkdir(parents=True, exist_ok=True)
        windows, linux = ["wine", str(self.installed / "windows/xylem.exe")], [str(self.installed / "linux/usr/bin/xylem")]
        return Site(windows if on_windows else linux, self.root / name)

    def pair(self, files: dict[str, str]) -> tuple[Site, Site]:
        """Lin starts a project on Linux, and Win joins it on Windows."""
        lin, win = self.site("lin", on_windows=False), self.site("win", on_windows=True)
        for name, content in files.items():
            lin.write(name, content)
        lin.run("init", "--name", "Lin")
        lin.run("push", "../stick")
        win.run("clone", "..\\stick", ".", "--name", "Win")
        return lin, win

    def hold_command(self, path: Path, sharing: str) -> list[str]:
        return ["wine", str(self.installed / "windows/hold.exe"), dos(path), sharing]

    @contextmanager
    def holding(self, path: Path, sharing: str) -> Iterator[None]:
        """Has a Windows program keep a file open, and let others `read` it or do `none` of that."""
        deadline = time.monotonic() + DEADLINE
        # A watcher may be reading the file just then.
        while time.monotonic() < deadline:
            with subprocess.Popen(self.hold_command(path, sharing), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
                if holder.stdout and holder.stdout.readline().strip() == b"held":
                    yield
                    return
        raise AssertionError(f"{path} could not be opened")


def settle(*sites: Site) -> None:
    for site in [*sites, *sites, sites[0]]:
        site.run("sync")
    for site in sites[1:]:
        assert site.files() == sites[0].files(), f"{site.files()} differs from {sites[0].files()}"
        assert site.json("conflicts") == sites[0].json("conflicts")
