"""The BSIM models: levels 13, 39, 49, 53, 54 and 57."""

from __future__ import annotations

from ibis2spice.base.swept import ever
from ibis2spice.hspice.elements.device_models import silicon
from ibis2spice.hspice.elements.device_models.diffusions import BERKELEY, Layout, read_layout
from ibis2spice.hspice.elements.device_models.mosfets import JUNCTION_ALIASES, MosModel, gate_charges
from ibis2spice.hspice.elements.device_models.parameters import ZERO_CELSIUS, Parameters

_BSIM1_ALIASES = {
    "vfb": "vfb0",
    "phi": "phi0",
    "eta": "eta0",
    "dl": "dl0",
    "dw": "dw0",
    "u0": "u00",
    "nb": "nb0",
    "nd": "nd0",
    "mus": "mus0",
    "tox": "toxm",
    "vdd": "vddm",
    "temp": "tempm",
    "dell": "ds",
}
# ngspice's BSIM1 has zero for everything.
_BSIM1_DEFAULTS = {"vfb": -0.3, "phi": 0.7, "k1": 0.5, "muz": 600.0, "mus": 600.0, "n0": 0.5, "vdd": 50.0}
_BSIM1_DEFAULTS |= {"cgso": 1.5e-9, "cgdo": 1.5e-9, "cgbo": 2e-10, "xpart": 1.0}
_BSIM2_DEFAULTS = {"vfb": -0.3, "phi": 0.8, "k1": 0.5, "mu0": 400.0, "mus0": 600.0, "n0": 0.5, "nb": 0.0}
_BSIM2_DEFAULTS |= {"mu20": 0.0, "mu30": 0.0, "ua0": 0.0, "u10": 0.0, "vof0": 0.0, "vghigh": 0.0, "vglow": 0.0}
_BSIM2_DEFAULTS |= {"vdd": 5.0, "vgg": 5.0, "vbb": -5.0}
_NO_JUNCTION = 1e-100
"""An area. With HSPICE's junctions, a drain of no area has no diode. ngspice gives 10 fA to one of exactly none."""
_BSIM4_LINE = ("nf", "sa", "sb", "sd", "sca", "scb", "scc", "sc", "min", "delvto", "geomod", "rgeomod", "rgatemod")


def early_bsim(model: Parameters) -> MosModel:
    """Levels 13 and 39: BSIM1 and BSIM2."""
    model.rename(JUNCTION_ALIASES | {"pbsw": "php pjw"} | (_BSIM1_ALIASES if model.level == 13 else {}))
    model.default(_BSIM1_DEFAULTS if model.level == 13 else _BSIM2_DEFAULTS)
    model.default({"tox": 0.02, "js": 0.0, "cj": 5.7911e-4, "pb": 0.8, "mj": 0.5, "cjsw": 0.0, "mjsw": 0.33})
    model.default({"pbsw": model.values["pb"]})
    model.positive("tox")
    if model.values["tox"] > 1:
        model.values["tox"] *= 1e-4  # from angstrom to micrometres
    model.drop(("temp", "wdf", "dell"))
    model.take("tnom")
    if ever(model.rise):
        message = f"ngspice's level {model.level:g} has no temperature law; it runs at its TNOM of {model.tnom:g}"
        model.warn("device-approximate", message)
    model.require_for_noise({"kf": 0})
    widening = model.take("xw")
    layout = read_layout(model, 0, 0.0, widening)
    _sheet(model, layout)
    gate_charges(model)
    shrink, offset = model.take("lmlt", 1.0), model.take("xl")
    return MosModel(model.card(4 if model.level == 13 else 5), layout, shrink, offset, widening, ("geo", "rdc", "rsc"))


def bsim3(model: Parameters) -> MosModel:
    """Level 53 has Berkeley's defaults, and level 49 HSPICE's own."""
    model.rename(JUNCTION_ALIASES | {"vth0": "vto vt0 vtho", "nch": "npeak", "js": "ijs"})
    version = float((model.version or "3.3")[:3])
    if version < 3.2:
        model.warn("mos-version", f"BSIM3 version {model.version} runs as 3.2.4, since ngspice's own stalls")
    if model.level == 49:
        model.default({"xpart": 1.0, "cj": 5.79e-4, "cjsw": 0.0, "js": 0.0})
        model.default({"capmod": 3.0 if version >= 3.2 else 0.0 if version == 3.1 else 1.0})
    else:
        model.default({"xpart": 0.0, "cj": 5e-4, "cjsw": 5e-10, "js": 1e-4})
        model.default({"capmod": 3.0 if version >= 3.2 else 2.0 if version == 3.1 else 1.0})
    if model.values["capmod"] == 0:
        model.take("vfbflag")
        model.warn("mos-approximate", "with CAPMOD=0, the gate capacitance is 10 to 17% higher than in HSPICE")
    model.default({"pb": 1.0, "mj": 0.5, "mjsw": 0.33})
    model.positive("pb", "php")
    layout = read_layout(model, 0 if model.level == 49 else BERKELEY, model.take("ld"), model.values.get("xw", 0.0))
    _sheet(model, layout)
    if layout.method < BERKELEY:
        _hspice_junctions(model)
    else:
        model.drop(("php", "n"))
    _junction_temperature(model, hspice_junctions=layout.method < BERKELEY)
    if "nlev" in model.values and model.surroundings.noise:
        raise model.unsupported("the noise equations that NLEV chooses")
    model.drop(("nlev", "gdsnoi", "vfbflag", "capop"))
    model.require({"lref": 0, "wref": 0} if model.take("binflag") else {})
    model.drop(("lref", "wref"))
    model.require({"stimod": 0, "sfvtflag": 0, "m": 1, "l": 0, "w": 0})
    shrink = model.take("lmlt", 1.0)
    card = model.card(49, "3.3.0" if version >= 3.3 else "3.2.4")
    accepts = ("delvto", "mulu0", "geo", "rdc", "rsc")
    return MosModel(card, layout, shrink, accepts=accepts, least_area=_NO_JUNCTION * (layout.method < BERKELEY))


def _sheet(model: Parameters, layout: Layout) -> None:
    """These models have no RD and RS, so each device gives its resistances as squares of this."""
    model.values["rsh"] = layout.sheet or 1.0


def _hspice_junctions(model: Parameters) -> None:
    """HSPICE's own diodes have one sidewall all round. They take no notice of Berkeley's names for it."""
    model.drop(("pbsw", "cjswg", "mjswg", "pbswg", "nj", "tcj", "tcjsw", "tcjswg", "tpb", "tpbsw", "tpbswg"))
    values = model.values
    potential = model.take("php", values["pb"])
    values |= {"pbsw": potential, "pbswg": potential, "cjswg": values["cjsw"], "mjswg": values["mjsw"]}
    values["nj"] = model.take("n", 1.0)
    model.default({"xti": 0.0, "ijth": 0.0})
    model.drop(("fc",))


def _junction_temperature(model: Parameters, *, hspice_junctions: bool) -> None:
    """BSIM's law is linear, as TLEVC=1 is. For TLEVC=0 it gets the slopes that are right at this temperature."""
    model.require_away_from_tnom({name: 0 for name in ("tlev", "tlevc") if model.values.get(name) != 1})
    model.drop(("tlev", "eg", "gap1", "gap2"))
    values = model.values
    if model.take("tlevc"):
        for ours, theirs in {"cta": "tcj", "pta": "tpb"}.items():
            model.default({theirs: model.take(ours)})
        for ours, theirs in {"ctp": "tcjsw", "ptp": "tpbsw"}.items():
            model.default(dict.fromkeys((theirs, theirs + "g"), model.take(ours)))
        return
    model.drop(("cta", "ctp", "pta", "ptp"))
    if not hspice_junctions or not ever(model.rise):
        return
    nominal = model.tnom + ZERO_CELSIUS
    for part in ("", "sw", "swg"):
        slopes = silicon.junction_slopes(values[f"pb{part}"], values[f"mj{part}"], nominal, model.rise)
        values[f"tcj{part}"], values[f"tpb{part}"] = slopes


def bsim4(model: Parameters) -> MosModel:
    """HSPICE keeps Berkeley's defaults here, as ngspice does."""
    model.rename({"vth0": "vto vt0 vtho"})
    version = model.version and ".".join(model.version.replace(".", "")[:3])
    if version and version < "4.5":
        model.warn("mos-version", f"BSIM4 version {model.version} runs as 4.5, the oldest that ngspice has")
    model.require({"acm": 12, "lmlt": 1, "wmlt": 1, "m": 1, "l": 0, "w": 0})
    _junction_temperature(model, hspice_junctions=False)
    model.drop(("binflag",))
    return MosModel(model.card(54, version), accepts=(*_BSIM4_LINE, "mulu0"))


def bsim_soi(model: Parameters) -> MosModel:
    model.rename({"vth0": "vto vt0 vtho"})
    model.warn("mos-version", "level 57 runs as BSIMPD 2.0, with ngspice's defaults; HSPICE has later versions")
    model.require({"m": 1, "l": 0, "w": 0})
    return MosModel(model.card(57))
