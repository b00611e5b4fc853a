"""What all MOS models share, and levels 1, 2 and 3."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ibis2spice.circuit.elements import ModelCard
from ibis2spice.hspice.elements.device_models import silicon
from ibis2spice.hspice.elements.device_models.diffusions import Layout, read_layout
from ibis2spice.hspice.elements.device_models.parameters import ZERO_CELSIUS, Parameters, changed, numbers

JUNCTION_ALIASES = {
    "cj": "cdb csb cja cjm",
    "cjsw": "cjp cjw",
    "mj": "exa exj exs exd mj0",
    "mjsw": "exp mjw",
    "pb": "pha phs phd pj phib",
    "js": "ijs",
    "rsh": "rl rshm",
    "cgso": "cgs cgsom",
    "cgdo": "cgd cgdom",
    "cgbo": "cgb cgbom",
}
_ALIASES = {
    "vto": "vt0 vt",
    "kp": "bet beta",
    "uo": "u0 ub ubo",
    "lambda": "lam la",
    "nsub": "dnb nb",
    "tpg": "tps",
    "cox": "co",
    "nfs": "dfs nf dnf",
    "vmax": "vmx vsat",
    "ld": "dlat latd",
    "xl": "dl ldel",
    "xw": "dw wdel",
    "cgso": "c1",
    "cgdo": "c2",
}
_OWN_DEFAULTS: dict[float, dict[str, float]] = {
    1: {"lambda": 0.0},
    2: {"lambda": 0.0, "ucrit": 1e4, "uexp": 0.0, "neff": 1.0},
    3: {"kappa": 0.2},
}
_MOBILITY = {"nmos": 600.0, "pmos": 250.0}
_M2_PER_CM2 = 1e-4
_ALUMINIUM_OFFSET = 0.05
_TYPICAL_REVERSE_VOLTS = 2.0
_NO_GATE_CAPACITANCE = 5


@dataclass(frozen=True)
class MosModel:
    card: ModelCard
    layout: Layout | None = None
    """None where ngspice's model has its own rules for the drain and source."""
    length_shrink: float = 1.0
    length_offset: float = 0.0
    width_offset: float = 0.0
    """What is added to a device's size here, because ngspice's model has no parameter for it."""
    accepts: tuple[str, ...] = ()
    """What a device's line may give, besides its sizes."""
    least_area: float = 0.0

    def device(self, given: Mapping[str, float]) -> tuple[ModelCard, dict[str, float]]:
        """The card and the line of one device."""
        if not self.layout:
            return self.card, dict(given)
        line = {name: value for name, value in given.items() if name not in ("geo", "rdc", "rsc")}
        line["l"] = given["l"] * self.length_shrink + self.length_offset
        line["w"] = given["w"] * self.layout.shrink + self.width_offset
        values, model = dict(self.card.parameters), numbers(self.card)
        changes: dict[str, float] = {}
        for side in "ds":
            diffusion = self.layout.diffusion(side, given)
            line |= {f"a{side}": diffusion.area or self.least_area, f"p{side}": diffusion.perimeter, f"nr{side}": 0.0}
            if "rsh" in values:
                line[f"nr{side}"] = diffusion.ohms / model["rsh"]
            elif diffusion.ohms:
                changes[f"r{side}"] = diffusion.ohms
            farads = model["cj"] * diffusion.area + model["cjsw"] * diffusion.perimeter
            if f"cb{side}" in values and farads:  # in HSPICE, CBD and CBS only stand in where that sum is zero
                del values[f"cb{side}"]
        if "vto" in values:
            changes["vto"] = model["vto"] + line.pop("delvto", 0.0)
        card = ModelCard(self.card.name, self.card.kind, tuple(values.items()), self.card.where)
        return changed(card, changes), line


def spice_level(model: Parameters) -> MosModel:
    """Levels 1, 2 and 3."""
    model.rename(JUNCTION_ALIASES)
    model.rename(_ALIASES)
    model.positive("tox", "cox", "nsub", "phi", "pb", "php")
    model.default(_OWN_DEFAULTS[model.level])
    values = model.values
    cox = _oxide_capacitance(model)
    doping = _threshold(model, cox)
    model.default({"uo": values["kp"] / cox / _M2_PER_CM2 if "kp" in values else _MOBILITY[model.text.kind]})
    model.default({"kp": values["uo"] * _M2_PER_CM2 * cox, "ld": 0.75 * values.get("xj", 0.0)})
    if model.level == 1:
        model.take("xj")
        model.drop(("vmax", "nfs", "delta", "theta", "eta", "kappa", "ucrit", "uexp", "neff"))
    widening, narrowing = model.take("xw"), 2 * model.take("wd")
    overlap = (values["ld"] + model.take("meto")) * cox
    model.default({"cgso": overlap, "cgdo": overlap, "cgbo": narrowing * cox})
    layout = read_layout(model, 0, values["ld"], widening)
    _junctions(model, doping)
    gate_charges(model)
    model.require_away_from_tnom({"tlev": 0, "tlevc": 0, "bex": -1.5, "xti": 0, "f1ex": 0})
    model.drop(("tcv", "cta", "ctp", "pta", "ptp", "ptc", "eg", "gap1", "gap2"))  # of the other laws only
    # Up to NLEV=2 the channel's thermal noise is ngspice's. The flicker noise is not.
    model.require_for_noise({"kf": 0, "nlev": min(values.get("nlev", 2), 2)})
    model.drop(("af", "gdsnoi"))
    model.require({"alpha": 0, "xd": 0, "m": 1, "l": 0, "w": 0, "temp": 0})  # ngspice would take these and not use them
    shrink, offset = model.take("lmlt", 1.0), model.take("xl") - 2 * model.take("del")
    accepts = ("dtemp", "delvto", "geo", "rdc", "rsc")
    return MosModel(model.card(int(model.level)), layout, shrink, offset, widening - narrowing, accepts)


def gate_charges(model: Parameters) -> None:
    """No value of CAPOP is quite ngspice's, so each gets the same warning."""
    if model.take("capop") == _NO_GATE_CAPACITANCE:
        raise model.unsupported(f"CAPOP={_NO_GATE_CAPACITANCE}")
    for name in ("cf1", "cf2", "cf3", "cf4", "cf5", "cf6", "xqc"):
        model.take(name)
    model.warn("mos-approximate", f"level {model.level:g} has other gate charges in ngspice than in HSPICE")


def _oxide_capacitance(model: Parameters) -> float:
    """Leaves the thickness that gives it, since ngspice has no COX."""
    thickness = model.values.get("tox", 1e-7)
    if thickness > 1:
        thickness *= 1e-10  # in angstrom
    if "cox" in model.values:
        thickness = silicon.OXIDE / model.take("cox")
    model.values["tox"] = thickness
    return silicon.OXIDE / thickness


def _threshold(model: Parameters, cox: float) -> float:
    """Fills in GAMMA, PHI and VTO, and returns the doping per cm3."""
    values, kelvin = model.values, model.tnom + ZERO_CELSIUS
    gamma_at_unit_doping = math.sqrt(2 * silicon.CHARGE * silicon.SILICON * silicon.PER_CM3) / cox
    from_gamma = (values.get("gamma", 0.0) / gamma_at_unit_doping) ** 2
    least = 10 * silicon.intrinsic_density(kelvin)
    doping = values.setdefault("nsub", from_gamma if from_gamma > least else 1e15)
    if doping <= least:
        raise model.unsupported(f"NSUB={doping:g}, which is no doping,")
    model.default({"gamma": gamma_at_unit_doping * math.sqrt(doping)})
    model.default({"phi": 2 * silicon.fermi_potential(doping, kelvin)})

    sign, phi = 1 if model.text.kind == "nmos" else -1, values["phi"]
    gate_type, gate_doping = model.take("tpg", 1.0), model.take("ngate")
    half_gap = silicon.band_gap(kelvin) / 2
    if gate_type == 0:
        work_function = -half_gap - sign * phi / 2 - _ALUMINIUM_OFFSET
    else:
        gate_potential = silicon.fermi_potential(gate_doping, kelvin) if gate_doping > 0 else half_gap
        work_function = -sign * (gate_type * gate_potential + phi / 2)
    flat_band = work_function - silicon.CHARGE * model.take("nss") / _M2_PER_CM2 / cox
    model.default({"vto": flat_band + sign * (values["gamma"] * math.sqrt(phi) + phi)})
    values["vto"] += model.take("delvto")
    return doping


def _junctions(model: Parameters, doping: float) -> None:
    values = model.values
    model.default({"is": 1e-14, "js": 0.0, "pb": 0.8, "mj": 0.5, "cjsw": 0.0, "mjsw": 0.33})
    model.default({"cj": math.sqrt(silicon.SILICON * silicon.CHARGE * doping * silicon.PER_CM3 / (2 * values["pb"]))})
    model.drop(("fc",))
    values["fc"] = 0.0  # HSPICE's forward capacitance is a straight line from zero bias
    model.require({"n": 1, "nds": 1, "vnds": -1, "jsw": 0, "tt": 0})
    sidewall = model.take("php", values["pb"])
    if sidewall != values["pb"] and values["cjsw"]:
        volts = _TYPICAL_REVERSE_VOLTS
        values["mjsw"] *= math.log1p(volts / sidewall) / math.log1p(volts / values["pb"])
        message = f"ngspice has no PHP at this level; the sidewall capacitance is made right at 0 V and {volts:g} V"
        model.warn("device-approximate", message)
