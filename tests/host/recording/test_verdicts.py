"""A run gives the same verdict after an analyser has sampled it and saved it in any format."""

from random import Random

import pytest

import exports
from backlit_host import rules
from backlit_host._base.chips import CHIPS, model_class
from backlit_host.recording import check, save
from backlit_host.sim import Simulation
from backlit_host.trace import SECOND, Trace
from waveforms import CASES

MODES = [(chip, mode) for chip in CHIPS for mode in model_class(chip).modes]


def findings(verdict):
    kinds = {"violation": verdict.violations, "warning": verdict.warnings}
    return {(kind, f.rule, f.pin, f.count): f for kind, found in kinds.items() for f in found}


def exported(trace, rate, folder):
    """The trace in each tool's format, then in each of ours."""
    rows, path = exports.sample(trace, rate), folder / "recording"
    for write in exports.FORMATS:
        write(path, trace.pins, rows, rate)
        yield write.__name__, path
    path.unlink()
    for ending in "sr", "vcd", "csv":
        save(trace, path.with_suffix(f".{ending}"), rate)
        yield ending, path.with_suffix(f".{ending}")


def assert_same_verdict(path, name, chip, options, own, rate):
    analysis = check(path, chip, **options)
    found, expected = findings(analysis.verdict), findings(own)
    # The dimmest level sits right at a limit, and no analyser can tell which side it is on.
    close = {each.rule for each in own.margins if each.exercised and 0 <= each.margin < 2 / rate}
    found = {key: f for key, f in found.items() if not (f.uncertain and f.rule in close)}
    assert found.keys() == expected.keys(), name
    for key, finding in found.items():
        assert not finding.uncertain, name
        assert finding.time_s == pytest.approx(expected[key].time_s, abs=1.1 / rate), name
        error = 3 / rate if finding.unit == "s" else 0.001
        assert finding.measured == pytest.approx(expected[key].measured, abs=error), name
    assert analysis.verdict.not_checked == own.not_checked, name
    return analysis


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.id)
def test_each_rule_broken(tmp_path, case):
    rate = {10**7: 12_000_000, 5 * 10**7: 24_000_000}.get(case.samplerate, case.samplerate)
    trace = case.trace(-round(6.4 * SECOND / rate))
    own = rules.check(trace, case.chip, **case.options)
    assert (case.severity, case.rule) in {key[:2] for key in findings(own)}
    for name, path in exported(trace, rate, tmp_path):
        assert_same_verdict(path, name, case.chip, case.options, own, rate)


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_a_clean_simulated_run(tmp_path, chip, mode):
    options = model_class(chip).modes[mode]
    sim = Simulation(chip, **options)
    sim.advance(0.002)
    for level in 30000, 1, 65534, 65535, 0, 5000:
        sim.light.level = level
        sim.advance(0.03)
    sim.light.fade(0.8, seconds=0.05)
    sim.advance(0.07)
    assert sim.violations == []
    for name, path in exported(sim.trace, 24_000_000, tmp_path):
        analysis = assert_same_verdict(path, name, chip, options, sim.verdict, 24_000_000)
        assert analysis.light.mean_output == pytest.approx(sim.chip.charge / sim.time, rel=0.002)


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_no_cut_of_a_clean_run_is_a_violation_however_slowly_it_is_sampled(tmp_path, chip, mode):
    options, random = model_class(chip).modes[mode], Random(f"{chip} {mode}")
    sim = Simulation(chip, **options)
    for _ in range(25):
        sim.light.level = random.choice([0, 1, 65534, 65535, random.randrange(65536)])
        sim.advance(random.choice([0, 0.0003, 0.004, 0.03]))
    changes = list(sim.trace.changes())
    for rate in (2_000_000, 8_000_000, 24_000_000) * 4:
        first = random.randrange(len(changes) - 10)
        (time, initial), *rest = changes[first : first + random.choice([10, 100, 1000])]
        start = random.randrange(time, rest[0].time)
        cut = Trace(sim.trace.pins, initial, rest, start=start, end=rest[-1].time + 1)
        save(cut, tmp_path / "cut.vcd", rate)
        assert check(tmp_path / "cut.vcd", chip, **options).verdict.violations == [], (rate, start)
