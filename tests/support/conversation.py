"""A program written against the release: `conversation.py PORT` drives a served simulation."""

import sys

import backlit_host

with backlit_host.connect(sys.argv[1], host_timeout=30) as light:
    assert light.identity["protocol"] == "1"
    light.brightness = 0.4
    assert (light.is_on, light.level, light.fading) == (True, 7373, False)
    light.retries = 3
    assert light.retries == 3

    if light.chip == "bd1601":
        light.max_step = 41
        light.step = 23
        light.resync()
        assert (light.step, light.max_step, light.status().frequency) == (23, 41, None)
    else:
        light.frequency = 730
        assert round(light.frequency) == round(light.status().frequency) == 730
    if light.chip == "bd6586":
        light.strings = 3
        light.dimming = "power"
        assert (light.strings, light.dimming) == (3, "power")

    for name, value in ("level", 65536), ("brightness", -1), ("frequency", 99_000):
        try:
            setattr(light, name, value)
        except ValueError:
            continue
        raise AssertionError(f"{name} took {value}")

    light.request("record", "start")
    light.fade(0.7, 0.05)
    light.request("advance", 0.2)
    assert (light.fading, round(light.brightness, 3)) == (False, 0.7)
    assert {"take", "words", "clock", "cycles", "pins"} <= set(light.request("record", "stop"))
    assert {"take", "first", "crc", "data"} <= set(light.request("record", "read", 0))

    if light.chip == "bd6142":
        told = []
        light.on_fault = told.append
        light.retries = 0
        light.request("inject", "led_short", 2)
        light.request("advance", 0.1)
        light.poll()
        assert (light.fault, told) == (True, [light])
        light.request("heal")
        light.clear_fault()
        light.request("advance", 0.1)
        assert light.fault is False

    light.off()
    light.on()
    assert round(light.brightness, 3) == 0.7
    assert light.request("model")["violations"] == "0"

print(backlit_host.__file__)
