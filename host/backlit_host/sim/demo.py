"""The demo's script: one chip, driven through the real agent over a serial link."""

from collections.abc import Callable
from typing import NamedTuple

from backlit_host._base.chips import model_class
from backlit_host._link.client import connect
from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server

_DWELL_S = 0.2


class Step(NamedTuple):
    """`output` is the model's light; `as_expected` says whether it agrees with the driver."""

    action: str
    output: float
    note: str
    as_expected: bool


def _showy_fault(chip: str) -> str:
    """A fault that outlives its cause if the chip has one, so that there is something to clear."""
    facts = model_class(chip).fault_facts
    lasting = [name for name, fault in facts.items() if fault.latched]
    return lasting[0] if lasting else "over_current"


def drive(chip: str, on_port: Callable[[str], None], on_step: Callable[[Step], None]) -> Simulation:
    sim = Simulation(chip, frequency="auto")
    with simulation_server(sim, real_time=False) as server:
        port = server.listen_serial()
        with server.in_background(), connect(port, timeout=10) as light:
            on_port(port)

            def step(action: str, seconds: float = _DWELL_S, *, healthy: bool = True) -> None:
                light.request("advance", seconds)
                status = light.status()
                output = float(light.request("model")["output"])
                if healthy:
                    slack = 0.02 if status.fading else 1e-4
                    fine = abs(output - status.actual_level / 65535) <= slack and not status.fault
                    note = f"level {status.actual_level}" if status.on else "off"
                    if status.frequency and 0 < status.actual_level < 65535:
                        note = f"at {status.frequency:.0f} Hz"
                else:
                    fine = status.fault is not False
                    note = "fault reported" if status.fault else "no fault pin"
                on_step(Step(action, output, note, fine))

            light.level = 1
            step("start at the dimmest level", 2)
            light.brightness = 0.4
            step("set 40 %")
            light.fade(1.0, seconds=1)
            step("fade to 100 %: halfway", 0.5)
            step("fade to 100 %: done", 0.7)
            fault = _showy_fault(chip)
            light.request("inject", fault)
            step(f"inject {fault}", healthy=False)
            light.request("heal")
            light.clear_fault()
            step("repair it, and clear")
            light.fade(0, seconds=0.5)
            step("fade out", 0.7)
    return sim
