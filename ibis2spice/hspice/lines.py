"""Transmission lines."""

from __future__ import annotations

from ibis2spice.circuit.elements import Element, Line
from ibis2spice.hspice.site import Site


def ideal_line(site: Site) -> list[Element]:
    args = site.arguments(inline=("ic",))
    nodes = site.sensed(args.nodes(4))
    impedance = args.positive("z0", None, "zo") / site.count(args)
    if "f" in args.named:
        delay = args.positive("nl", 0.25) / args.positive("f", None)
    else:
        delay = args.positive("td", None) * args.positive("l", 1.0)  # TD is per metre
    if args.keyword("ic") and any(args.numbers()):
        raise args.unsupported("IC= on a line")
    args.done()
    return [Line(site.name, nodes, impedance, delay)]
