"""A link as an HSPICE deck. This is the deck that runs, so a saved copy cannot differ from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ibis2spice.base.files import refuse_overwrite, write_whole
from ibis2spice.buffers.options import ModelOptions
from ibis2spice.links.channels import Channel, channel_cards, channel_data, quoted
from ibis2spice.links.ends import ResolvedEnd
from ibis2spice.links.patterns import inverted

_BITS_IN_A_ROW = 100


def _keywords(options: ModelOptions) -> str:
    words = [f"{name}={volts:g}" for name in ("corevdd", "vref") if (volts := getattr(options, name)) is not None]
    if options.emphasis:
        words += [f"bit_time={options.emphasis.bit_time:.9g}"]
        words += [
            f"{'pre' if n < 0 else 'post'}{abs(n)}={weight:.9g}" for n, weight in options.emphasis.weights.items()
        ]
    if options.c_comp_subcircuit:
        words.append("c_comp_file={} c_comp_subckt={}".format(*map(quoted, options.c_comp_subcircuit)))
    return " ".join(words)


@dataclass(frozen=True)
class Sending:
    """What one run of a link sends."""

    bits: str
    aggressor_bits: str
    tail: float = 0.0
    """How long it goes on after the last bit."""
    with_test_load: bool = False
    """A second copy of the driver runs into it."""


@dataclass(frozen=True)
class LinkSetup:
    """One corner of one point of a sweep."""

    driver: ResolvedEnd
    receiver: ResolvedEnd
    channel: Channel
    corner: str
    options: ModelOptions
    differential: bool
    bit: float
    step: float
    settling: float
    """How long the driver takes to finish an edge."""
    load: Mapping[str, float]
    """The driver's test load."""
    series: float
    termination: tuple[float, float] | None
    """Ohms, and the volts that they lead to."""
    aggressors: int
    parameters: Mapping[str, float | str | None]

    @property
    def legs(self) -> tuple[str, ...]:
        return ("receiver_p", "receiver_n") * self.differential

    def signals(self, sending: Sending) -> dict[str, str]:
        """Our names for what the deck probes, in its order."""
        nodes = {"in": ["in"], "driver": self.driver.pads(self.differential)}
        nodes["receiver"] = self.receiver.pads(self.differential)
        nodes |= {leg: [pad] for leg, pad in zip(self.legs, nodes["receiver"])}
        if sending.with_test_load:
            inverts_alone = self._copy.inverts != self.driver.inverts  # without its pins; so its pads change places
            nodes["test"] = self._copy.pads(self.differential)[:: -1 if inverts_alone else 1]
        return {f"v({name})": f"v({','.join(own)})" for name, own in nodes.items()}

    @property
    def _copy(self) -> ResolvedEnd:
        return ResolvedEnd("test", self.driver.file, self.driver.model)

    def write(self, sending: Sending, deck: Path) -> list[Path]:
        """The deck, and any data that it needs beside it."""
        files = {deck: self._deck(sending, deck), **channel_data(self.channel, deck)}
        for path, text in files.items():
            refuse_overwrite(path, [Path(self.driver.file), Path(self.receiver.file)])
            write_whole(path, text)
        return list(files)

    def _deck(self, sending: Sending, path: Path) -> str:
        cards = [f"* {self.driver} drives {self.receiver} at {self.corner}", self._source("in", sending.bits)]
        cards += [self._source("beside", sending.aggressor_bits)] * bool(self.aggressors)
        ends = self._lane(cards, "", "in")
        for number in range(1, self.aggressors + 1):
            ends += self._lane(cards, f"a{number}", "beside")
        cards += channel_cards(self.channel, ends, 1 + self.differential, path)
        if self.termination and not self.differential:
            cards.append(f"vterm term 0 {self.termination[1]:g}")
        if sending.with_test_load:
            cards += self._copy.cards(self.corner, self.differential, "in", _keywords(self.options))
            cards.append(f"vtest timing_load 0 {self.load['vref']:g}")
            for k, pad in enumerate(self._copy.pins(self.differential)):
                cards += [
                    f"rtest{k} {pad} timing_load {self.load['rref']:g}",
                    f"ctest{k} {pad} 0 {self.load['cref']:g}",
                ]
        probes = self.signals(sending)
        cards.append(f".tran {self.step:.3g} {len(sending.bits) * self.bit + sending.tail:.9g}")
        cards.append(f".probe tran {' '.join(probes.values())}")
        cards += [f".measure tran received_{extreme} {extreme} {probes['v(receiver)']}" for extreme in ("max", "min")]
        return "\n".join([*cards, ".end\n"])

    def _source(self, node: str, bits: str) -> str:
        sent, edge = inverted(bits) if self.driver.inverts else bits, min(self.bit / 200, self.step / 4)
        rows = "\n+ ".join(f"b{sent[at : at + _BITS_IN_A_ROW]}" for at in range(0, len(sent), _BITS_IN_A_ROW))
        return f"v{node} {node} 0 pat(1 0 0 {edge:.6g} {edge:.6g} {self.bit:.12g} {rows})"

    def _lane(self, cards: list[str], tag: str, source: str) -> list[tuple[str, str]]:
        """Add a driver and a receiver with their resistors. Returns the near and far node of each conductor."""
        driver, receiver = (replace(end, name=end.name + tag) for end in (self.driver, self.receiver))
        near, far = driver.pins(self.differential), receiver.pins(self.differential)
        cards += driver.cards(self.corner, self.differential, source, _keywords(self.options))
        if self.series:
            cards += [f"rseries{k}{tag} {node} near{k}{tag} {self.series:g}" for k, node in enumerate(near)]
            near = [f"near{k}{tag}" for k in range(len(near))]
        if self.termination:
            cards.append(f"rterm{tag} {far[0]} {far[1] if self.differential else 'term'} {self.termination[0]:g}")
        cards += receiver.cards(self.corner, self.differential, None)
        return list(zip(near, far))
