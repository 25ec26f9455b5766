"""A test board that carries all five chips."""

FIVE = """
[lights.panel]
chip = "bd6142"
frequency = "auto"
pins = { pwm = 15, enable = 14, fault = 13 }

[lights.keys]
chip = "bd1601"
pins = { en = 10 }

[lights.big]
chip = "bd6590"
frequency = "auto"
pins = { pwmdrv = 17, pwmpow = 18, rstb = 19, failflag = 20 }

[lights.small]
chip = "bd6586"
frequency = "auto"
pins = { pwm = 3, en1 = 4, en2 = 5 }

[lights.wide]
chip = "bl9590"
frequency = "auto"
pins = { brt = 7, shdn = 8 }
"""
NAMES = ["panel", "keys", "big", "small", "wide"]
