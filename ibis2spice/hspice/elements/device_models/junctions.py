"""The models of diodes, bipolar transistors and JFETs."""

from __future__ import annotations

from dataclasses import dataclass

from ibis2spice.base.swept import ever
from ibis2spice.circuit.elements import ModelCard
from ibis2spice.hspice.elements.device_models import silicon
from ibis2spice.hspice.elements.device_models.parameters import ZERO_CELSIUS, Parameters, changed, numbers

_DIODE_ALIASES = {
    "is": "js",
    "jsw": "isp isw",
    "bv": "vb var vrb",
    "ibv": "ib",
    "ikf": "ik jbf",
    "ikr": "jbr",
    "cjo": "cj cj0 cja",
    "cjp": "cjsw",
    "m": "mj exa",
    "mjsw": "exp",
    "vj": "pb phi pha",
    "cta": "ctc",
    "tpb": "tvj",
    "trs": "trs1",
}
_BIPOLAR_ALIASES = {
    "bf": "bfm",
    "br": "brm",
    "ise": "c2 jle",
    "isc": "c4 jlc",
    "ne": "nle",
    "nc": "nlc",
    "vaf": "va vbf",
    "var": "vb vrb bv",
    "ikf": "ik jbf",
    "ikr": "jbr",
    "nkf": "nk",
    "irb": "jrb iob",
    "cjs": "ccs csub",
    "mje": "me",
    "mjc": "mc",
    "mjs": "ms esub",
    "vje": "pe",
    "vjc": "pc",
    "vjs": "ps psub",
    "xcjc": "cdis",
    "itf": "jtf",
    "xtb": "tb tcb",
}
_LARGEST_LEAKAGE = 1e-4
"""Above this, ISE and ISC are multiples of IS, and not amperes."""
_BAND_GAP_LAW = ("gap1", "gap2")
"""Only TLEV=2 uses these."""


@dataclass(frozen=True)
class DiodeModel:
    card: ModelCard
    area: float
    perimeter: float
    sidewall_current: float

    def sized(self, area: float, perimeter: float) -> ModelCard:
        """HSPICE scales IBV by the area, and gives the sidewall's current the same N. ngspice does neither."""
        values = numbers(self.card)
        changes = {"is": values["is"] + self.sidewall_current * perimeter / area}
        if "bv" in values:
            changes["ibv"] = values["ibv"] * area
        return changed(self.card, changes)


def as_one_diode(card: ModelCard, line: dict[str, float]) -> tuple[ModelCard, dict[str, float]]:
    """ngspice multiplies a diode's given sizes by M again for each analysis. So M diodes become one of M times the size."""
    count, values = line["m"], numbers(card)
    if not ever(count - 1) or not (ever(line["area"] - 1) or ever(line["pj"])):
        return card, line
    changes = {"ibv": values["ibv"] * count} if "ibv" in values else {}
    if "kf" in values:
        changes["kf"] = values["kf"] * count ** (1 - values.get("af", 1.0))
    return changed(card, changes), line | {"area": line["area"] * count, "pj": line["pj"] * count, "m": 1.0}


def diode(model: Parameters) -> DiodeModel:
    model.rename(_DIODE_ALIASES)
    model.default({"is": 1e-14, "n": 1.0, "cjo": 0.0, "vj": 0.8, "m": 0.5, "eg": 1.11, "xti": 3.0})
    model.positive("n", "vj", "area")
    values = model.values
    for name in ("bv", "ikf", "ikr", "cjp"):  # zero stands for none; ngspice would break down at 0 V
        if not values.get(name):
            model.take(name)
    if "bv" in values:
        values["bv"] = abs(values["bv"])
        model.default({"ibv": 1e-3})
    else:
        model.drop(("ibv", "tcv"))
    if "cjp" in values:
        model.default({"php": values["vj"], "mjsw": 0.33})
        model.positive("php")
        _forward_capacitance(model, "fc", "fcs")
    else:
        model.drop(("php", "mjsw", "fcs", "ctp", "tphp"))
        _forward_capacitance(model, "fc")
    if values.get("fcs"):
        model.warn("device-approximate", "with DCAP=1, ngspice's sidewall charge has a small step at FCS times PHP")
    _diode_temperature(model)
    model.require({"ns": values["n"]})
    area, perimeter, sidewall_current = model.take("area", 1.0), model.take("pj"), model.take("jsw")
    _no_instance_parameters(model)
    return DiodeModel(model.card(1), area, perimeter, sidewall_current)


def _forward_capacitance(model: Parameters, *knees: str) -> None:
    """DCAP=1 is SPICE's law, with a knee at FC. DCAP=2 is a straight line from zero bias, and so the same as FC=0."""
    law = model.take("dcap", model.surroundings.dcap)
    if law not in (1, 2):
        raise model.unsupported(f"DCAP={law:g}")
    if law == 2:
        model.drop(knees)
    model.default(dict.fromkeys(knees, 0.5 if law == 1 else 0.0))


def _diode_temperature(model: Parameters) -> None:
    """All but the law of IS are worked out here, since ngspice counts some of them from 27 C and not from TNOM."""
    values, rise = model.values, model.rise
    law, capacitance_law = _temperature_laws(model)

    def scale(name: str, first: str, second: str = "") -> None:
        factor = 1 + model.take(first) * rise + model.take(second) * rise**2
        if name in values:
            values[name] *= factor

    scale("rs", "trs", "trs2")
    scale("tt", "ttt1", "ttt2")
    scale("m", "tm1", "tm2")
    if "bv" in values:
        values["bv"] -= model.take("tcv") * rise * (values["bv"] if law == 1 else 1.0)
    for farads, volts, grading, growth, fall in (
        ("cjo", "vj", "m", "cta", "tpb"),
        ("cjp", "php", "mjsw", "ctp", "tphp"),
    ):
        if farads not in values:
            continue
        if capacitance_law == 1:
            slopes = model.take(growth), model.take(fall)
        else:
            model.drop((growth, fall))
            slopes = silicon.junction_slopes(values[volts], values[grading], model.tnom + ZERO_CELSIUS, rise)
        values[farads] *= 1 + slopes[0] * rise
        values[volts] -= slopes[1] * rise
    if ever(rise) or capacitance_law == 1:
        values["tlevc"] = 1.0  # without its coefficients, this law leaves the values as they are


def _temperature_laws(model: Parameters) -> tuple[float, float]:
    """TLEV and TLEVC. ngspice has laws 0 and 1 of each."""
    model.require_away_from_tnom({name: 0 for name in ("tlev", "tlevc") if model.values.get(name) != 1})
    model.drop(_BAND_GAP_LAW)
    return model.take("tlev"), model.take("tlevc")


def bipolar(model: Parameters) -> ModelCard:
    _no_instance_parameters(model, "m", "area")
    if model.level == 4:
        message = "VBIC runs with ngspice's defaults: RCI, RBI and RBP are 0.1 ohm unless the card gives them"
        model.warn("device-approximate", message)
        return model.card(4)
    model.rename(_BIPOLAR_ALIASES)
    model.default({"is": 1e-16, "mjs": 0.5, "subs": 1.0 if model.text.kind == "npn" else -1.0})
    for name in ("ise", "isc"):
        if model.values.get(name, 0.0) > _LARGEST_LEAKAGE:
            model.values[name] *= model.values["is"]
    for name in ("ibe", "ibc"):  # zero stands for none, but ngspice would use it in place of IS
        if not model.values.get(name):
            model.take(name)
    _forward_capacitance(model, "fc")
    model.default(dict(zip(("tlev", "tlevc"), _temperature_laws(model))))
    return model.card(1)


def jfet(model: Parameters) -> ModelCard:
    model.rename({"vto": "vt0", "m": "mj"})
    model.default({"vto": -2.0, "beta": 1e-4, "is": 1e-14, "pb": 0.8, "xti": 0.0})
    model.require({"m": 0.5, "n": 1, "capop": 0, "acm": 0})
    model.require_away_from_tnom({"tlev": 0, "tlevc": 0, "trd": 0, "trs": 0})
    model.drop((*_BAND_GAP_LAW, "ctd", "cts", "tpb"))
    _forward_capacitance(model, "fc")
    _no_instance_parameters(model, "area")
    return model.card(1)


def _no_instance_parameters(model: Parameters, *more: str) -> None:
    """ngspice takes these on a model without a word, and then ignores them or gives them a meaning of its own."""
    model.require({"temp": 0, "dtemp": 0, "l": 0, "w": 0, **dict.fromkeys(more, 1)})
