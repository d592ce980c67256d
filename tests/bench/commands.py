#!/usr/bin/env python3
"""Times whole commands: beside git, at ten times the size, on awkward shapes, on office files,
and after a long history.

Usage: tests/bench/commands.py git|scale|shapes|office|history [PART-OF-A-NAME], after `cargo build --release`.
`office` needs LibreOffice, which saves its files. `history DIRECTORY` replays real files: each directory in
that one holds the versions of one file, in the order of their names.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

XYLEM = os.environ.get("XYLEM", str(Path(__file__).resolve().parents[2] / "target/release/xylem"))
GIT = "git -c user.name=a -c user.email=a@example.org -c init.defaultBranch=main -c gc.auto=0"
COMMANDS = {
    "xylem": {
        "publish": f"{XYLEM} init && {XYLEM} push ../folder",
        "clone": f"{XYLEM} clone ../folder .",
        "status": f"{XYLEM} status",
        "edit + push": f"{XYLEM} push",
        "edit + pull": f"{XYLEM} pull",
        "undo": f"{XYLEM} undo",
        "restore": f"{XYLEM} restore 0/0.xml",
        "rename + push": f"mv 0/0.xml 0/new.xml && {XYLEM} push",
    },
    "git": {
        "publish": f"{GIT} init && {GIT} add . && {GIT} commit -m a"
        f" && {GIT} init --bare ../folder && {GIT} push ../folder main",
        "clone": f"{GIT} clone --no-local ../folder .",
        "status": f"{GIT} status",
        "edit + push": f"{GIT} commit -am a && {GIT} push ../folder main",
        "edit + pull": f"{GIT} commit -am a && {GIT} pull --no-rebase --no-edit ../folder main",
        "undo": f"{GIT} revert --no-edit HEAD",
        "restore": f"{GIT} restore 0/0.xml",
        "rename + push": f"{GIT} mv 0/0.xml 0/new.xml && {GIT} commit -m a && {GIT} push ../folder main",
    },
}
# A child inherits its parent's peak memory, so each command is started from a small process.
METER = (
    "import os, sys, time; t = time.perf_counter();"
    " _, status, use = os.wait4(os.posix_spawnp('sh', ['sh', '-c', sys.argv[1]], os.environ), 0);"
    " print(status, time.perf_counter() - t, use.ru_maxrss)"
)

Files = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def run(command: str, place: Path) -> Cost:
    place.mkdir(exist_ok=True)
    meter = [sys.executable, "-IS", "-c", METER, f"({command}) >/dev/null"]
    done = subprocess.run(meter, cwd=place, capture_output=True, text=True, check=True)
    status, seconds, kilobytes = done.stdout.split()
    if status != "0":
        sys.exit(f"`{command}` failed: {done.stderr}")
    return Cost(float(seconds), int(kilobytes) / 1000)


def weight(place: Path) -> int:
    return sum(path.stat().st_size for path in place.rglob("*") if path.is_file())


class Words:
    """Invented words, of which a few are common."""

    def __init__(self) -> None:
        self.rng = random.Random(5)
        syllables = [onset + vowel for onset in "bdfgklmnprstwy" for vowel in "aeiou"]
        self.all = ["".join(self.rng.choices(syllables, k=self.rng.randint(2, 4))) for _ in range(20_000)]

    def some(self, count: int) -> str:
        return " ".join(self.all[int(len(self.all) * self.rng.random() ** 3)] for _ in range(count))

    def entries(self, count: int) -> list[str]:
        return [
            f'  <entry guid="{self.rng.getrandbits(64):016x}">\n'
            f'    <headword lang="qaa"><text>{self.some(1)}</text></headword>\n'
            f'    <sense>\n      <gloss lang="en"><text>{self.some(1)}</text></gloss>\n'
            f"      <usage>{self.some(10)}</usage>\n    </sense>\n  </entry>\n"
            for _ in range(count)
        ]


def book(entries: list[str]) -> str:
    return f"<words>\n{''.join(entries)}</words>\n"


def one_file(times: float) -> Files:
    yield "0/0.xml", book(Words().entries(int(111_000 * times)))


def many_files(times: float) -> Files:
    words = Words()
    for number in range(int(10_000 * times)):
        yield f"{number // 100}/{number}.xml", book(words.entries(10))


AGED = "30 MB, every record edited"
WORKLOADS: dict[str, Callable[[float], Files]] = {"one 30 MB file": one_file, AGED: one_file, "10,000 files": many_files}


def add_word(path: Path, word: str, share: float) -> None:
    text = path.read_text()
    at = text.index("</usage>", int(len(text) * share))
    path.write_text(f"{text[:at]} {word}{text[at:]}")


def journey(tool: str, title: str, times: float) -> tuple[dict[str, Cost], dict[str, int]]:
    """Two working copies, an edit in each, and one exchange."""
    costs: dict[str, Cost] = {}
    with tempfile.TemporaryDirectory() as scratch:
        one, two, folder = (Path(scratch, name) for name in ("one", "two", "folder"))

        def step(name: str, place: Path) -> None:
            costs[name] = run(COMMANDS[tool][name], place)

        for name, text in WORKLOADS[title](times):
            (one / name).parent.mkdir(parents=True, exist_ok=True)
            (one / name).write_text(text)
        sizes = {"files": weight(one)}
        step("publish", one)
        if title == AGED:
            (one / "0/0.xml").write_text((one / "0/0.xml").read_text().replace("</usage>", " more</usage>"))
            costs["edit every record + push"] = run(COMMANDS[tool]["edit + push"], one)
        step("clone", two)
        sizes |= {"hidden directory": weight(two / f".{tool}"), "folder": weight(folder)}
        time.sleep(2.1)  # Neither tool trusts the times of a file that is younger.
        for place, word, share in ((one, "firstword", 0.25), (two, "secondword", 0.75)):
            step("status", place)
            step("status", place)
            os.utime(place / "0/0.xml")
            costs["read and hash the file"] = run(COMMANDS[tool]["status"], place)
            costs["write and flush the file"] = run("dd if=0/0.xml of=../copy bs=1M conv=fsync status=none", place)
            add_word(place / "0/0.xml", word, share)
        step("edit + push", one)
        sizes["one word in the folder"] = weight(folder) - sizes["folder"]
        step("edit + pull", two)
        if not all(word in (two / "0/0.xml").read_text() for word in ("firstword", "secondword")):
            sys.exit(f"{tool} did not merge")
        step("undo", one)
        if "firstword" in (one / "0/0.xml").read_text():
            sys.exit(f"{tool} did not undo")
        add_word(two / "0/0.xml", "thirdword", 0.5)
        step("restore", two)
        if "thirdword" in (two / "0/0.xml").read_text():
            sys.exit(f"{tool} did not restore")
        step("rename + push", two)
    return costs, sizes


def beside_git(only: str) -> None:
    for title in WORKLOADS:
        if only in title:
            pairs = [[journey(tool, title, 1) for tool in COMMANDS] for _ in range(3)]
            print(f"\n| {title} | Xylem | git | Ratio | Xylem's memory |\n|---|--:|--:|--:|--:|")
            for name, cost in pairs[0][0][0].items():
                ours, git = (statistics.median(pair[tool][0][name].seconds for pair in pairs) for tool in (0, 1))
                print(f"| {name} | {ours:.3f} s | {git:.3f} s | {ours / git:.2f} | {cost.megabytes:.0f} MB |")
            for name, size in pairs[0][0][1].items():
                git = pairs[0][1][1][name]
                print(f"| {name} | {size:,} B | {git:,} B | {size / git:.2f} | |", flush=True)


def scale(only: str) -> None:
    """From 0.8 to 8 times each workload, since a new file may have only 256 MiB."""
    for title in WORKLOADS:
        if only in title:
            small = [journey("xylem", title, 0.8)[0] for _ in range(3)]
            large = journey("xylem", title, 8)[0]
            print(f"\n| {title}, times 8 | Time | Growth | Memory | Growth |\n|---|--:|--:|--:|--:|")
            for name, cost in large.items():
                slower = cost.seconds / statistics.median(costs[name].seconds for costs in small)
                larger = cost.megabytes / small[0][name].megabytes
                print(f"| {name} | {cost.seconds:.2f} s | {slower:.1f} | {cost.megabytes:.0f} MB | {larger:.1f} |")


def equal_siblings(share: float) -> tuple[str, str]:
    half = '  <rest length="1"/>\n' * int(100_000 * share)
    return f"<score>\n{half}{half}</score>\n", f"<score>\n  <a/>\n{half}  <b/>\n{half}  <c/>\n</score>\n"


def shuffled(share: float) -> tuple[str, str]:
    entries = Words().entries(int(111_000 * share))
    return book(entries), book(random.Random(1).sample(entries, len(entries)))


def reformatted(share: float) -> tuple[str, str]:
    text = book(Words().entries(int(111_000 * share)))
    return text, text.replace("  ", "\t")


def long_text(share: float) -> tuple[str, str]:
    text = Words().some(int(1_450_000 * share))
    return f"<p>{text}</p>", f"<p>start {text[: len(text) // 2]} middle {text[len(text) // 2 :]} end</p>"


def one_line(share: float) -> tuple[str, str]:
    text = "".join(line.strip() for line in book(Words().entries(int(130_000 * share))).split("\n"))
    return text, text.replace("<usage>", "<usage>first ", 1).replace("</words>", "<last/></words>")


def all_edited(share: float) -> tuple[str, str]:
    text = book(Words().entries(int(111_000 * share))).replace(" guid=", " n=")
    return text, text.replace("</usage>", " more</usage>")


def all_extended(share: float) -> tuple[str, str]:
    text = book(Words().entries(int(111_000 * share)))
    return text, text.replace("</usage>", "</usage>\n      <note>checked</note>")


def all_edited_again(share: float) -> tuple[str, str, str]:
    text = book(Words().entries(int(111_000 * share)))
    return text, text.replace("</usage>", " more</usage>"), text.replace("</usage>", " more again</usage>")


def all_followed(share: float) -> tuple[str, str]:
    text = book(Words().entries(int(111_000 * share)))
    return text, text.replace("</entry>", "</entry>\n  <!-- checked -->")


def blob(share: float) -> tuple[str, str]:
    return "\0\0\1a" * int(125_000_000 * share), "\0\0\1b" * int(125_000_000 * share)


def push_and_pull(versions: tuple[str, ...], word: str = "") -> tuple[Cost, Cost]:
    """The costs of the last version. The copy that pulls has added a `word` of its own, if one is given."""
    with tempfile.TemporaryDirectory() as scratch:
        one, two = Path(scratch, "one"), Path(scratch, "two")
        one.mkdir()
        (one / "a").write_text(versions[0])
        run(COMMANDS["xylem"]["publish"], one)
        run(COMMANDS["xylem"]["clone"], two)
        for version in versions[1:]:
            (one / "a").write_text(version)
            if word:
                (two / "a").write_text((two / "a").read_text().replace("<text>", f"<text>{word} ", 1))
            costs = run(f"{XYLEM} push", one), run(f"{XYLEM} pull", two)
            if (two / "a").read_text() != (version.replace("<text>", f"<text>{word} ", 1) if word else version):
                sys.exit("the edit did not arrive")
        return costs


def many_bundles(share: float) -> tuple[Cost, Cost]:
    """Each bundle is taken away as it is made, so that the folder is not compacted meanwhile."""
    with tempfile.TemporaryDirectory() as scratch:
        one, two, folder, aside = (Path(scratch, name) for name in ("one", "two", "folder", "aside"))
        one.mkdir()
        (one / "a").write_text("<n>0</n>")
        run(COMMANDS["xylem"]["publish"], one)
        run(COMMANDS["xylem"]["clone"], two)
        run(f"cp -r ../folder {aside}", one)
        for number in range(int(5000 * share)):
            (one / "a").write_text(f"<n>{number + 1}</n>")
            subprocess.run([XYLEM, "-q", "push", folder], cwd=one, check=True)
            for path in folder.iterdir():
                if not (aside / path.name).exists() and path.stat().st_size < 1000:
                    os.link(path, aside / path.name)
        pull = run(f"{XYLEM} pull {aside}", two)
        return run(f"{XYLEM} push {aside}", two), pull


SHAPES: dict[str, Callable[[float], tuple[Cost, Cost]]] = {
    "200,000 equal siblings": lambda share: push_and_pull(equal_siblings(share)),
    "111,000 siblings shuffled (30 MB)": lambda share: push_and_pull(shuffled(share)),
    "everything reformatted (30 MB)": lambda share: push_and_pull(reformatted(share)),
    "every record edited, no keys (30 MB)": lambda share: push_and_pull(all_edited(share)),
    "an element added to every record (30 MB)": lambda share: push_and_pull(all_extended(share)),
    "every record edited a second time (30 MB)": lambda share: push_and_pull(all_edited_again(share)),
    "a comment added after every record (30 MB)": lambda share: push_and_pull(all_followed(share)),
    "every record edited, pulled over an edit (30 MB)": lambda share: push_and_pull(all_edited(share), "ownword"),
    "one 10 MB text": lambda share: push_and_pull(long_text(share)),
    "30 MB on one line": lambda share: push_and_pull(one_line(share)),
    "a 500 MB binary file": lambda share: push_and_pull(blob(share)),
    "5,000 bundles in the folder": many_bundles,
}


def shapes(only: str) -> None:
    print("| Shape | Push | Its memory | Pull | Its memory | Time at 4 times the size |\n|---|--:|--:|--:|--:|--:|")
    for title, shape in SHAPES.items():
        if only in title:
            quarter, (push, pull) = shape(0.25), shape(1)
            growth = (push.seconds + pull.seconds) / sum(cost.seconds for cost in quarter)
            costs = " | ".join(f"{cost.seconds:.2f} s | {cost.megabytes:.0f} MB" for cost in (push, pull))
            print(f"| {title} | {costs} | {growth:.1f} |", flush=True)


def pages(word: str, share: float) -> str:
    """About 200 pages, as HTML, with a word added part of the way through."""
    words = Words()
    paragraphs = [f"{words.some(30)} <b>{words.some(2)}</b> {words.some(30)}" for _ in range(1800)]
    paragraphs[int(len(paragraphs) * share)] += f" {word}"
    return "<html><body>" + "".join(f"<p>{paragraph}</p>" for paragraph in paragraphs)


def rows(word: str, share: float) -> str:
    """20,000 rows with a formula in each, as CSV, with a word added part of the way through."""
    words = Words()
    names = [words.some(2) for _ in range(20_000)]
    names[int(len(names) * share)] += f" {word}"
    return "".join(
        f"{row},{name},{words.some(1)},{words.rng.randint(1, 99)},{words.rng.randint(1, 9999) / 100},=D{row}*E{row}\n"
        for row, name in enumerate(names, 1)
    )


EDITS = {"base": ("", 0.0), "one": ("firstword", 0.25), "two": ("secondword", 0.75)}
OFFICE: dict[str, tuple[str, Callable[[str, float], str], str]] = {
    "200 pages, .odt": ("html", pages, "odt:writer8"),
    "200 pages, .docx": ("html", pages, "docx:MS Word 2007 XML"),
    "20,000 rows, .ods": ("csv", rows, "ods"),
    "20,000 rows, .xlsx": ("csv", rows, "xlsx"),
}


def office_journey(place: Path, suffix: str) -> str:
    """One site pushes an edit. Another pulls it, and a third merges it with its own."""
    one, two, three, folder = (place / name for name in ("one", "two", "three", "folder"))
    name = f"a.{suffix}"
    run(f"cp ../base.{suffix} {name} && {COMMANDS['xylem']['publish']}", one)
    for site in (two, three):
        run(COMMANDS["xylem"]["clone"], site)
    for site in (one, two):
        (site / name).write_bytes(site.with_suffix(f".{suffix}").read_bytes())
    before = weight(folder)
    push = run(f"{XYLEM} push", one)
    sent = weight(folder) - before
    costs = [push, run(f"{XYLEM} pull", three), run(f"{XYLEM} pull", two)]
    with zipfile.ZipFile(two / name) as merged:
        content = b"".join(map(merged.read, merged.namelist()))
    is_exact = (three / name).read_bytes() == (one / name).read_bytes()
    if not (is_exact and b"firstword" in content and b"secondword" in content):
        sys.exit(f"the edits of {name} did not arrive")
    times = " | ".join(f"{cost.seconds:.2f} s" for cost in costs)
    return f"{(one / name).stat().st_size:,} B | {sent:,} B | {times} | {max(cost.megabytes for cost in costs):.0f} MB"


def office(only: str) -> None:
    print("| File | Size | Sent | Edit + push | Pull | Edit + pull | Memory |\n|---|--:|--:|--:|--:|--:|--:|")
    for title, (source, text, target) in OFFICE.items():
        if only in title:
            with tempfile.TemporaryDirectory() as scratch:
                for version, (word, share) in EDITS.items():
                    Path(scratch, f"{version}.{source}").write_text(text(word, share))
                profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
                as_text = "--infilter='HTML (StarWriter)'" if source == "html" else ""
                run(f"soffice {profile} --headless {as_text} --convert-to '{target}' *.{source}", Path(scratch))
                print(f"| {title} | {office_journey(Path(scratch), target.partition(':')[0])} |", flush=True)


def catalogue(commits: int) -> Iterator[str]:
    """A file of translations. Each commit adds, deletes, moves and translates messages, and shifts line numbers."""
    words = Words()
    rng = words.rng

    def message() -> list[str]:
        return [str(rng.randint(10, 2000)), words.some(rng.randint(1, 9)), ""]

    contexts = {words.some(1): [message() for _ in range(rng.randint(5, 60))] for _ in range(50)}
    for messages in contexts.values():
        for one in messages[::2] + messages[1::4]:
            one[2] = words.some(len(one[1].split()))
    for _ in range(commits + 1):
        yield "<TS>\n" + "".join(
            f"<context>\n  <name>{name}</name>\n"
            + "".join(
                f'  <message>\n    <location filename="../src/{name}.cpp" line="{line}"/>\n'
                f"    <source>{source}</source>\n    <translation>{translation}</translation>\n  </message>\n"
                for line, source, translation in messages
            )
            + "</context>\n"
            for name, messages in contexts.items()
        ) + "</TS>\n"
        for messages in rng.sample(list(contexts.values()), 3):
            messages.insert(rng.randint(0, len(messages)), message())
            messages.insert(rng.randint(0, len(messages) - 1), messages.pop(rng.randrange(len(messages))))
            if rng.random() < 0.7:
                messages.pop(rng.randrange(len(messages)))
            rng.choice(messages)[2] = words.some(rng.randint(1, 9))
            for one in messages[rng.randrange(len(messages)) :]:
                one[0] = str(int(one[0]) + 7)


def lexicon(commits: int) -> Iterator[str]:
    """Each commit adds, deletes, moves and rewords entries."""
    words = Words()
    rng, entries = words.rng, words.entries(1500)
    for _ in range(commits + 1):
        yield book(entries)
        for new in words.entries(4):
            entries.insert(rng.randrange(len(entries)), new)
        for _ in range(3):
            entries.pop(rng.randrange(len(entries)))
            entries.insert(rng.randrange(len(entries)), entries.pop(rng.randrange(len(entries))))
        for at in rng.sample(range(len(entries)), 8):
            entries[at] = entries[at].replace("<usage>", f"<usage>{words.some(2)} ")


def compacted(name: str, versions: Iterable[bytes]) -> int:
    """The size of a folder that was sent each version of a file, and then compacted."""
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(scratch, "copy")
        run(COMMANDS["xylem"]["publish"], place)
        for version in versions:
            (place / name).write_bytes(version)
            subprocess.run([XYLEM, "-q", "push"], cwd=place, check=True)
        # One more save, since `gc` keeps a snapshot that has everything.
        run(f"echo > last && {XYLEM} push && {XYLEM} gc && {XYLEM} check", place)
        return weight(Path(scratch, "folder"))


def history(only: str) -> None:
    """The generated histories, or one for each directory in the directory that is named."""
    histories: dict[str, tuple[str, list[bytes]]] = {}
    for title, generate in {"translations": catalogue, "a lexicon": lexicon}.items():
        if only in title:
            histories[title] = "a.xml", [version.encode() for version in generate(200)]
    for directory in sorted(Path(only).iterdir()) if not histories else []:
        files = sorted(directory.iterdir())
        histories[directory.name] = f"a{files[0].suffix}", [file.read_bytes() for file in files]
    print("| History | Versions | File | Fresh folder | Compacted | Ratio | Over a compacted fresh one |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for title, (name, versions) in histories.items():
        with tempfile.TemporaryDirectory() as scratch:
            place = Path(scratch, "copy")
            place.mkdir()
            (place / name).write_bytes(versions[-1])
            run(COMMANDS["xylem"]["publish"], place)
            fresh = weight(Path(scratch, "folder"))
        aged, least = compacted(name, versions), compacted(name, versions[-1:])
        sizes = " | ".join(f"{size:,} B" for size in (len(versions[-1]), fresh, aged))
        print(f"| {title} | {len(versions)} | {sizes} | {aged / fresh:.2f} | {aged / least:.2f} |", flush=True)


def main() -> None:
    benchmarks = {"git": beside_git, "scale": scale, "shapes": shapes, "office": office, "history": history}
    if len(sys.argv) < 2 or sys.argv[1] not in benchmarks:
        sys.exit(__doc__)
    benchmarks[sys.argv[1]]("".join(sys.argv[2:]))


if __name__ == "__main__":
    main()
