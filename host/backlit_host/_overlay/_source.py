"""A plan as device-tree source."""

import re
import textwrap

from backlit_host._link import kernel_node
from backlit_host._overlay._advice import install_steps, notes
from backlit_host._overlay._pi import FUNCTIONS
from backlit_host._overlay._pins import Line, Switch
from backlit_host._overlay._plan import Plan

# The kernel takes the table's largest entry for 100 %, and never outputs entry 0. So entry 0 holds
# the full scale, which lets the last entry stay below it. A scale this large also keeps the kernel
# from telling desktops that such a table is linear.
_SCALE = 1_000_000_000
_NODE_PATH = re.compile(r"(/[A-Za-z0-9][A-Za-z0-9,._+@-]*)+")
_WIDTH = 88


def source(plan: Plan) -> str:
    if plan.panel is not None and not _NODE_PATH.fullmatch(plan.panel):
        raise ValueError(f"{plan.panel!r} is not the path of a device-tree node, such as /panel")
    lines = [*_header(plan), "/dts-v1/;", "/plugin/;"]
    lines += _node("/", 'compatible = "brcm,bcm2835";')
    lines += _node("&gpio", *_pwm_pin(plan), *_hogs(plan))
    lines += _node(
        "&pwm",
        *["#pwm-cells = <3>;"] * plan.pwm.is_inverted,  # older trees have no cell for polarity
        f"assigned-clock-rates = <{plan.pi.clock_hz}>;",
        'status = "okay";',
    )
    lines += _node("&{/}", *_regulators(plan), *_backlight(plan))
    if plan.panel:
        lines += _node(f"&{{{plan.panel}}}", f"backlight = <&{_label(plan.name)}>;")
    return "\n".join(lines) + "\n"


def _header(plan: Plan) -> list[str]:
    lines = ["Written by `backlit overlay`. Change the board file, and write it again."]
    for note in notes(plan):
        lines += ["", *textwrap.wrap(note, _WIDTH)]
    lines += ["", *install_steps(plan, f"{plan.name}.dts")]
    return [*(f"// {line}".rstrip() for line in lines), ""]


def _node(head: str, *body: str) -> list[str]:
    inner = [line and f"\t{line}" for line in body]
    return ["", f"{head} {{", *inner[inner[0] == "" :], "};"]


def _label(name: str) -> str:
    return name.replace("-", "_")


def _labelled(name: str) -> str:
    return f"{_label(name)}: {name}"


def _gpio(line: Line) -> str:
    return f"{line.gpio} {line.is_inverted:d}"


def _pwm_pin(plan: Plan) -> list[str]:
    return _node(
        _labelled(f"{plan.name}-pins"),
        f"brcm,pins = <{plan.pwm.gpio}>;",
        f"brcm,function = <{FUNCTIONS[plan.pwm.gpio]}>;",
    )


def _hogs(plan: Plan) -> list[str]:
    lines = []
    for line, level in plan.pins.held:
        lines += _node(
            f"{plan.name}-{line.pin}-hog",
            "gpio-hog;",
            f"gpios = <{_gpio(line)}>;",
            "output-high;" if level else "output-low;",
        )
    return lines


def _switch_name(plan: Plan, switch: Switch) -> str:
    return f"{plan.name}-{switch.line.pin if switch.line else 'wait'}"


def _regulators(plan: Plan) -> list[str]:
    lines: list[str] = []
    supply: list[str] = []
    for switch in plan.pins.switches:
        name = _switch_name(plan, switch)
        if switch.line:
            kind = ['compatible = "regulator-fixed";', f"gpio = <&gpio {_gpio(switch.line)}>;"]
            kind += ["enable-active-high;"] * (not switch.line.is_inverted)
            kind += [f"off-on-delay-us = <{switch.rest_us}>;"]
        else:
            clock = f"{name}-clock"
            lines += _node(
                _labelled(clock),
                'compatible = "fixed-clock";',
                "#clock-cells = <0>;",
                "clock-frequency = <1>;",
            )
            kind = [
                "// This only waits. A regulator needs something to switch, so it has a clock.",
                'compatible = "regulator-fixed-clock";',
                f"clocks = <&{_label(clock)}>;",
            ]
        wait = f"startup-delay-us = <{switch.wait_us}>;"
        lines += _node(_labelled(name), *kind, wait, f'regulator-name = "{name}";', *supply)
        supply = [f"vin-supply = <&{_label(name)}>;"]
    return lines


def _backlight(plan: Plan) -> list[str]:
    pwm, (_, switches, enable) = plan.pwm, plan.pins
    body = [
        'compatible = "pwm-backlight";',
        f"pwms = <&pwm {plan.pi.channels[pwm.gpio]} {plan.period_ns} {pwm.is_inverted:d}>;",
        # Here, and not on the PWM block, where another light's overlay would replace it.
        'pinctrl-names = "default";',
        f"pinctrl-0 = <&{_label(plan.name)}_pins>;",
    ]
    if switches:
        body += [f"power-supply = <&{_label(_switch_name(plan, switches[-1]))}>;"]
    if enable:
        body += [
            f"enable-gpios = <&gpio {_gpio(enable.line)}>;",
            f"post-pwm-on-delay-ms = <{enable.before_ms}>;",
            f"pwm-off-delay-ms = <{enable.after_ms}>;",
        ]
    body += ["", *_identity(plan), "", f"default-brightness-level = <{plan.start_step}>;"]
    # A label gives a node a phandle, and the kernel leaves such a light dark for a panel to light.
    return _node(_labelled(plan.name) if plan.panel else plan.name, *body, *_table(plan))


def _identity(plan: Plan) -> list[str]:
    amps = plan.board.led_current
    return [
        "// For backlit's own commands.",
        f'{kernel_node.CHIP} = "{plan.board.chip}";',
        f'{kernel_node.CURVE} = "{plan.curve}";',
        *([f"{kernel_node.MICROAMPS} = <{round(amps * 1e6)}>;"] if amps else []),
    ]


def _table(plan: Plan) -> list[str]:
    shares = [-(-high * _SCALE // plan.period_ns) for high in plan.highs_ns]
    rows = textwrap.wrap(" ".join(map(str, shares)), _WIDTH - 8)
    return [
        "// Step 0 is off, whatever it holds. It gives the scale of the others.",
        f"brightness-levels = <{_SCALE}",
        *(f"\t{row}" for row in rows),
        ">;",
    ]
