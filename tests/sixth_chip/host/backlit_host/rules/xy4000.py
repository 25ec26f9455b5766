"""The rules of an invented chip."""

from backlit_host.models.xy4000 import POWERED

from backlit_host.rules._rule import ALWAYS, Rule
from backlit_host.rules._watchers import fast_dimming, high_time, low_time, slow_dimming

# fmt: off
RULES = (
    Rule("pwm_high", "pwm", "violation", "min", 10e-6, "PWM high time", "1", high_time(POWERED)),
    Rule("pwm_low", "pwm", "violation", "min", 10e-6, "PWM low time", "1", low_time(POWERED)),
    Rule("pwm_period_min", "pwm", "violation", "min", 125e-6, "Period", "1", fast_dimming(POWERED)),
    Rule("pwm_period_max", "pwm", "violation", "max", 10e-3, "Period", "1", slow_dimming(POWERED)),
    Rule("enable_low", "enable", "violation", "min", 500e-6, "EN low time", "2", low_time()),
    Rule("enable_rate", "enable", "warning", "min", 1e-3, "Period", "2", fast_dimming(ALWAYS)),
)
# fmt: on
