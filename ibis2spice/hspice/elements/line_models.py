"""Where a W or U element gets its R, L, G and C from."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ibis2spice.base.diagnostics import InputError, Location, Log, UnsupportedError, nearest
from ibis2spice.base.files import read_text
from ibis2spice.base.units import Array
from ibis2spice.hspice.elements.context import ElementContext
from ibis2spice.hspice.syntax import parser
from ibis2spice.hspice.syntax.arguments import Arguments
from ibis2spice.hspice.syntax.body import Body, ModelText
from ibis2spice.hspice.syntax.cards import read_cards
from ibis2spice.hspice.syntax.scope import Scope
from ibis2spice.interconnect.rlgc import MatrixTable, PerMetre, Rlgc, TabulatedRlgc

GEOMETRY = (".material", ".shape", ".layerstack", ".fsoptions")
"""Statements that only a field solver reads."""
_MATRICES = ("lo", "co", "ro", "go", "rs", "gd")
_SPELLINGS = {name: name for name in _MATRICES} | {name[0] + "0": name for name in _MATRICES[:4]}
_LIGHT = 299792458.0


def _symmetric(lower: Sequence[float], count: int) -> Array:
    matrix = np.zeros((count, count))
    matrix[np.tril_indices(count)] = lower
    return matrix + np.tril(matrix, -1).T


def _checked(matrices: dict[str, Array], count: int, where: Location) -> Rlgc:
    for name in _MATRICES:
        matrix = matrices.setdefault(name, np.zeros((count, count)))
        if np.linalg.eigvalsh(matrix)[0] < -1e-3 * np.abs(matrix).max():
            raise InputError(
                "bad-line", f"the {name.capitalize()} matrix would make this line a source of power", where
            )
    if (np.tril(matrices["co"], -1) > 1e-3 * matrices["co"].max()).any():
        raise InputError(
            "bad-line", "the terms off the diagonal of Co must not be positive", where, "Co is in Maxwell's form."
        )
    lo, co, ro, go, rs, gd = (matrices[name] for name in _MATRICES)
    return Rlgc(lo, co, ro, go, rs, gd)


def _count(args: Arguments, name: str, default: float | None = None) -> int:
    if not (count := args.positive(name, default)).is_integer() or count > 500:
        raise args.error(f"{name.upper()} must be a whole number up to 500")
    return int(count)


def _rlgc_model(context: ElementContext | None, text: ModelText) -> PerMetre:
    args = Arguments(text.tokens, text.scope, text.where, inline=_SPELLINGS)
    args.take("modeltype")
    count, matrices = _count(args, "n"), {}
    while word := args.keyword(*_SPELLINGS):
        values = args.numbers(until=_SPELLINGS)
        if len(values) != count * (count + 1) // 2:
            raise args.error(
                f"{word.capitalize()} needs the {count * (count + 1) // 2} values of a lower triangle, not {len(values)}"
            )
        matrices[_SPELLINGS[word]] = _symmetric(values, count)
    # The return path's own impedance is common to all conductors.
    for key, name in (("rognd", "ro"), ("rsgnd", "rs"), ("lgnd", "lo")):
        matrices[name] = matrices.get(name, 0.0) + np.full((count, count), args.option(key, 0.0))
    args.done()
    return _checked(matrices, count, text.where)


def read_rlgc_file(path: Path, where: Location) -> Rlgc:
    """N, then the lower triangles of L, C, and optionally Ro, Go, Rs and Gd. Prose may follow."""
    values: list[float] = []
    last = Location(str(path), 1)
    for number, line in enumerate(read_text(path, where).split("\n"), 1):
        words = re.sub(r"[,;()\[\]{}]", " ", line.partition("*")[0]).split()
        numbers = [parser.number(word) for word in words]
        if numbers and numbers[0] is None and not re.match(r"[-+.\d]", words[0]):
            break
        last = Location(str(path), number, line) if words else last
        if "." not in line and re.search(r"(?<![\w+-])[1-9]\d*,\d+[a-zA-Z]", line.partition("*")[0]):
            raise InputError("bad-number", "this looks like a decimal comma, but a comma separates numbers here", last)
        if None in numbers:
            raise InputError("bad-number", f"'{words[numbers.index(None)]}' is not a number", last)
        values += [value for value in numbers if value is not None]
    count = int(values[0]) if values and 1 <= values[0] <= 500 and values[0].is_integer() else 0
    size = count * (count + 1) // 2
    if not count or (len(values) - 1) % size or not 2 <= (len(values) - 1) // size <= 6:
        hint = "A comma separates numbers here; it is no decimal mark." * ("," in last.text)
        raise InputError("bad-line", "an RLGC file holds N and then two to six lower triangles", last, hint)
    triangles = (_symmetric(values[at : at + size], count) for at in range(1, len(values), size))
    return _checked(dict(zip(_MATRICES, triangles)), count, last)


def read_line_file(path: Path, name: str | None) -> tuple[str, PerMetre]:
    """An RLGC file, or one of `.model` cards as a field solver writes it. Returns the model's name, if it has one."""
    where = Location(str(path))
    if not re.search(r"(?im)^\s*\.model\s", text := read_text(path, where)):
        return "", read_rlgc_file(path, where)
    stored = Body([list(read_cards(text, str(path), Log()))], Scope())
    lines = [model.name for model in stored.models.values() if model.kind == "w"]
    if name is None and len(lines) != 1:
        hint = "Name one as FILE:MODEL. " + nearest("", lines)
        raise InputError("which-model", f"which of its {len(lines)} line models?", where, hint)
    chosen = stored.model((name or lines[0]).lower(), ("w",), where)
    return chosen.name, _rlgc_model(None, chosen)


def _matrix_table(context: ElementContext, name: str | None, count: int, where: Location) -> MatrixTable:
    if name is None:
        return MatrixTable(np.zeros(1), np.zeros((1, count, count)))
    text = context.body.model(name.lower(), ("sp",), where)
    args = Arguments(text.tokens, text.scope, text.where, inline=("data",))
    args.choice("valtype", ("real",), "real")
    args.choice("matrix", ("symmetric",), "symmetric")
    args.choice("interpolation", ("linear",), "linear")
    args.choice("extrapolation", ("step",), "step")
    spacing = args.choice(
        "spacing", ("nonuniform", "poi", "uniform", "lin"), "uniform" if "fstop" in args.named else "poi"
    )
    listed = spacing in ("nonuniform", "poi")
    values = np.array(args.numbers() if args.keyword("data") else [])
    width = count * (count + 1) // 2 + listed
    if _count(args, "n", count) != count or not len(values) or len(values) - 1 != values[0] * width or values[0] < 1:
        raise args.error(f"DATA needs the number of points, and then {width} values for each")
    rows = values[1:].reshape(-1, width)
    frequencies = (
        rows[:, 0] if listed else np.linspace(args.option("fstart", 0.0), args.option("fstop", 0.0), len(rows))
    )
    args.take("ni")
    args.done()
    if (np.diff(frequencies) <= 0).any():
        raise args.error("the frequencies must rise")
    return MatrixTable(frequencies, np.array([_symmetric(row[listed:], count) for row in rows]))


def _table_model(context: ElementContext, text: ModelText) -> PerMetre:
    args = Arguments(text.tokens, text.scope, text.where)
    count = _count(args, "n")
    tables = [_matrix_table(context, args.text(f"{letter}model"), count, text.where) for letter in "rlgc"]
    args.take("modeltype", "fitgc")
    args.done()
    return TabulatedRlgc(*tables)


def _field_solver(context: ElementContext, text: ModelText) -> PerMetre:
    """There is no field solver. HSPICE's own result, from an earlier run, stands in where that is safe."""
    geometry = " ".join([text.rest, *(card.text for card in context.body.named(*GEOMETRY))]).lower()
    words, definitions = set(re.findall(r"[a-z_]\w*", geometry)), text.scope.top.definitions
    while (
        more := {
            w for name in words & definitions.keys() for w in re.findall(r"[a-z_]\w*", definitions[name].text.lower())
        }
        - words
    ):
        words |= more
    if changed := sorted(words & (context.deck.varying | text.scope.given.keys()) - {"temper"}):
        message = f"the geometry depends on {changed[0]}, which varies, and there is no field solver"
        raise UnsupportedError("no-field-solver", message, text.where)
    name = next((token.text for token in text.tokens if token.key == "rlgcfile"), None)
    try:
        path = context.deck.search_path.find(name or "", text.where)
    except InputError:
        message = "there is no field solver, and no RLGCFILE from an earlier HSPICE run lies beside the deck"
        raise UnsupportedError("no-field-solver", message, text.where) from None
    context.log.warn(
        "stored-geometry", f"{path.name} is used as it is; it does not follow the deck's geometry", text.where
    )
    stored = Body([list(read_cards(read_text(path), str(path), context.log))], Scope())
    return _rlgc_model(context, stored.model(text.name, ("w",), text.where))


def _u_model(context: ElementContext, text: ModelText) -> PerMetre:
    args = Arguments(text.tokens, text.scope, text.where)
    count, level = _count(args, "nl", 1.0), args.choice("elev", ("1", "2", "3"), "1")
    if level == "1":
        raise UnsupportedError("no-field-solver", "a U model's geometry (ELEV=1) needs a field solver", text.where)
    args.choice("level", ("3",), "3")
    args.choice("plev", ("1",), "1")
    args.take("llev", "nlay", "dlev", "wlump", "maxl")
    matrices = _measured(args) if level == "3" else _precomputed(args, count)
    args.done()
    return _checked(matrices, len(matrices["lo"]), text.where)


def _measured(args: Arguments) -> dict[str, Array]:
    """Any two of impedance, delay and capacitance; the velocity gives the delay. The attenuation is in dB/m."""
    ohms, farads, velocity = args.option("zk", None), args.option("capl", None), args.option("vrel", None)
    delay = args.option("delay", 1 / (velocity * _LIGHT) if velocity else ohms * farads if ohms and farads else None)
    ohms = ohms or (delay / farads if delay and farads else None)
    if not ohms or not delay:
        raise args.error("ELEV=3 needs two of ZK, CAPL, and DELAY or VREL")
    loss = args.option("ra", 2 * ohms * args.option("at1", 0.0) * math.log(10) / 20)
    return {"lo": np.array([[ohms * delay]]), "co": np.array([[delay / ohms]]), "ro": np.array([[loss]])}


def _precomputed(args: Arguments, count: int) -> dict[str, Array]:
    """C and G are given from conductor to conductor (C12) and to the reference (CR1), not in Maxwell's form."""

    def pairs(letter: str, diagonal: bool) -> Array:
        lower = [
            args.option(f"{letter}{j + 1}{i + 1}", 0.0) if diagonal or i != j else 0.0
            for i, j in zip(*np.tril_indices(count))
        ]
        return _symmetric(lower, count)

    def maxwell(letter: str) -> Array:
        between = pairs(letter, False)
        return np.diag([args.option(f"{letter}r{i + 1}", 0.0) for i in range(count)] + between.sum(axis=1)) - between

    return {
        "lo": pairs("l", True),
        "co": maxwell("c"),
        "ro": pairs("r", True) + args.option("rrr", 0.0),
        "go": maxwell("g"),
    }


_W_MODELS: dict[str, Callable[[ElementContext, ModelText], PerMetre]] = {
    "rlgc": _rlgc_model,
    "table": _table_model,
    "fieldsolver": _field_solver,
}


def from_model(context: ElementContext, name: str) -> PerMetre:
    text = context.body.model(name.lower(), ("w", "u"), context.card.where)
    kind = next((token.word for token in text.tokens if token.key == "modeltype"), "rlgc")
    if kind not in _W_MODELS:
        raise UnsupportedError("unsupported", f"MODELTYPE={kind} is not supported", text.where)
    return context.deck.once(text, lambda: (_u_model if text.kind == "u" else _W_MODELS[kind])(context, text))
