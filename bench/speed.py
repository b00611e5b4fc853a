"""Measure each speed target as a ratio within one run:  python bench/speed.py [WORD]...

Words choose the rows whose names hold them. The rows on a large vendor file need IBIS2SPICE_CORPUS to name a
folder with vendor/Xilinx_V4.ibs in it; Touchstone files in its networks/ are fitted too.
A time is the least of several tries, taken in turn with its rival's.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import decks
import numpy as np
from decks import DEMO
from library import library_decks

import ibis2spice

CORPUS = Path(os.environ.get("IBIS2SPICE_CORPUS", "no corpus")).resolve()
LARGE = CORPUS / "vendor" / "Xilinx_V4.ibs"
FIT_SECONDS = 40
PYTHON = (sys.executable, "-c")
TOOL = (sys.executable, "-m", "ibis2spice")
IMPORTS = (*PYTHON, "import numpy, scipy.interpolate, jinja2, click")
NGSPICE = ("ngspice", "-n", "-b", "-r", "out.raw")
ENGINES = ("ngspice", "reference")
FEW_BITS = 12
# The nets, bits and line of each work, and the yardsticks that each engine may take for it.
WORKS = {
    "one net, 2,000 bits": (1, 2000, decks.LOSSLESS, ("4", "3")),
    "the same on a lossy line": (1, 2000, decks.LOSSY, ("8", "4")),
    "32 nets, 60 bits": (32, 60, decks.LOSSLESS, ("12", "6")),
}
# A child starts with its parent's peak memory, so the parent must be a small one.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=-3, stderr=-3).pid, 0)
print(status, time.perf_counter() - start, usage.ru_maxrss)
"""

Command = Sequence[object]
Row = tuple[str, float, str]


def cost(command: Command) -> tuple[float, float]:
    """Seconds, and the peak memory in kB."""
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True)
    status, seconds, memory = map(float, done.stdout.split())
    if status:
        raise SystemExit(f"{command} failed")
    return seconds, memory


def compare(
    name: str, ours: Command, theirs: Command, target: str, tries: int = 3, *, memory: bool = False
) -> Iterator[Row]:
    a, b = np.min([[cost(ours), cost(theirs)] for _ in range(tries)], axis=0)
    yield f"{name}: {a[0]:.2f} s and {b[0]:.2f} s", a[0] / b[0], target
    if memory:
        yield f"{name}: {a[1] / 1000:.0f} MB and {b[1] / 1000:.0f} MB", a[1] / b[1], target


def run(engine: str, deck: Path) -> Command:
    return *TOOL, "run", "--engine", engine, deck


def beyond_start(name: str, ours: Sequence[Command], theirs: Sequence[Command], target: str) -> Row:
    """Each side is a long run and a short one, whose time is taken off so that starting up does not count."""
    long, short, their_long, their_short = np.min([[cost(c)[0] for c in (*ours, *theirs)] for _ in range(3)], axis=0)
    a, b = long - short, their_long - their_short
    return f"{name}: {a:.2f} s and {b:.2f} s", a / b, target


def everyday() -> Iterator[Row]:
    for name, (nets, bits, line, targets) in WORKS.items():
        yardstick = [(*NGSPICE, decks.linear(nets, n)) for n in (bits, FEW_BITS)]
        fine = ibis2spice.run(decks.buffers(1, FEW_BITS, line, "1p"), keep_all=False).runs[0].waveforms
        for engine, target in zip(ENGINES, targets):
            found = ibis2spice.run(decks.buffers(1, FEW_BITS, line), engine, keep_all=False).runs[0].waveforms
            miss = np.abs(np.interp(fine.x, found.x, found["far0"]) - fine["far0"]).max() / np.ptp(fine["far0"])
            ours = [run(engine, decks.buffers(nets, n, line)) for n in (bits, FEW_BITS)]
            yield beyond_start(f"{name}, {engine} / yardstick", ours, yardstick, target)
            yield "  its error against a step of 1 ps, % of swing", 100 * miss, "0.5"


def sweep() -> Iterator[Row]:
    both = decks.temperatures(0.1), decks.temperatures(50)
    ours, theirs = [run("ngspice", deck) for deck in both], [(*NGSPICE, deck) for deck in both]
    yield beyond_start("2,001 temperatures / ngspice's own sweep", ours, theirs, "5")


def converted() -> Iterator[Row]:
    long, short = (library_decks(Path(), periods) for periods in (1000, 5))
    ours, linear = ([(*NGSPICE, deck) for deck in pair] for pair in zip(long, short))
    yield beyond_start("converted buffer / linear driver, in plain ngspice at 50 ps", ours, linear, "6")


def million() -> Iterator[Row]:
    seconds, memory = cost(run("reference", decks.buffers(1, 1_000_000)))
    yield f"a million bits on the reference solver in {seconds:.0f} s, GB", memory / 1e6, "1"


def reading() -> Iterator[Row]:
    """Each side times its first reading, after its imports."""

    def seconds(setup: str, work: str) -> float:
        code = f"import timeit, numpy; {setup}; print(timeit.timeit(lambda: {work}, number=1))"
        return min(float(subprocess.check_output([*PYTHON, code])) for _ in range(5))

    ours = seconds("from ibis2spice import contents", f"contents({str(LARGE)!r})")
    theirs = seconds("from ecdtools import ibis", f"ibis.load_file({str(LARGE)!r})")
    yield f"reading {LARGE.name} / ecdtools: {ours:.2f} s and {theirs:.2f} s", ours / theirs, "0.333"


def convert() -> Iterator[Row]:
    model = next(m.name for m in ibis2spice.contents(LARGE).models if m.rising_waveforms > 1)
    yield from compare("convert one model / imports", (*TOOL, "convert", LARGE, "-m", model), IMPORTS, "2", 5)


def listing() -> Iterator[Row]:
    yield from compare("list / imports", (*TOOL, "list", DEMO), IMPORTS, "1", 5)


def fitting() -> Iterator[Row]:
    script = DEMO.parent.parent / "bench" / "fitting.py"
    subprocess.run([sys.executable, script, "write"], check=True)
    for path in [*sorted(Path().glob("*.s*[0-9]p")), *sorted(CORPUS.glob("networks/*.[sS]*[0-9][pP]"))]:
        (seconds, error), theirs = (_fit(script, fitter, path) for fitter in ("ours", "auto_fit"))
        rival = "gave no fit" if np.isnan(theirs[0]) else f"{theirs[0]:.1f} s, {theirs[1]:.1%}"
        target = "5" if int(path.suffix[2:-1]) <= 4 else "30"
        yield f"fitting {path.name[:20]}, seconds: off by {error:.2%}; auto_fit {rival}", seconds, target


def _fit(script: Path, fitter: str, path: Path) -> tuple[float, float]:
    try:
        printed = subprocess.check_output([sys.executable, script, fitter, path], timeout=FIT_SECONDS)
    except subprocess.SubprocessError:
        if fitter == "ours":
            raise
        return np.nan, np.nan
    seconds, error = map(float, printed.split())
    return seconds, error


def scaling() -> Iterator[Row]:
    for engine in ENGINES:
        for kind, line, bits in (("lossless", decks.LOSSLESS, 2000), ("lossy", decks.LOSSY, 1000)):
            long, short = (run(engine, decks.buffers(1, n, line)) for n in (10 * bits, bits))
            yield from compare(f"{10 * bits} / {bits} bits, {kind}, {engine}", long, short, "12", 1, memory=True)
    many, few = (run("reference", decks.buffers(nets, 600)) for nets in (80, 8))
    yield from compare("80 / 8 nets, reference", many, few, "12", 1, memory=True)
    head, model = DEMO.read_text().replace("[End]", "").split("[Model]  io33_lc")
    for count in (40, 400):
        copies = (f"[Model]  copy{k}" + model.partition("[Model]")[0] for k in range(count))
        Path(f"f{count}.ibs").write_text(head + "[Model]  io33_lc" + model + "".join(copies) + "[End]\n")
    yield from compare(
        "list, 400 / 40 models", (*TOOL, "list", "f400.ibs"), (*TOOL, "list", "f40.ibs"), "12", memory=True
    )


def refusal() -> Iterator[Row]:
    nested = "".join(
        f".subckt s{n} a\n" + "".join(f"x{k} a s{n + 1}\n" for k in range(10)) + ".ends\n" for n in range(12)
    )
    Path("bad.sp").write_text(f"* 10^12 instances\n{nested}.subckt s12 a\nr1 a 0 1\n.ends\nx1 a s0\n.op\n.end\n")
    yield "refusing 10^12 instances, seconds", cost(("sh", "-c", f"{' '.join(TOOL)} run bad.sp; test $? = 2"))[0], "2"


BENCHES: tuple[Callable[[], Iterator[Row]], ...] = (
    everyday,
    sweep,
    converted,
    reading,
    convert,
    listing,
    fitting,
    scaling,
    million,
    refusal,
)

if __name__ == "__main__":
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for bench in (b for b in BENCHES if any(word in b.__name__ for word in sys.argv[1:] or [""])):
            if bench in (reading, convert) and not LARGE.exists():
                print(f"{bench.__name__}: not measured, as there is no {LARGE.name}")
                continue
            for name, figure, target in bench():
                missed |= (over := bool(figure > float(target)))
                print(f"{name:84}{figure:7.2f}  at most {target:6}{'MISSED' * over}", flush=True)
    sys.exit(int(missed))
