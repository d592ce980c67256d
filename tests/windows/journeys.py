"""The Windows build under Wine, beside a Linux site. `.ci/windows` sets the scene and runs this."""

import os
import re
import shutil
import stat
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from wine import BOOK, World, dos, run, settle, until

RUN_KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Run"
JOURNEYS: list[Callable[[World], None]] = []


def journey(function: Callable[[World], None]) -> Callable[[World], None]:
    JOURNEYS.append(function)
    return function


@journey
def both_packages_run_the_readmes_exchange(w: World) -> None:
    readme = (w.installed / "windows/README.md").read_text()
    script = next(block for block in re.findall(r"```sh\n(.*?)```", readme, re.DOTALL) if "xylem init" in block)
    for name in ["linux", "windows"]:
        site = w.site(name, on_windows=name == "windows")
        command = 'program=("$@"); xylem() { "${program[@]}" "$@"; }\n' + script
        code, said = run(["bash", "-ec", command, "bash", *site.program], site.dir)
        assert code == 0, said
        assert site.read("ana/words.xml") == site.read("ben/words.xml")
        assert "fresh water" in site.read("ben/words.xml") and "tall tree" in site.read("ben/words.xml")
        site.run("demo")
    for name in ["man/man1/xylem.1.gz", "bash-completion/completions/xylem", "zsh/vendor-completions/_xylem"]:
        assert (w.installed / "linux/usr/share" / name).stat().st_size > 0


@journey
def windows_and_linux_merge_to_the_same_bytes(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK.replace("\n", "\r\n"), "слова/語.txt": "one\n", "leaf.bin": "\0leaf", "old.txt": "x"})
    lin.replace("b.xml", "about oak", "about acorns")
    lin.write("leaf.bin", "\0a leaf from Lin")
    (lin.dir / "old.txt").rename(lin.dir / "OLD.txt")
    win.replace("b.xml", "about oak", "about galls")
    win.run("edit", "b.xml", "--set", "//entry[@id='elm']/gloss", "žluť")
    win.write("слова/語.txt", "one\ntwo\n")
    settle(lin, win)
    assert "žluť" in lin.read("b.xml") and "OLD.txt" in win.files()
    win.run("resolve", win.json("conflicts")[0]["id"], "--take", "2")
    win.run("gc")
    settle(win, lin)
    assert lin.json("conflicts") == []
    win.run("check")


@journey
def merge_file_replaces_our_version(w: World) -> None:
    win = w.site("win", on_windows=True)
    for name, old in [("base", ""), ("ours", "about oak"), ("theirs", "about elm")]:
        win.write(name, BOOK.replace(old, old.upper()))
    win.run("merge-file", "ours", "base", "theirs")
    assert "OAK" in win.read("ours") and "ELM" in win.read("ours") and len(win.files()) == 3


@journey
def an_encrypted_project_goes_from_windows_to_linux(w: World) -> None:
    lin, win = w.site("lin", on_windows=False), w.site("win", on_windows=True)
    lin.env = win.env = {"XYLEM_PASSPHRASE": "sésame, ouvre-toi"}
    win.write("b.xml", BOOK)
    win.run("init", "--encrypt")
    win.run("push", dos(w.root / "stick"))
    lin.run("clone", "../stick", ".")
    assert lin.files() == win.files()


@journey
def an_edit_that_keeps_size_and_time_is_seen(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK, "long.wav": "\0" * (17 << 20)})
    for name in win.files():
        os.utime(win.dir / name, (1e9, 1e9))
    win.run("sync")
    win.replace("b.xml", "about oak", "about OAK")
    win.replace("long.wav", "\0", "\1")
    for name in win.files():
        os.utime(win.dir / name, (1e9, 1e9))
    assert [changed["path"] for changed in win.json("status")["changed"]] == ["b.xml"]
    lin.replace("b.xml", "about elm", "about samaras")
    lin.write("long.wav", "\0shorter")
    lin.run("sync")
    assert "long.wav" in win.run("sync", code=3)
    settle(win, lin)
    assert "OAK" in lin.read("b.xml") and "samaras" in lin.read("b.xml")
    assert [conflict["file"] for conflict in lin.json("conflicts")] == ["long.wav"]


@journey
def a_copy_or_a_restored_backup_takes_a_new_id(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK})
    win.write("first.txt", "first")
    win.run("sync")
    copy = w.site("copy", on_windows=True)
    shutil.copytree(win.dir, copy.dir, dirs_exist_ok=True)
    shutil.copytree(win.dir, w.root / "backup")
    win.replace("b.xml", "about oak", "about acorns")
    win.run("sync")
    shutil.copytree(w.root / "backup", win.dir, dirs_exist_ok=True)
    for site in [win, copy]:
        site.write(f"{site.dir.name}.txt", f"from the {site.dir.name}")
        site.run("commit")
        assert "forked" not in site.run("sync")
    settle(lin, win, copy)
    assert len(lin.json("status")["peers"]) == 3 and "acorns" in win.read("b.xml")


@journey
def paths_are_shown_and_given_to_editors_as_people_write_them(w: World) -> None:
    _, win = w.pair({"b.xml": BOOK})
    assert win.json("status")["remotes"][0]["path"] == dos(w.root / "stick")
    win.run("-C", "\\\\?\\" + dos(win.dir), "sync", "\\\\?\\" + dos(w.root / "stick"))
    assert len(win.json("status")["remotes"]) == 1
    win.env = {"VISUAL": "echo"}
    assert dos(win.dir / "b.xml") in win.run("edit", "b.xml")


@journey
def a_read_only_file_is_replaced_renamed_and_removed(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK, "old.txt": "some words", "gone.txt": "others"})
    for name in win.files():
        (win.dir / name).chmod(0o444)
    lin.replace("b.xml", "about oak", "about acorns")
    (lin.dir / "old.txt").rename(lin.dir / "new.txt")
    (lin.dir / "gone.txt").unlink()
    settle(lin, win)
    assert not any((win.dir / name).stat().st_mode & stat.S_IWUSR for name in ["b.xml", "new.txt"])


@journey
def long_names_and_paths_work(w: World) -> None:
    longest, deep = "n" * 251 + ".xml", "/".join(["d" * 100] * 4) + "/b.xml"
    lin, win = w.pair({longest: BOOK, deep: BOOK, "z.txt": "after"})
    win.replace(deep, "about oak", "about acorns")
    lin.replace(longest, "about elm", "about samaras")
    settle(lin, win)
    far = w.root.joinpath(*["e" * 200] * 6)
    win.run("clone", "..\\stick", dos(far))
    win.run("-C", dos(far), "sync")
    assert (far / deep).read_text() == win.read(deep)


@journey
def names_that_windows_cannot_hold_are_named_and_not_deleted(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK})
    names = ["aux.xml", "what?.txt", "end.", "c:x.txt", "B.XML"]
    for name in names:
        lin.write(name, name)
    lin.run("sync")
    for _ in range(2):
        said = win.run("sync", code=3)
        assert all(f"held back: {name}" in said for name in names), said
    lin.run("sync")
    assert list(win.files()) == ["b.xml"] and len(lin.files()) == 6


@journey
def a_script_stays_runnable_through_windows(w: World) -> None:
    lin, win = w.pair({"make.sh": "echo one\n"})
    (lin.dir / "make.sh").chmod(0o755)
    settle(lin, win)
    win.replace("make.sh", "one", "two")
    settle(win, lin)
    assert (lin.dir / "make.sh").stat().st_mode & stat.S_IXUSR


@journey
def a_file_that_a_program_holds_open_waits_and_then_arrives(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK, "sheet.txt": "one", "gone.txt": "soon", "free.txt": "one"})
    lin.replace("b.xml", "about oak", "about acorns")
    lin.write("sheet.txt", "two")
    lin.write("free.txt", "two")
    (lin.dir / "gone.txt").unlink()
    lin.run("sync")
    with w.holding(win.dir / "b.xml", "read"), w.holding(win.dir / "gone.txt", "read"), w.holding(win.dir / "sheet.txt", "none"):
        said = win.run("sync", code=3)
        assert all(f"{name}: another program has it open" in said for name in ["b.xml", "sheet.txt", "gone.txt"]), said
        assert (win.read("b.xml"), win.read("free.txt")) == (BOOK, "two")
        win.replace("b.xml", "about elm", "about samaras")
        win.run("sync", code=3)
    settle(win, lin)
    assert "acorns" in win.read("b.xml") and "samaras" in win.read("b.xml") and lin.json("conflicts") == []


@journey
def a_watcher_trades_saves_and_leaves_the_stick_free(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK})
    with win.watching():
        win.write("n" * 251 + ".xml", "<a/>")
        win.replace("b.xml", "about oak", "about acorns")
        until(lambda: lin.run("sync") and "acorns" in lin.read("b.xml"), "the save is sent")
        until(lambda: run(w.hold_command(w.root / "stick", "none"), w.root)[0] == 0, "nothing has the stick open")
        with w.holding(win.dir / "b.xml", "read"):
            lin.replace("b.xml", "about elm", "about samaras")
            lin.run("sync")
            until(lambda: "has it open" in str(win.json("status")["watcher"]["problem"]), "status tells of the held file")
        until(lambda: "samaras" in win.read("b.xml"), "the edit arrives")
    until(lambda: not win.json("status")["watcher"]["running"], "the watcher is known to be gone")


@journey
def an_installed_watcher_starts_at_login_and_stops_when_uninstalled(w: World) -> None:
    lin, win = w.pair({"b.xml": BOOK})
    win.dir = win.dir.rename(w.root / "Wörter & 100%")

    def watcher() -> tuple[bool, bool]:
        found = win.json("status")["watcher"]
        return found["running"], found["at_login"]

    def arrives(word: str) -> None:
        lin.write("new.txt", word)
        lin.run("sync")
        until(lambda: (win.dir / "new.txt").exists() and win.read("new.txt") == word, f"{word} arrives")

    name = win.json("watch", "--install")["item"].rpartition("\\")[2]
    try:
        arrives("installed")
        assert watcher() == (True, True)
        # As at a log-off, the watcher goes and what is installed stays.
        login = (win.dir / ".xylem/watch-login").rename(w.root / "login")
        until(lambda: watcher() == (False, False), "the watcher stops")
        login.rename(win.dir / ".xylem/watch-login")
        # Wine does not log anyone in, so run what Windows would.
        assert run(["wine", "reg", "export", RUN_KEY, "run.reg", "/y"], w.root)[0] == 0
        value = re.search(f'"{name}"="(.*)"', (w.root / "run.reg").read_text("utf-16"))
        assert value
        words = re.findall(r'"([^"]*)"|(\S+)', re.sub(r"\\(.)", r"\1", value[1]))
        assert run(["wine", *(quoted or bare for quoted, bare in words)], w.root)[0] == 0
        arrives("logged in")
    finally:
        win.run("watch", "--uninstall")
    until(lambda: watcher() == (False, False), "the watcher stops")
    assert name not in run(["wine", "reg", "query", RUN_KEY], w.root)[1]


def main(installed: Path, wanted: list[str]) -> int:
    chosen = [each for each in JOURNEYS if not wanted or any(part in each.__name__ for part in wanted)]
    failed = 0
    for each in chosen:
        began, verdict = time.monotonic(), "ok"
        try:
            each(World(installed, Path(tempfile.mkdtemp(dir=installed)).resolve()))
        except Exception:  # noqa: BLE001
            traceback.print_exc()
            failed, verdict = failed + 1, "FAILED"
        print(f"{verdict:6} {each.__name__} ({time.monotonic() - began:.0f} s)", flush=True)
    print(f"windows: {len(chosen) - failed} passed, {failed} failed")
    return 1 if failed or not chosen else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
