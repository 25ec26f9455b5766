"""An instrument's lights. The panel follows the room; the keypad lights up only in the dark."""

import time

import machine
from hardware import Button, log_fault, read_celsius, read_lux

from backlit.automatic import Automatic
from backlit.bd1601 import BD1601
from backlit.bd6142 import BD6142

up, down = Button(20), Button(21)
panel = BD6142(pwm=15, enable=14, fault=13, frequency="auto", retries=2, on_fault=log_fault)
keypad = BD1601(en=10)

screen = Automatic(
    panel,
    ambient=read_lux,
    temperature=read_celsius,
    idle=[(30, 0.25), (120, 0)],
    remember="ui.json",
)
keys = Automatic(keypad, ambient=read_lux, curve=[(5, 0.6), (50, 0)], idle=[(30, 0)])

while True:
    for step in [+0.1] * up.take() + [-0.1] * down.take():
        screen.adjust(0 if screen.is_idle else step)  # the first press only wakes it
        keys.touch()
    due_ms = min(screen.poll(), keys.poll(), 50)
    if panel.is_on or keypad.is_on:
        time.sleep_ms(due_ms)
    else:
        with panel.paused(), keypad.paused():
            machine.lightsleep(250)
