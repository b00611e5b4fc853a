"""Supply pins, buses and rails. The driver is 50 ohm from 3 V, so into 50 ohm it gives 150 / (100 + R) volts."""

import numpy as np
import pytest
from support import (
    CORPUS,
    DEMO,
    cli_json,
    deck,
    ibis,
    linear,
    needs_corpus,
    outcome,
    part,
    plain_ngspice,
    ramped,
    refusal,
)

import ibis2spice

PINS = "1 VDD POWER; 2 VSS GND; 3 q out; 4 r out"
MAPPED = "[Pin Mapping] pulldown_ref pullup_ref\n3 VSS VDD\n4 VSS VDD\n"
PLACED = ".ibis u file='t.ibs' component='P' power=off; vin u_3_i 0 1; rl u_3 0 50; "
FED = PLACED + "vdd u_1 0 3; vss u_2 0 0"
ISS = """.subckt r a b ohms=10
r1 a b ohms
.ends
.subckt star a b c
r1 a b 20
r2 a c 50
.ends
.subckt lines a b c d e f ohms=10
r1 a b ohms
r2 c d ohms
r3 e f ohms
.ends
"""


def level(extra_ohms):
    return pytest.approx(150 / (100 + extra_ohms), abs=2e-3)


def interconnect(folder, *models):
    """The group's lines and the set. Each model is a subcircuit, its resistance, and its terminals."""
    (folder / "t.iss").write_text(ISS)
    text = "[Interconnect Model Set] s\n"
    for number, (subcircuit, ohms, terminals) in enumerate(models):
        lines = [f"{k} {terminal}" for k, terminal in enumerate(terminals.split(";"), 1)]
        text += f"[Interconnect Model] m{number}\n" + f"Param ohms Value {ohms}\n" * bool(ohms)
        text += f"File_IBIS-ISS t.iss {subcircuit}\nNumber_of_terminals = {len(lines)}\n" + "\n".join(lines)
        text += "\n[End Interconnect Model]\n"
    return (
        "[Interconnect Model Group] g\ns NA\n[End Interconnect Model Group]\n",
        text + "[End Interconnect Model Set]\n",
    )


@pytest.mark.parametrize(
    "mapping",
    [
        MAPPED,
        MAPPED + "1 NC VDD\n",
        "[Bus Label] signal_name\nio VDD\n[Pin Mapping]\n2 VSS NC\n3 VSS io\n",
        "[Die Supply Pads] signal_name bus_label\na VDD io\n[Pin Mapping]\n3 VSS io\n",
        "[Bus Label] signal_name\nio VDD\n[Pin Mapping]\n1 NC core\n3 VSS io\n",
    ],
)
def test_a_supply_pin_feeds_its_bus_through_its_package(tmp_path, engine, mapping):
    ibis(tmp_path, ramped(), part(PINS, mapping, r_pkg=5))
    (pin, rail), codes = outcome(tmp_path, FED, "v(u_3) v(u_3_pu)", engine)
    assert (pin, rail, codes) == (level(10), pytest.approx(3 - 5 * 3 / 110, abs=2e-3), set())


@pytest.mark.parametrize("feed", ["v1 u_1 0 3; v5 u_5 0 3", "v1 s 0 3; .connect s u_1; .connect s u_5"])
@pytest.mark.parametrize(("package", "ohms"), [(0, 0), (2, 8)])
def test_supply_pins_stand_in_parallel_however_they_are_fed(tmp_path, engine, feed, package, ohms):
    ibis(tmp_path, ramped(), part("1 VDD POWER 10 1p 1f; 5 VDD POWER 40 1p 1f; 2 VSS GND; 6 VSS GND; 3 q out", MAPPED))
    body = PLACED.replace("power", f"package={package} power") + feed + "; .connect u_2 0; vss u_6 0 0"
    assert outcome(tmp_path, body, "v(u_3)", engine)[0] == [level(ohms)]


@pytest.mark.parametrize(("feed", "hint"), [("vdd u_1 0 3", "u_2"), ("vss u_2 0 0; .probe v(u_1)", "u_1")])
def test_a_rail_that_nothing_feeds_is_refused(tmp_path, feed, hint):
    ibis(tmp_path, ramped(), part(PINS, MAPPED))
    assert refusal(tmp_path, PLACED + feed) == ("unfed-rail", "3 q out")
    assert hint in cli_json("run", tmp_path / "deck.sp", status=2)["diagnostics"][0]["message"]


def test_without_pin_mapping_an_only_supply_is_taken_and_one_of_two_is_not(tmp_path):
    ibis(tmp_path, ramped(), part(PINS))
    assert outcome(tmp_path, FED, "v(u_3)") == ([level(0)], {"implied-rail"})
    ibis(tmp_path, ramped(), part(PINS + "; 5 VCORE POWER"))
    assert refusal(tmp_path, FED) == ("unfed-rail", "3 q out")
    own = FED + "; vpu u_3_pu 0 2; vpd u_3_pd 0 0"
    assert outcome(tmp_path, own, "v(u_3)") == ([pytest.approx(1, abs=2e-3)], {"unused-supply"})


def test_a_clamp_with_no_node_of_its_own_hangs_from_the_pullups_rail(tmp_path):
    ibis(tmp_path, ramped() + linear("POWER Clamp", 50), part("3 q out"))
    assert outcome(tmp_path, PLACED + "vpu u_3_pu 0 3; vpd u_3_pd 0 0", "v(u_3)")[0] == [level(-25)]


def test_feeding_a_self_powered_part_warns_even_with_nowarn(tmp_path):
    ibis(tmp_path, ramped(), part(PINS, MAPPED))
    assert outcome(tmp_path, FED.replace("power=off", "nowarn"), "v(u_3)") == ([level(0)], {"unused-supply"})


def test_each_buffers_own_terminal_is_a_node_of_its_own(tmp_path, engine):
    star = "star", 0, "Pin_Rail signal_name VDD; Pullup_ref pin_name 3; Pullup_ref pin_name 4"
    group, models = interconnect(tmp_path, star)
    ibis(tmp_path, ramped() + models, part(PINS, group + MAPPED))
    body = FED + "; vin4 u_4_i 0 1; rl4 u_4 0 50"
    assert outcome(tmp_path, body, "v(u_3) v(u_4)", engine)[0] == [level(20), level(50)]


@pytest.mark.parametrize(
    ("models", "ohms"),
    [
        ([("r", 30, "Pin_Rail pin_name 1; Pad_Rail pad_name a")], 30),
        ([("r", 30, "Pad_Rail pad_name a; Buffer_Rail bus_label VDD")], 30 + 5),
        ([("r", 30, "Pin_Rail bus_label VDD; Buffer_Rail signal_name VDD")], 30),
        (
            [
                ("r", 30, "Pin_Rail pin_name 1; Pad_Rail bus_label VDD"),
                ("r", 7, "Pad_Rail pad_name a; Pullup_ref pin_name 3"),
            ],
            37,
        ),
    ],
)
def test_what_no_interconnect_model_holds_is_the_plain_package_or_a_short(tmp_path, models, ohms):
    group, text = interconnect(tmp_path, *models)
    pads = "[Die Supply Pads] signal_name bus_label\na VDD\n"
    path = ibis(tmp_path, ramped() + text, part(PINS, group + MAPPED + pads, r_pkg=5))
    assert outcome(tmp_path, FED, "v(u_3)")[0] == [level(ohms + 5)]
    library = ibis2spice.convert(path, pins=["3"], external_supply=True)
    (entry,) = library.subcircuits
    nodes = " ".join({"pad": "pad", "in": "one", "rail_VDD": "vdd", "rail_VSS": "0"}[port] for port in entry.ports)
    netlist = f"{library.text}\nx1 {nodes} {entry.name}\nv1 one 0 1\nv3 vdd 0 3\nrl pad 0 50\n.tran 0.1n 1n"
    assert plain_ngspice(tmp_path / "plain", netlist, ["v(pad)"])[1][-1] == level(ohms + 5)


def test_a_pin_goes_through_the_model_in_which_it_is_a_victim(tmp_path):
    def bus(ohms, *pins):
        terminals = (f"{end}_I/O pin_name {pin}" for pin in pins for end in ("Pin", "Buffer"))
        return "lines", ohms, ";".join(terminals)

    group, text = interconnect(tmp_path, bus(10, 1, 2, "3 Aggressor_Only"), bus(30, "2 Aggressor_Only", 3, 4))
    ibis(tmp_path, ramped() + text, part("1 a out; 2 b out; 3 c out; 4 d out", group))

    def driven(*pins):
        cards = "".join(f"; v{pin} u_{pin}_i 0 1; r{pin} u_{pin} 0 50" for pin in pins)
        return outcome(tmp_path, ".ibis u file='t.ibs' component='P'" + cards, " ".join(f"v(u_{p})" for p in pins))

    assert driven(3) == ([level(30)], set())
    assert driven(1, 2, 3) == ([level(10)] * 3, {"aggressor-only"})
    assert driven(1, 2, 4) == ([level(10), level(10), level(30)], {"split-coupling"})


@pytest.mark.parametrize(
    ("terminals", "code"),
    [
        ("Pin_I/O pin_name 33; Buffer_I/O pin_name 33", "unknown-pin"),
        ("Pin_I/O pin_name 3; Buffer_I/O pin_name 4", "bad-attachment"),
        ("Pin_IO pin_name 3; Buffer_I/O pin_name 3", "bad-choice"),
        ("Pin_Rail pad_name 1; Buffer_Rail signal_name VDD", "bad-attachment"),
        ("Pin_Rail signal_name VCC; Buffer_Rail signal_name VDD", "unknown-supply"),
        ("Pin_I/O pin_name 3 Victim; Buffer_I/O pin_name 3", "bad-choice"),
    ],
)
def test_a_terminal_that_fits_nothing_is_named(tmp_path, terminals, code):
    group, text = interconnect(tmp_path, ("r", 10, terminals))
    ibis(tmp_path, ramped() + text, part(PINS, group + MAPPED))
    assert refusal(tmp_path, FED) == (code, "1 " + terminals.split(";")[0])


DOMAIN = "[PDN Domain] io\nSignal_name VDD\nBus_label VSS\n" + "".join(
    f"[PDN Model] {name}\nC_pdn 1f NA NA\nR_pdn 1 NA NA\nR_leak {ohms} NA NA\n[End PDN Model]\n"
    for name, ohms in (("low", 90), ("high", 290))
)
LEAK = "[Model] leak\nModel_type Series\nC_comp 0 NA NA\n[Voltage Range] 3 NA NA\n[R Series] 90 NA NA\n"


@pytest.mark.parametrize(
    ("more", "choice", "ohms"),
    [
        (DOMAIN, "", 90),
        (DOMAIN, "mod_sel='io=high'", 290),
        ("[Series Pin Mapping] pin_2 model_name\n1 2 leak\n", "", 90),
    ],
)
def test_what_lies_between_two_supplies_draws_its_current(tmp_path, engine, more, choice, ohms):
    ibis(tmp_path, ramped() + LEAK, part(PINS, MAPPED + more, r_pkg=5))
    body = f".ibis u file='t.ibs' component='P' power=off {choice}; vdd u_1 0 3; vss u_2 0 0"
    assert outcome(tmp_path, body, "i(vdd)", engine) == ([pytest.approx(-3 / (ohms + 10), rel=1e-3)], set())


def test_a_pullup_resistor_ends_at_the_supply_pin_that_the_deck_feeds(tmp_path):
    ibis(tmp_path, LEAK, part("1 VDD POWER; 2 a NC", "[Series Pin Mapping] pin_2 model_name\n2 1 leak\n"))
    for power in ("on", "off"):
        body = f".ibis u file='t.ibs' component='P' power={power}; rl u_2 0 10"
        assert outcome(tmp_path, body + "; vdd u_1 0 3", "v(u_2)") == ([pytest.approx(0.3, abs=1e-3)], set())
        assert refusal(tmp_path, body) == ("unfed-rail", "1 VDD POWER")


def test_the_pins_of_a_pair_each_have_their_own_rails(tmp_path, engine):
    more = "[Diff Pin] inv_pin vdiff tdelay_typ\n3 4 NA NA\n[Pin Mapping]\n3 VSS VDD\n4 VSS V2\n"
    ibis(tmp_path, ramped(), part(PINS + "; 5 V2 POWER", more))
    body = FED.replace("u_3_i 0 1", "u_3_i 0 0") + "; v2 u_5 0 2; r4 u_4 0 50"
    assert outcome(tmp_path, body, "v(u_3) v(u_4) v(u_4_pu)", engine)[0] == pytest.approx([0, 1, 2], abs=2e-3)


@pytest.mark.parametrize(("vref", "read"), [(0.75, 1), (1.0, 0)])
def test_a_threshold_follows_the_reference_pin(tmp_path, engine, vref, read):
    thresholds = "Vth = 1\nVinh_ac = 0.1\nVinl_ac = -0.1\nThreshold_sensitivity = 1\nReference_supply Ext_ref\n"
    model = "[Model] in\nModel_type Input\nC_comp 1p NA NA\n[Voltage Range] 2 NA NA\n[External Reference] 1 NA NA\n"
    pins = part("1 VDD POWER; 2 VSS GND; 3 a in; 4 VREF POWER", "[Pin Mapping]\n3 VSS VDD NC NC VREF\n")
    ibis(tmp_path, model + "[Receiver Thresholds]\n" + thresholds, pins)
    source = "va u_3 0 pwl(0 0 1n 0.9); "
    body = f".ibis u file='t.ibs' component='P' power=off; vref u_4 0 {vref}"
    assert outcome(tmp_path, source + body, "v(u_3_outofin)", engine)[0] == [pytest.approx(read, abs=1e-3)]
    body = f"b1 pc gc u_3 seen file='t.ibs' model='in' vref={vref}"
    assert outcome(tmp_path, source + body, "v(seen)", engine)[0] == [pytest.approx(read, abs=1e-3)]


@needs_corpus
def test_the_balls_of_a_real_part_may_all_be_connected():
    fed, idle = (cli_json("run", CORPUS / "trials" / f"switching_noise{end}.sp") for end in ("", "_self_powered"))
    noise = fed["runs"][0]["measures"]
    # Three drivers turn some 14 mA each on and off through 1 nH in well under a nanosecond.
    assert 3 * 0.014 * 1e-9 / 1e-9 < noise["railpp"] < 1.2
    assert ["unused-supply" in {d["code"] for d in run["diagnostics"]} for run in (fed, idle)] == [False, True]


def test_a_bare_rail_follows_the_slope_of_its_current_and_does_not_ring(tmp_path, engine):
    """The current rises by 10 mA in 0.1 ns from 1 ns, which takes 0.2 V across 2 nH."""
    current = "1e-9*v(rail) + 1e8*min(max(time - 1n, 0), 0.1n)"
    body = f"vdd board 0 3\nl1 board rail 2n\ng1 rail 0 cur='{current}'\n.tran 5p 2n"
    windows = ".measure tran during avg v(rail) from=1.03n to=1.08n\n.measure tran after pp v(rail) from=1.2n"
    found = cli_json("run", deck(tmp_path, f"{body}\n{windows}"), "--engine", engine)
    assert found["runs"][0]["measures"] == pytest.approx({"during": 2.8, "after": 0}, abs=1e-3)
    assert [(d["code"], d["line"]) for d in found["diagnostics"]] == [("bare-rail", 3)]


def switching(folder, engine, supply, power="off"):
    body = f"""{supply}
vin in 0 pulse(0 1 1n 10p 10p 4n 8n)
ven en 0 1
b1 pu pd pad in en rx file='{DEMO}' model='io33' power={power}
r1 pad pd 50
.tran 5p 8n"""
    simulation = ibis2spice.run(deck(folder, body), engine)
    return simulation.runs[0], {d.code for d in simulation.diagnostics}


def test_a_k_below_zero_does_not_make_a_bare_rail_run_away(tmp_path, engine):
    """Ku dips below zero before it rises at 1.8 ns. Until then the pre-driver's 0.1 A/ns takes 0.4 V at most."""
    run, codes = switching(tmp_path, engine, "vdd board 0 3.3\nl1 board pu 4n\nvss pd 0 0")
    assert run["v(pu)"][run["time"] < 1.8e-9] == pytest.approx(3.3, abs=0.5)
    assert codes == {"bare-rail"}


def test_a_k_below_zero_acts_in_full_on_a_steady_rail(tmp_path, engine):
    fed, codes = switching(tmp_path, engine, "vdd pu 0 3.3\nvss pd 0 0")
    powered, _ = switching(tmp_path, engine, "", "on")
    assert np.interp(fed["time"], powered["time"], powered["v(pad)"]) == pytest.approx(fed["v(pad)"], abs=2e-3)
    assert not codes


def test_a_capacitor_on_the_die_does_not_take_the_place_of_the_supply(tmp_path):
    ibis(tmp_path, ramped(), part(PINS, r_pkg=5))
    assert outcome(tmp_path, FED + "; cdie u_3_pu u_3_pd 1p", "v(u_3)") == ([level(10)], {"implied-rail"})


def test_a_die_that_hangs_on_inductors_has_no_spike_when_its_driver_is_enabled(tmp_path, engine):
    """While the driver is off, only the 100 pF rings, and by less than the 66 mA it had times sqrt(L / C)."""
    body = f"""vdd board 0 3.3\nl1 board pu 5n\nl2 pd 0 3n\ncdie pu pd 100p\nvin in 0 1\nven en 0 pulse(1 0 2n .1n .1n 3n 11n)
b1 pu pd pad in en rx pu pd file='{DEMO}' model='io33' power=off\nr1 pad 0 50\n.tran 20p 10n"""
    run = ibis2spice.run(deck(tmp_path, body), engine).runs[0]
    assert run["v(pu)"] == pytest.approx(3.3, abs=0.066 * np.sqrt(8e-9 / 100e-12))
    around = (run["time"] > 5.1e-9) & (run["time"] < 5.2e-9)
    assert np.ptp(run["v(pu)"][around]) < 0.15
