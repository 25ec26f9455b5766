"""Every rule, kept by a hair and broken by a hair."""

import pytest

from backlit_host._base.chips import CHIPS
from backlit_host.rules import check, rules_for
from backlit_host.trace import SECOND
from waveforms import CASES

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.id)


def findings(case, margin, resolution=0):
    trace = case.trace(margin)
    trace.resolution = resolution
    verdict = check(trace, case.chip, **case.options)
    found = [("violation", v) for v in verdict.violations]
    found += [("warning", w) for w in verdict.warnings if w.rule not in case.also]
    return verdict, found


def test_no_rule_lacks_a_waveform():
    rules = [(chip, rule.id, rule.severity) for chip in CHIPS for rule in rules_for(chip)]
    assert sorted(rules) == sorted((case.chip, case.rule, case.severity) for case in CASES)


@every_case
@pytest.mark.parametrize("margin", [0, 1])
def test_kept_by_a_hair(case, margin):
    verdict, found = findings(case, margin)
    assert found == []
    (worst,) = (entry for entry in verdict.margins if entry.rule == case.rule)
    assert worst.measured == pytest.approx(case.limit, rel=1e-4)


@every_case
def test_broken_by_one_picosecond(case):
    verdict, found = findings(case, -1)
    ((severity, finding),) = found
    assert (severity, finding.rule) == (case.severity, case.rule)
    assert verdict.ok == (severity == "warning")
    assert finding.limit == pytest.approx(case.limit, rel=1e-12)
    assert finding.measured != finding.limit
    assert 0 < finding.time_s < case.trace(-1).end / SECOND
    assert all(part in str(finding) for part in (finding.rule, finding.pin, finding.section))


@every_case
@pytest.mark.parametrize("samples", [5, 10])
def test_several_samples_settle_it(case, samples):
    sample = SECOND // case.samplerate
    assert findings(case, samples * sample, sample)[1] == []
    _, found = findings(case, -samples * sample, sample)
    assert [(severity, f.rule, f.uncertain) for severity, f in found] == [
        (case.severity, case.rule, False)
    ]


@pytest.mark.parametrize(
    "case", [case for case in CASES if case.severity == "violation"], ids=lambda case: case.id
)
@pytest.mark.parametrize("samples", [-1, 0, 1])
def test_one_sample_cannot_tell(case, samples):
    sample = SECOND // case.samplerate
    _, ((severity, finding),) = findings(case, samples * sample, sample)
    assert (severity, finding.rule, finding.uncertain) == ("warning", case.rule, True)
    assert "sample rate is too low to tell" in finding.message
