"""A sweep is elaborated and loaded once, and gives what a circuit for each point gives."""

import pickle

import numpy as np
import pytest
from support import DEMO, IDEAL, deck

import ibis2spice
from ibis2spice import DeckOptions
from ibis2spice.base.diagnostics import InputError, Log, SimulatorError
from ibis2spice.base.swept import NeedsOneValue
from ibis2spice.hspice import elaboration, sweeping
from ibis2spice.jobs.execution import execute
from ibis2spice.ngspice import engine as ngspice


@pytest.fixture
def loads(monkeypatch):
    """The circuits that ngspice is given to simulate."""
    found, call = [], ngspice._call

    def counted(function, text, work, **options):
        found.extend([text] * bool(work))
        return call(function, text, work, **options)

    monkeypatch.setattr(ngspice, "_call", counted)
    return found


@pytest.fixture
def builds(monkeypatch):
    """The name of a card, each time that it is built."""
    found, build = [], elaboration.Elaborator._build
    monkeypatch.setattr(elaboration.Elaborator, "_build", lambda e, c: found.append(c.name) or build(e, c))
    return found


def one_by_one(monkeypatch):
    def refuse(values):
        raise NeedsOneValue

    monkeypatch.setattr(sweeping, "swept", refuse)


def waves(tmp_path, body, engine="ngspice"):
    return ibis2spice.run(deck(tmp_path, body), engine).runs[0].waveforms


FED = "i1 0 o 1m\n"
HALF = ".subckt half a b r=1\nr1 a m r\nr2 m b r\n.ends\n"
# The deck, v(o) against the swept value, and how many circuits ngspice loads.
CLOSED_FORMS = {
    "tc": (
        FED + "r1 o 0 1k tc1=2m tc2=1e-5\n.dc temp -40 160 5",
        lambda t: 1 + 2e-3 * (t - 25) + 1e-5 * (t - 25) ** 2,
        1,
    ),
    "dtemp and tnom": (
        FED + "r1 o 0 1k tc1=2m dtemp=30\n.option tnom=10\n.dc temp 100 0 -10",
        lambda t: 1 + 2e-3 * (t + 20),
        1,
    ),
    "two points": (FED + "r1 o 0 1k tc1=2m\n.dc temp 0 50 50", lambda t: 1 + 2e-3 * (t - 25), 1),
    "uneven": (FED + "r1 o 0 1k tc1=2m\n.dc temp poi 4 85 -40 25 0", lambda t: 1 + 2e-3 * (t - 25), 1),
    "temper": (FED + "r1 o 0 '1k*exp(temper/100)'\n.dc temp 0 100 10", lambda t: np.exp(t / 100), 1),
    "temper and tc": (
        "i1 0 o 'temper*1m'\nr1 o 0 1k tc1=2m\n.dc temp 0 100 10",
        lambda t: t * (1 + 2e-3 * (t - 25)),
        1,
    ),
    "temperature by parameter": (
        FED + ".param t=0\n.temp t\nr1 o 0 1k tc1=2m\n.dc t 0 100 25",
        lambda t: 1 + 2e-3 * (t - 25),
        1,
    ),
    "functions": (
        FED + ".param p=1 f(x)='1k*(sqrt(x)+log10(x)+(x-3)**2+int(x))'\nr1 o 0 'f(p)'\n.dc p 1 5 0.5",
        lambda p: np.sqrt(p) + np.log10(p) + (p - 3) ** 2 + np.floor(p),
        1,
    ),
    "nested instances": (
        FED + HALF + ".subckt two a b k=1\nx1 a m half r=k\nx2 m b half r='2*k'\n.ends\n"
        ".param p=1\nx1 o n two k=p\nx2 n 0 two k=p m=2\n.dc p 100 500 100",
        lambda p: 9e-3 * p,
        1,
    ),
    "multiplier": (FED + HALF + ".param p=1\nx1 o 0 half r=500 m=p\n.dc p 1 4 1", lambda p: 1 / p, 1),
    "one source": (".param p=1\nv1 o 0 'p*p' pulse(0 p 1n 1n 1n p)\nr1 o 0 1\n.dc p 1 3 0.5", lambda p: p * p, 1),
    "sources inside": (
        ".subckt s a b v=0\nv1 a b v\n.ends\n.param p=1\nx1 o n s v=p\nx2 n 0 s v='2*p'\nr1 o 0 1\n.dc p 1 3 1",
        lambda p: 3 * p,
        1,
    ),
    "gains": (
        ".param p=1\nv1 a 0 1\ne1 b 0 a 0 p\ng1 0 c b 0 p\nvc c 0 0\nf1 0 d vc p\nvd d 0 0\nh1 o 0 vd p\n.dc p 2 4 1",
        lambda p: p**4,
        1,
    ),
    "expression": (
        ".param p=1\nv1 a 0 2\ne1 o 0 vol='v(a)*v(a)/p'\n.dc p poi 4 1e3 2 1e-3 -5",
        lambda p: 4 / p,
        1,
    ),
    "data": (
        ".param r=1\n"
        + FED
        + "r1 o 0 r tc1=1m\n.data d r i1 temp\n1k 2m 125\n3k 6m 125\n2k 4m 125\n.enddata\n.dc data=d",
        lambda r: 2.2e-6 * r * r,
        1,
    ),
    "no effect at DC": (".param p=1\n" + FED + "r1 o n 1k\nl1 n 0 p\nc1 o 0 p\n.dc p 1 3 1", lambda p: p**0, 1),
    "condition": (
        ".param p=1\n" + FED + "r1 o 0 'p*1k'\n.if (p>2 && p<5)\nr2 o 0 'p*1k'\n.endif\n.dc p 1 6 1",
        lambda p: np.where((p > 2) & (p < 5), p / 2, p),
        2,
    ),
    "least resistance": (".param p=1\n" + FED + "r1 o 0 p\n.dc p 0 3k 1k", lambda p: np.maximum(p, 1e-5) * 1e-3, 2),
    "table": (".param p=1\nv1 a 0 0.5\ne1 o 0 pwl(1) a 0 0 0 1 p\n.dc p 1 3 1", lambda p: p / 2, 3),
    "buffer": (
        f".param p=1\nvi i 0 1\nb1 pu pd o i file='{IDEAL}' model='out'\nr1 o 0 p\n.dc p 10 90 20",
        lambda p: 3.3 * p / (p + 30),
        1,
    ),
    "buffer's input": (
        f".param p=1\nvi i 0 p\nb1 pu pd o i file='{IDEAL}' model='out'\nr1 o 0 '30+p'\n.dc p poi 4 0 1 0 1",
        lambda p: p * 3.3 * 31 / 61,
        1,
    ),
    "buffer's strength": (
        f".param p=1\nvi i 0 1\nb1 pu pd o i file='{IDEAL}' model='out' pu_scal=p\nr1 o 0 30\n.dc p 1 3 1",
        lambda p: 3.3 * p / (p + 1),
        3,
    ),
}


@pytest.mark.parametrize("engine", ["ngspice", "reference"])
@pytest.mark.parametrize("kind", CLOSED_FORMS)
def test_a_sweep_follows_its_closed_form(tmp_path, loads, kind, engine):
    body, exact, circuits = CLOSED_FORMS[kind]
    found = waves(tmp_path, body, engine)
    assert found["o"] == pytest.approx(exact(found.x), rel=1e-6, abs=1e-9)
    assert len(loads) == (circuits if engine == "ngspice" else 0)


@pytest.mark.parametrize("sweep", ["-40 160 20", "poi 4 100 -40 60 0"])
def test_diodes_follow_their_temperature_law(tmp_path, sweep):
    found = waves(tmp_path, f"{FED}d1 o 0 m area=2 m=3 dtemp=5\n.model m d is=1e-14 tref=50\n.dc temp {sweep}")
    kelvin, nominal = found.x + 278.15, 323.15
    thermal = 8.617333e-5 * kelvin
    saturation = 6e-14 * (kelvin / nominal) ** 3 * np.exp((kelvin / nominal - 1) * 1.11 / thermal)
    assert found["o"] == pytest.approx(thermal * np.log1p(1e-3 / saturation), rel=1e-3)


def test_parallel_diodes_keep_their_size_from_one_analysis_to_the_next(tmp_path):
    found = waves(tmp_path, f"{FED}d1 o 0 m area=2 m=3\n.model m d is=1e-14\n.dc i1 poi 3 1m 2m 5m")
    assert found["o"] == pytest.approx(8.617333e-5 * 298.15 * np.log(found.x / 6e-14), rel=1e-3)


def test_a_transistor_follows_its_width_and_threshold(tmp_path, loads):
    body = """.param w=1u vt=1
.subckt n d g
m1 d g 0 0 m w=w l=1u
.model m nmos level=1 vto=vt kp=1e-4
.ends
vd d 0 5
vg g 0 2
x1 d g n
.dc w 1u 9u 0.5u sweep vt 0.5 1 0.5
.alter
.dc vt 0.2 1.8 0.1"""
    low, high, third = (run.waveforms for run in ibis2spice.run(deck(tmp_path, body)).runs)
    assert -low["i(vd)"] == pytest.approx(50 * low.x * 1.5**2, rel=1e-5)
    assert -high["i(vd)"] == pytest.approx(50 * high.x, rel=1e-5)
    assert -third["i(vd)"] == pytest.approx(5e-5 * (2 - third.x) ** 2, rel=1e-5)
    assert len(loads) == 9  # each sweep, and its two ends afresh


MOS = "m1 o g 0 0 m w='5u*p' l=1u nrd=2\nvg g 0 1.5\n.model m nmos "
DEVICES = {
    "diode": "d1 o 0 m area=2 pj=p m=2\n.model m d is='1e-14*p' jsw=1e-15 rs=50 cjo=1p cjsw=1p",
    "zener": "d1 0 o m\n.model m d bv='2*p' tcv=1m rs=50 trs=2m tlev=1",
    "bipolar": "rb a b 100k\nq1 o b 0 m area=2 m=2\n.model m npn bf='20*p' rb=100 rbm=10 irb=1u re=2 ikf=10m xtb=1",
    "vbic": "rb a b 100k\nq1 o b 0 m area=2\n.model m npn level=4 is='1e-16*p' ibei=5e-18",
    "jfet": "j1 o 0 0 m area=p\n.model m njf vto='-p' rd=20",
    "level 2": MOS + "level=2 vto='0.7*p' tox=2e-8 rd=200 trd=1m",
    "level 3": MOS + "level=3 vto=0.7 tox='2e-8*p' rsh=20",
    "level 13": MOS + "level=13 muz='500*p'",
    "level 49": MOS + "level=49 vth0='0.6*p' tox=1e-8 rsh=10 cjsw=1n",
    "level 54": MOS + "level=54 vth0=0.5 u0='0.04*p' toxe=3e-9",
}


@pytest.mark.parametrize("sweep", ["temp -35 125 40", "temp poi 3 100 25 -20", "p poi 4 1.1 0.8 1.3 1.2"])
@pytest.mark.parametrize("device", DEVICES)
def test_devices_give_what_they_do_with_a_circuit_for_each_point(tmp_path, monkeypatch, builds, device, sweep):
    path = deck(tmp_path, f".param p=1\n.temp 60\nv1 a 0 3\nr1 a o 2k tc1=1m\n{DEVICES[device]}\n.dc {sweep}")
    fast = ibis2spice.run(path)
    assert builds.count("r1") == 1
    one_by_one(monkeypatch)
    slow = ibis2spice.run(path)
    assert fast.runs[0]["o"] == pytest.approx(slow.runs[0]["o"], rel=1e-3)  # ngspice's RELTOL
    assert fast.diagnostics == slow.diagnostics


def test_a_change_that_ngspice_does_not_follow_is_found_out(tmp_path, monkeypatch):
    """Left to itself, it multiplies the area by M again at each point."""
    monkeypatch.setattr("ibis2spice.hspice.elements.device_models.junctions.as_one_diode", lambda *same: same)
    found = waves(tmp_path, f".param p=1\n{FED}d1 o 0 m area=2 m=3\n.model m d is=p\n.dc p poi 3 1f 2f 3f")
    assert found["o"] == pytest.approx(8.617333e-5 * 298.15 * np.log(1e-3 / (6 * found.x)), rel=1e-3)


LATCH = "g1 0 o cur='1m*(2*tanh(v(o))-v(o))'\nr1 o 0 1g\n"


@pytest.mark.parametrize(
    "drive",
    [
        "i1 0 o 'p*1m'\n.dc p {}",
        "i1 0 o 'p*0.5m'\ni2 0 o 'p*0.5m'\n.dc p {}",
        "i1 0 o 'temper*1m'\n.dc temp {}",
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_each_point_starts_from_the_last(tmp_path, drive, side):
    """v = 2 tanh(v) has the roots 0 and +-1.915. The sweep ends on the side from which it came."""
    found = waves(tmp_path, ".param p=0\n" + LATCH + drive.format(f"{2 * side} 0 0.25"))
    assert found["o"][-1] == pytest.approx(1.915 * side, rel=2e-3)


def test_a_nodeset_chooses_between_solutions(tmp_path):
    found = waves(tmp_path, f".param p=0\n{LATCH}r2 o 0 'p*1g'\n.nodeset v(o)=-2\n.dc p 1 3 1")
    assert found["o"] == pytest.approx([-1.915] * 3, rel=2e-3)


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("r1 o 0 '1/(p-3)'", "divides by zero"),
        ("r1 o 0 1 m='4-p'", "M must be given, and above zero"),
        ("r1 o 0 1\n.if (p==4)\nr1 o 0 2\n.endif", "already defined"),
        ("d1 o 0 m\n.model m d tlev=2\n.temp '24+p'", "another temperature"),
    ],
)
def test_a_fault_at_a_later_point_is_refused(tmp_path, body, fault):
    with pytest.raises(InputError, match=fault):
        waves(tmp_path, f".param p=1\n{FED}{body}\n.dc p 1 5 1")


def test_a_later_point_has_its_own_warning(tmp_path):
    body = f".param p=1\n{FED}r1 o 0 p\n.if (p==4)\nc1 o loose 1p\n.endif\n.dc p 1 5 1"
    assert [d.code for d in ibis2spice.run(deck(tmp_path, body)).diagnostics] == ["floating-node"]


def test_a_point_without_a_solution_fails_the_sweep(tmp_path):
    """v^2 + v = p has none below p = -1/4."""
    with pytest.raises(SimulatorError):
        waves(tmp_path, ".param p=1\ng1 o 0 cur='v(o)*v(o)+v(o)-p'\nr1 o 0 '1g+p'\n.dc p poi 4 2 1 -5 1")


BUS = f""".param p=50
vi i 0 pulse(0 1 1n 0.1n 0.1n 2n 5n)
b1 pu pd a i file='{IDEAL}' model='out' {{}}
x1 a o load
.subckt load a o
r1 a o p
r2 o 0 70
.ends
.measure tran top find v(o) at=2.9n
"""


def test_an_outer_sweep_builds_each_card_once(tmp_path, builds):
    runs = ibis2spice.run(deck(tmp_path, BUS.format("") + ".temp 0 50\n.tran 20p 3n sweep p 50 150 50")).runs
    assert [run.measures["top"] for run in runs] == pytest.approx([231 / (100 + p) for p in (50, 100, 150)] * 2, 1e-3)
    assert sorted(builds) == ["b1", "r1", "r2", "vi", "x1"]


def test_only_the_card_that_needs_it_is_built_for_each_point(tmp_path, builds):
    runs = ibis2spice.run(deck(tmp_path, BUS.format("pu_scal='p/50'") + ".tran 20p 3n sweep p 50 150 50")).runs
    exact = [231 / (70 + p + 1500 / p) for p in (50, 100, 150)]
    assert [run.measures["top"] for run in runs] == pytest.approx(exact, 1e-3)
    assert [builds.count(name) for name in ("vi", "r1", "r2")] == [1, 1, 1]


def test_an_outer_sweep_translates_as_it_does_point_by_point(tmp_path, monkeypatch):
    body = f""".param p=1
v1 a 0 pulse(0 p 1n 'p*1n' 1n 'p*2n' 20n)
v2 b 0 pwl(0 0 'p*1n' p) ac p
v3 c 0 sin(0 1 'p*1g')
t1 a 0 d 0 z0='50*p' td='p*1n'
w1 b 0 e 0 n=1 l='p*0.01' rlgcmodel=m
.model m w modeltype=rlgc n=1 Lo=3e-7 Co=1e-10
b1 pc gc d seen file='{DEMO}' model='rx33'
c1 e 0 'p*1p*(1+v(e))'
.ic v(e)=p
.option gmin='p*1p'
.measure tran at find v(d) at='p*1n'
.tran 'p*10p' 'p*5n' sweep p poi 3 2 1.5 3"""
    fast = ibis2spice.translate(deck(tmp_path, body)).netlists
    one_by_one(monkeypatch)
    assert ibis2spice.translate(deck(tmp_path, body)).netlists == fast


def test_a_sweep_survives_pickling(tmp_path):
    body, exact, _ = CLOSED_FORMS["nested instances"]
    (run,) = DeckOptions().open(deck(tmp_path, body), Log()).runs()
    found = execute(pickle.loads(pickle.dumps(run)), "ngspice", 60).waveforms
    assert found["o"] == pytest.approx(exact(found.x))


@pytest.mark.parametrize(
    ("sweep", "expression", "expected"),
    [
        (".dc load 1k 4k 1k", "v(a)*v(a)/load", [1e-3, 2e-3, 3e-3, 4e-3]),
        (".dc load 1k 4k 1k", "twice", [2e3, 4e3, 6e3, 8e3]),
        (".dc temp 25 125 50", "temper", [25, 75, 125]),
        (".data d load want\n1k 3 5k 2\n.enddata\n.dc data=d", "v(a)-want", [-2, 3]),
    ],
)
def test_outputs_see_a_parameter_as_it_is_at_each_point(tmp_path, engine, sweep, expression, expected):
    body = f".param load=7 want=0 twice='2*load'\ni1 0 a 1m\nr1 a 0 load\n{sweep}\n.print dc x=par('{expression}')"
    (run,) = ibis2spice.run(deck(tmp_path, f"{body}\n.measure dc most max par('{expression}')"), engine).runs
    assert (*run["x"], run.measures["most"]) == pytest.approx([*expected, max(expected)])
