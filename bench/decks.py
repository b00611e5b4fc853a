"""Everyday decks, and their yardsticks: the same nets in plain ngspice, with linear drivers and lossless lines."""

from __future__ import annotations

from pathlib import Path

DEMO = Path(__file__).parent.parent.resolve() / "sample_ibs" / "demo.ibs"
BIT = 2.5e-9
LOSSLESS = "t{k} a{k} 0 far{k} 0 z0=50 td={delay:.4f}n"
LOSSY = "w{k} a{k} 0 far{k} 0 n=1 l=0.2 rlgcmodel=m"


def written(name: str, cards: list[str]) -> Path:
    path = Path(f"{name}.sp")
    path.write_text("\n".join([f"* {name}", *cards, ".end\n"]))
    return path


def buffers(nets: int, bits: int, line: str = LOSSLESS, step: str = "20p") -> Path:
    """Each net has its own pattern and delay, and goes from an I/O buffer through 22 ohms to a receiver."""
    cards = [".model m w modeltype=rlgc n=1 Lo=3.2e-7 Co=1.3e-10 Ro=6 Rs=1.5e-3 Gd=1e-11", "ven en 0 1"]
    for k in range(nets):
        cards += [
            f"v{k} in{k} 0 lfsr(0 1 1n 10p 10p {1 / BIT} {(3 * k + 20) % 127 + 1} [7,6])",
            f"b{k} pu{k} pd{k} pad{k} in{k} en echo{k} file='{DEMO}' model='io33'",
            f"r{k} pad{k} a{k} 22",
            line.format(k=k, delay=1 + k / 37),
            f"br{k} pc{k} gc{k} far{k} seen{k} file='{DEMO}' model='rx33'",
            f".measure tran top{k} max v(far{k})",
        ]
    cards += [f".tran {step} {bits * BIT:.4e}", ".probe tran v(far0)"]
    return written(f"buffers_{nets}_{bits}_{line[0]}_{step}", cards)


def linear(nets: int, bits: int) -> Path:
    cards = []
    for k in range(nets):
        cards += [
            f"v{k} s{k} 0 pulse(0 3.3 1n 0.5n 0.5n 4.5n 10n)",
            f"rs{k} s{k} pad{k} 30",
            f"cs{k} pad{k} 0 2p",
            f"r{k} pad{k} a{k} 22",
            LOSSLESS.format(k=k, delay=1 + k / 37) + " rel=10 abs=10",
            f"c{k} far{k} 0 2p",
        ]
    return written(f"linear_{nets}_{bits}", [*cards, ".save v(far0)", f".tran 20p {bits * BIT:.4e}"])


def temperatures(step: float) -> Path:
    """A hundred resistors and diodes over 200 K. Plain ngspice reads it too."""
    cards = [f"r{k} a n{k} {k + 1}k tc1=0.002\nd{k} n{k} 0 dm" for k in range(100)]
    cards += ["v1 a 0 1", ".model dm d is=1e-14", ".print dc v(n0)", f".dc temp -40 160 {step}"]
    return written(f"temperatures_{step}", cards)
