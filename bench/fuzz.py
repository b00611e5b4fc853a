"""Feed damaged files to a parser:  python bench/fuzz.py ibis|deck SECONDS FOLDER [SEED]

The files are the project's own with words and lines changed at random. A refusal is right; any other exception,
or twenty seconds on one file, is a fault, and the file is kept in FOLDER.
"""

from __future__ import annotations

import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import ibis2spice

ROOT = Path(__file__).parent.parent
ODD = [
    "0",
    "-1",
    "1e-30",
    "1e30",
    "1e400",
    "NA",
    "nan",
    "inf",
    "''",
    "=",
    "(",
    ")",
    "[",
    "]",
    "'",
    '"',
    ",",
    "+",
    "*",
    "/",
    "|",
    "$",
    "{",
    "}",
    ".",
    "1,5",
    "0/0",
    "1/",
    "é",
    "1meg",
    "-0",
    ".ends",
    "[End]",
    "x",
]


def damaged(text: str, words: list[str], dice: random.Random) -> str:
    lines = text.split("\n")
    # Most lines of a model are table rows, and most of the parser is about the others.
    weights = [0.02 if re.match(r"\s*[-\d*|]", line) else 1 for line in lines]
    for at in dice.choices(range(len(lines)), weights, k=dice.randint(1, 3)):
        parts = re.split(r"([\s=(),']+)", lines[at])
        spot = dice.randrange(len(parts))
        match dice.randrange(7):
            case 0:
                lines[at] = ""
            case 1:
                lines[at] += "\n" + dice.choices(lines, weights)[0]
            case 2:
                lines[at] = lines[at][: dice.randint(0, len(lines[at]))]
            case choice:
                parts[spot] = ("", dice.choice(words), dice.choice(ODD), dice.choice(ODD))[choice - 3]
                lines[at] = "".join(parts)
    return "\n".join(lines)


def too_slow(*_: object) -> None:
    raise TimeoutError


def fuzz(kind: str, seconds: float, kept: Path, seed: int) -> None:
    dice, faults, count, end = random.Random(seed), set[str](), 0, time.monotonic() + seconds
    signal.signal(signal.SIGALRM, too_slow)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        for folder in (ROOT / "tests" / "cases", ROOT / "sample_ibs"):
            shutil.copytree(folder, Path(scratch) / folder.name)
        texts = {path: path.read_text() for path in sorted(Path(scratch).rglob("*.ibs" if kind == "ibis" else "*.sp"))}
        words = sorted({word for text in texts.values() for word in re.findall(r"\[.*?\]|[.A-Za-z]\w+", text)})
        while time.monotonic() < end:
            original, count = dice.choice(list(texts)), count + 1
            path = original.with_stem("fuzzed")
            path.write_text(text := damaged(texts[original], words, dice))
            signal.alarm(20)
            try:
                if kind == "deck":
                    ibis2spice.translate(path)
                else:
                    _convert_changed(path, text, texts[original])
            except ibis2spice.Ibis2SpiceError:
                pass
            except Exception as error:
                frame = [f for f in traceback.extract_tb(error.__traceback__) if "ibis2spice" in f.filename][-1]
                if (fault := f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}") not in faults:
                    faults.add(fault)
                    shutil.copy(path, kept / f"{seed}_{count}{path.suffix}")
                    changed = [line for line in text.split("\n") if line not in texts[original].split("\n")]
                    print(f"{seed}_{count}{path.suffix}, from {original.name}: {fault}: {error} {changed}", flush=True)
            finally:
                signal.alarm(0)
    print(f"{kind}: {count} files in {seconds:g} s, {len(faults)} faults")


def _convert_changed(path: Path, text: str, original: str) -> None:
    ibis2spice.contents(path)
    for part in text.split("[Model]")[1:]:
        if part not in original and part.split():
            ibis2spice.convert(path, part.split()[:1])
    if text.partition("[Model]")[0] not in original:
        ibis2spice.convert(path, pins=["2", "3"])


if __name__ == "__main__":
    Path(sys.argv[3]).mkdir(parents=True, exist_ok=True)
    fuzz(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]) if len(sys.argv) > 4 else 0)
