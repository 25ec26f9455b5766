"""What a user has to know about an overlay, and how to install it."""

import shlex

from backlit_host._base.chips import model_class
from backlit_host._base.units import show
from backlit_host._overlay._pins import lock_pin, power_lines
from backlit_host._overlay._plan import Plan
from backlit_host.rules import rules_for

_BOOT = "/boot/firmware"
_FLICKER_HZ = 1250  # where IEEE 1789 calls PWM low-risk


def notes(plan: Plan) -> list[str]:
    """A summary, and then what differs from `backlit serve` on this board."""
    return [_summary(plan), *_at_boot(plan), *_limits(plan), *_rules_not_kept(plan)]


def install_steps(plan: Plan, path: str) -> list[str]:
    """Lines for a shell on the Pi."""
    name, config = plan.name, f"{_BOOT}/config.txt"
    file = shlex.quote(f"./{path}" if path.startswith("-") else path)
    commands = [
        f"sudo dtc -@ -I dts -O dtb -o {_BOOT}/overlays/{name}.dtbo {file}",
        f"echo dtoverlay={name} | sudo tee -a {config}",
    ]
    if plan.pi.shares_audio:
        commands.append(f"sudo sed -i 's/^dtparam=audio=on/dtparam=audio=off/' {config}")
    if plan.board.start not in (None, "last"):
        commands.append(f"sudo systemctl mask systemd-backlight@backlight:{name}.service")
    return [
        f"To install it, take any dtoverlay=pwm line for GPIO{plan.pwm.gpio} out of {config},",
        "and disable backlit.service unless it serves another light. Then:",
        "",
        *(f"    {command}" for command in [*commands, "sudo reboot"]),
    ]


def _percent(brightness: float) -> str:
    return f"{brightness * 100:.3g} %"


def _summary(plan: Plan) -> str:
    count = len(plan.highs_ns)
    return (
        f"A {plan.board.chip.upper()} on a {plan.pi.name}, as /sys/class/backlight/{plan.name}: "
        f"{count} step{'s' * (count > 1)} from {_percent(plan.brightness(1))} to "
        f"{_percent(plan.brightness(count))} brightness, at {show(1e9 / plan.period_ns, 'Hz')}."
    )


def _at_boot(plan: Plan) -> list[str]:
    step = plan.start_step
    start = f"It starts at {_percent(plan.brightness(step))}" if step else "It starts dark"
    if plan.board.start in (None, "last"):
        start += ", until systemd-backlight restores the last level"
    if plan.panel:
        display = (
            f"It is dark until the display at {plan.panel} is on, and whenever that is blanked. "
            "Its line in config.txt must come after the display's."
        )
    else:
        display = (
            "The Pi desktop's brightness menu and its screen blanking reach only a light that "
            "belongs to a display: name that display's node with --panel."
        )
    return [f"{start}.", display]


def _limits(plan: Plan) -> list[str]:
    board, limits = plan.board, []
    if board.options.get("frequency") == "auto" and not lock_pin(board):
        limits.append(
            'The kernel cannot do frequency = "auto", and keeps to one. '
            "A lower fixed frequency dims deeper, and flickers more."
        )
    if lock_pin(board) and plan.pins.enable:
        wait = show(plan.pins.enable.before_ms / 1000, "s")
        limits.append(f"A write that lights the chip takes {wait}, while its PLL locks.")
    elif 1e9 / plan.period_ns < _FLICKER_HZ:
        limits.append(f"PWM below {show(_FLICKER_HZ, 'Hz')} is over the line for low-risk flicker.")
    unused = ["[sensor]"] * ("sensor" in board.tables)
    unused += [key for key in ("retries", "renew_after") if board.options.get(key)]
    ignored = f" It ignores {' and '.join(unused)}." * bool(unused)
    limits.append(f"The kernel neither sees a fault nor clears one.{ignored}")
    if board.options.get("detect_strings"):
        limits.append("It cannot do detect_strings, so unused sinks may hold the fault pin low.")
    return limits


def _rules_not_kept(plan: Plan) -> list[str]:
    board, warnings = plan.board, []
    rules = {rule.id for rule in rules_for(board.chip)}
    if not power_lines(board):
        warnings.append(
            "Warning: no one GPIO switches this chip off, so it stays powered while it is dark. "
            "A shutdown can cut its last pulse short, and quick blinking counts as slow dimming."
        )
        if "dark_spell" in rules:
            warnings.append("Warning: it comes back from dark with no soft start (dark_spell).")
    most = model_class(board.chip).max_strings
    if "string_detection" in rules and (board.leds.sinks or most) < most:
        warnings.append("Warning: the chip will not find its unused sinks (string_detection).")
    return warnings
