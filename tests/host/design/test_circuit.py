"""One circuit: its pins as the datasheets have them, and the three things that are made from it."""

import csv
import re
from collections import defaultdict
from itertools import combinations

import kinparse
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlit_host._base.chips import CHIPS, driver_class
from backlit_host.boardfile import load, loads
from backlit_host.design import design
from backlit_host.design._canvas import passes
from backlit_host.design._circuit import Circuit
from backlit_host.design._schematic import Schematic
from designs import board_text, check, designed

# From each datasheet's table of pins. The thermal pad follows the last pin.
GROUNDED = {
    "bd6590": {4, 8, 11, 20, 25},
    "bd6586": {4, 7, 10, 13, 21, 22, 25},
    "bl9590": {8, 21},
    "bd6142": {2, 5, 17, 18, 25},
    "bd1601": {4, 12, 17},
}
OPEN = {"bd6590": {3, 12, 19}, "bd6586": {14, 15, 20, 23, 24}, "bd1601": {1, 2, 5}}
SUPPLIED = {"bd6590": {22, 24}, "bd6586": {1}, "bl9590": {16}, "bd6142": {23}, "bd1601": {7}}
SWITCHED = {"bd6590": {1, 2}, "bd6586": {16, 17, 18}, "bd6142": {19, 20}}
SINKS = {  # in the order in which strings take them
    "bd6590": [13, 14, 15, 16, 17, 18],
    "bd6586": [9, 11, 12, 8],
    "bl9590": [5, 6, 7, 9, 10, 11],
    "bd6142": [15, 14, 13, 12, 10, 9, 8, 7],
    "bd1601": [13, 14, 15, 16],
}
LOGIC = {
    "bd6590": {"pwmdrv": 21, "pwmpow": 23, "rstb": 9, "failflag": 5},
    "bd6586": {"pwm": 5, "en1": 2, "en2": 3},
    "bl9590": {"brt": 3, "shdn": 4, "ena": 2},
    "bd6142": {"pwm": 6, "enable": 1, "fault": 21},
    "bd1601": {"en": 3},
}
PARTS_ON = {  # the parts that each other pin may have, the first of which it must
    "bd6590": {6: "rocp cocp", 7: "rovp_top rovp_bottom", 10: "riset rdac"},
    "bd6586": {6: "riset rdac", 19: "cout diode leds shunt sensor"},
    "bl9590": {12: "rsense mosfet", 13: "mosfet", 14: "rovp_top rovp_bottom", 17: "rccv"},
    "bd6142": {
        3: "rfset",
        4: "cabc rabc_top rabc_bottom",
        11: "riset",
        16: "rovp_top rovp_bottom",
        22: "rcomp",
    },
    "bd1601": {6: "cout leds shunt sensor", 8: "c1", 9: "c1", 10: "c2", 11: "c2"},
}
REGULATOR = {"bl9590": (15, "cvcc"), "bd6142": (24, "cvdc")}
FAULT_PINS = ("fault", "failflag")


@st.composite
def designs(draw, chip):
    def maybe(value):
        return value if draw(st.booleans()) else None

    joined = draw(st.integers(1, 2))
    wired = draw(st.sets(st.sampled_from(driver_class(chip).PINS)))
    pins = {name: 7 + 2 * place for place, name in enumerate(sorted(wired))}
    if "en2" in pins and "en1" in pins and draw(st.booleans()):
        pins["en2"] = pins["en1"]
    changes = {
        "platform": draw(st.sampled_from(["micropython", "circuitpython", "linux"])),
        "invert": maybe(sorted(wired)[:1] or None),
        "pins": pins,
        "leds": {
            "strings": draw(st.integers(1, len(SINKS[chip]) // joined)),
            "sinks_per_string": joined,
        },
        "supply": draw(st.sampled_from([{}, {"min": 4.6, "max": 5.4}, {"chip": 5}])),
        "design": {"dac": maybe(3.3)},
        "sensor": maybe({}),
    }
    if chip == "bl9590":
        changes["parts"] = {
            "riset": maybe("vcc"),
            "rfset": maybe("400k"),
            "osc": draw(st.sampled_from(["gnd", "open", "vcc"])),
            "cstring": maybe("10n"),
        }
    if chip == "bd6590":
        changes["parts"] = {"cocp": maybe("10n")}
    return design(loads(board_text(chip, **changes)))


def any_design(test):
    quickly = settings(derandomize=True, deadline=None, max_examples=30)
    return pytest.mark.parametrize("chip", CHIPS)(quickly(given(data=st.data())(test)))


@any_design
def test_every_pin_is_connected_as_its_datasheet_says(chip, data):
    result = data.draw(designs(chip))
    board, circuit = result.board, Circuit(result)
    left = {int(pin.number): pin.net for pin in circuit["chip"].terminals}
    nets = circuit.nets()

    def parts_on(net):
        return {part.name for part, _ in nets[net]} - {"chip"}

    def take(numbers):
        return {left.pop(number) for number in numbers}

    assert take(GROUNDED[chip]) == {"GND"}
    assert take(OPEN.get(chip, ())) <= {None}
    (supply,) = take(SUPPLIED[chip])
    assert "supply" in parts_on(supply)
    assert ("cin" in parts_on(supply)) == (chip == "bd1601" or not board.supply.chip)
    for net in take(SWITCHED.get(chip, ())):
        assert parts_on(net) == {"inductor", "diode"}

    used = [left.pop(number) for number in SINKS[chip][: board.leds.sinks]]
    assert [parts_on(net) for net in set(used)] == [{"leds"}] * board.leds.strings
    assert {used.count(net) for net in used} == {board.leds.sinks_per_string}
    assert take(SINKS[chip][board.leds.sinks :]) <= {"GND" if chip == "bl9590" else None}

    for number, names in PARTS_ON[chip].items():
        assert {names.split()[0]} <= parts_on(left.pop(number)) <= set(names.split())
    regulator = None
    if chip in REGULATOR:
        number, capacitor = REGULATOR[chip]
        regulator = left.pop(number)
        assert capacitor in parts_on(regulator)
        assert (regulator == supply) == ((board.supply.chip or board.supply.max) <= 5.5)
    if chip == "bl9590":
        assert left.pop(1) == {"gnd": "GND", "open": None, "vcc": regulator}[board.straps["osc"]]
        iset, fset, cpll = (left.pop(number) for number in (18, 19, 20))
        assert iset == regulator if "riset" in board.straps else parts_on(iset) == {"riset"}
        if "rfset" in board.parts:
            assert (parts_on(fset), parts_on(cpll)) == ({"rfset"}, {"cpll"})
        else:
            assert (fset, cpll) == (regulator, None)

    for name, number in LOGIC[chip].items():
        net = left.pop(number)
        if board.pins and name not in board.pins:
            # The BD6142's PWM stands 12 V, and the BL9590's BRT is rated for logic levels only.
            high = regulator if (chip, name) in (("bd6142", "pwm"), ("bl9590", "brt")) else supply
            assert net in ([None] if name in FAULT_PINS else ["GND", high])
        elif name in FAULT_PINS:
            assert parts_on(net) == {"controller", "rpull_up"}
        elif chip == "bl9590":
            assert parts_on(net) == {"controller", "rpull_down"}
        else:  # nothing but the series resistor, so that no pull-down divides its level
            ((resistor, _),) = (each for each in nets[net] if each[0].name != "chip")
            assert resistor.name == "rseries"
            outer = parts_on(resistor.terminals[0].net)
            has_none_inside = name in ("rstb", "en")
            assert ("rpull_down" in outer) == (has_none_inside or board.platform == "circuitpython")
            assert "controller" in outer
    assert left == {}
    assert min(map(len, nets.values())) >= 2


def nets_as_drawn(schematic):
    """What the lines and the names of nets join, as a reader would trace it."""
    links = [*schematic.segments, *schematic.flags, *schematic.terminals.items()]
    points = {point for _, point in links} | {point for point, _ in schematic.segments}
    links += [(line[0], p) for line in schematic.segments for p in points if passes(line, p)]
    groups = []
    for link in map(set, links):
        touching = [group for group in groups if group & link]
        groups = [group for group in groups if not group & link] + [link.union(*touching)]
    return {frozenset(group & schematic.terminals.keys()) for group in groups}


def nets_as_built(circuit):
    nets = defaultdict(set)
    for part in circuit.components:
        for pin in part.terminals:
            nets[pin.net or (part.designator, pin.function)].add((part.designator, pin.number))
    return set(map(frozenset, nets.values()))


@any_design
def test_the_schematic_shows_the_circuits_nets(chip, data):
    result = data.draw(designs(chip))
    schematic, circuit = Schematic(result), Circuit(result)
    assert nets_as_drawn(schematic) == nets_as_built(circuit)
    texts = " ".join(label.text for label in schematic.labels)
    for part in circuit.components:
        value = "" if part.designator[0] == "J" else part.value
        assert re.search(rf"\b{part.designator}\b ?{re.escape(value)}", texts)
    for label in schematic.labels:
        assert 0 <= label.x <= schematic.width
        assert 0 <= label.y <= schematic.height
    level, upright = ([s for s in schematic.segments if s[0][n] == s[1][n]] for n in (1, 0))
    assert len(level) + len(upright) == len(schematic.segments)
    crossings = [
        (a, b)
        for a in level
        for b in upright
        if passes(a, p := (b[0][0], a[0][1])) and passes(b, p)
    ]
    assert crossings == []


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # kinparse's use of pyparsing
@pytest.mark.parametrize("chip", CHIPS)
@settings(derandomize=True, deadline=None, max_examples=4)
@given(data=st.data())
def test_another_reader_finds_them_in_the_netlist_and_the_parts_list(chip, data, tmp_path_factory):
    result, folder = data.draw(designs(chip)), tmp_path_factory.mktemp("lists")
    circuit = Circuit(result)
    result.write_netlist(folder / "a.net")
    result.write_csv(folder / "a.csv")
    netlist = kinparse.parse_netlist((folder / "a.net").read_text(encoding="utf-8"))
    read = [(net.name, {(pin.ref, pin.num) for pin in net.pins}) for net in netlist.nets]
    joined = {name: pins for name, pins in read if not name.startswith("unconnected")}
    assert joined == {
        name: {(part.designator, pin.number) for part, pin in nodes}
        for name, nodes in circuit.nets().items()
    }
    every_pin = [(p.designator, pin.number) for p in circuit.components for pin in p.terminals]
    assert sorted(pin for _, pins in read for pin in pins) == sorted(every_pin)

    with open(folder / "a.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert all(int(row["Quantity"]) == len(row["Designators"].split()) for row in rows)
    assert all(row["Ratings"] for row in rows if row["Designators"][:1] in tuple("RCLDQ"))
    listed = [
        (designator, row["Value"] or row["Description"])
        for row in rows
        for designator in row["Designators"].split()
    ]
    assert sorted(listed) == sorted((part.ref, part.value) for part in netlist.parts)
    identities = re.findall(r'tstamps "([-0-9a-f]{36})"', (folder / "a.net").read_text("utf-8"))
    assert all(a != b for a, b in combinations(identities, 2))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_files_name_stays_text_in_the_netlist(tmp_path):
    (path := tmp_path / "a) (b's.toml").write_text(board_text("bd1601"))
    design(load(path)).write_netlist(tmp_path / "a.net")
    assert kinparse.parse_netlist((tmp_path / "a.net").read_text("utf-8")).source == path.name


def test_a_bypass_capacitor_is_rated_for_the_supply():
    circuit = Circuit(designed("bl9590", supply={"max": 22}))
    assert (circuit["cbypass"].ratings, circuit["cvcc"].ratings) == ("≥ 35 V", "≥ 10 V")


@pytest.mark.parametrize(
    ("chip", "logic", "volts", "verdict"),
    [
        ("bd6590", 3.3, 3.135 * 100 / 110, "pass"),  # 10 kΩ into the chip's own 100 kΩ
        ("bd6590", 2.4, 2.28 * 100 / 110, "fail"),
        ("bl9590", 1.8, 1.71, "fail"),
        ("bd6586", 1.8, 1.71 * 156.25 / 166.25, "pass"),
    ],
)
def test_the_controllers_high_must_reach_each_inputs_threshold(chip, logic, volts, verdict):
    found = check(designed(chip, design={"logic": logic}), "logic_high")
    assert (found.value, found.verdict) == (pytest.approx(volts), verdict)


# The top of each input's range in "Electrical characteristics", and 7 V for the BD6142's FAULT.
@pytest.mark.parametrize(
    ("chip", "pins", "limit"),
    [
        ("bd6590", None, 5.5),
        ("bd6590", {"rstb": 3}, 7),
        ("bd6586", None, 5.5),
        ("bd1601", None, 5.5),
        ("bd6142", None, 7),
        ("bd6142", {"pwm": 3, "enable": 4}, 12),
    ],
)
def test_the_controllers_high_must_not_pass_a_pins_rating(chip, pins, limit):
    wired = {"pins": pins} if pins else {}
    for logic, verdict in (limit, "pass"), (limit + 0.2, "fail"):
        found = check(designed(chip, design={"logic": logic}, **wired), "logic_max")
        assert (found.limit, found.verdict) == (limit, verdict)


def test_a_high_that_the_datasheet_does_not_cover_is_a_warning():
    assert check(designed("bl9590", design={"logic": 12}), "logic_unrated").verdict == "warn"
    low_supply = designed("bd6142", design={"logic": 5}, supply={"min": 4.5})
    assert check(low_supply, "logic_supply").verdict == "warn"


@pytest.mark.parametrize(("lowest", "verdict"), [(2.7, "warn"), (3.1, "pass")])
def test_a_high_above_the_chips_supply_is_a_warning(lowest, verdict):
    assert check(designed("bd1601", supply={"min": lowest}), "logic_supply").verdict == verdict


@pytest.mark.parametrize(("floor", "verdict"), [(None, "pass"), ("15%", "fail"), ("22%", "pass")])
def test_a_dacs_floor_must_keep_a_chip_with_the_lowest_iset_lit(floor, verdict):
    assert check(designed("bd6590", analog={"floor": floor}), "dac_floor").verdict == verdict
