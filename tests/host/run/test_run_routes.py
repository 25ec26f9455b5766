"""Real applications, by both routes. One expectation holds the virtual Pico to real firmware."""

from itertools import pairwise
from pathlib import Path

import pytest

from backlit_host.recording import load, measure
from backlit_host.trace import MS

LAMP = "--chip bd6142 --pin pwm=21"
CP = "circuitpython"
SENSOR = """
class Sensor:
    time = 0
    def __init__(self):
        self.registers, self.pointer = bytearray(b"\\x00\\x11\\xa5\\x5a\\x44"), 0
    def write(self, data):
        self.pointer = data[0]
        self.registers[data[0] : data[0] + len(data) - 1] = data[1:]
    def read(self):
        self.registers[0] = self.time > 0.001
        return self.registers[self.pointer :]
"""
DEVICES = f"{LAMP} --i2c 0x29=sensor.py:Sensor --i2c 0x51=none"


def causes(result):
    return [each["cause"] for each in result.found["restarts"]]


def test_micropythons_buses(either):
    Path("sensor.py").write_text(SENSOR)
    source = """
        import framebuf, time
        from machine import I2C, SPI, UART, Pin, SoftI2C
        hard = I2C(1, sda=Pin(10), scl=Pin(11))
        for bus in hard, SoftI2C(Pin(3), Pin(8), freq=300_000):
            print(bus.scan(), bus.readfrom_mem(0x29, 2, 4).hex(), bus.writeto(0x3C, b"abc"))
            bus.writeto_mem(0x29, 3, b"\\x77")
            try:
                bus.writeto(0x51, b"a")
            except OSError as error:
                print(error.errno)
        print(Pin(12, Pin.IN)(), hard.readfrom_mem(0x29, 0, 1)[0])
        print(UART(1, 9600, tx=Pin(4)).write("hello"))
        pixels = bytearray(2 * 100 * 75)
        framebuf.FrameBuffer(pixels, 100, 75, framebuf.RGB565).text("hi", 3, 4)
        spi, began = SPI(0, 5_000_000, sck=Pin(6), mosi=Pin(7)), time.ticks_us()
        spi.write(pixels)
        print(time.ticks_diff(time.ticks_us(), began) // 1000)
        for make in "SPI(1, sck=Pin(6))", "I2C(0, scl=Pin(7))", "UART(0, tx=Pin(4))", "SPI(2)":
            try:
                exec(make, globals())
            except ValueError as error:
                print(str(error).split()[1])
    """
    result = either(source, f"{DEVICES} --for 0.25s")
    assert result.exit_code == 0, result.output
    hard, soft = "[41] a55a44ff 3 5", "[41] a57744ff 3 19"  # EIO, and ENODEV
    # 48 MHz divides to 4.8 MHz, at which 120,000 bits take 25 ms.
    assert " ".join(result.words) == f"{hard} {soft} 0 1 5 25 SCK SCL TX doesn't"


def test_circuitpythons_buses_and_inputs(either):
    Path("sensor.py").write_text(SENSOR)
    source = """
        import analogio, bitbangio, board, busio, digitalio, keypad, microcontroller, rotaryio, time
        from adafruit_bus_device.i2c_device import I2CDevice
        keys = keypad.Keys((board.GP2, board.GP3), value_when_pressed=False)
        knob = rotaryio.IncrementalEncoder(board.GP16, board.GP17)
        bus, data = busio.I2C(board.GP11, board.GP10, frequency=400_000), bytearray(3)
        with I2CDevice(bus, 0x29) as sensor:
            sensor.write_then_readinto(b"\\x02", data, in_start=1)
        try:
            I2CDevice(bus, 0x51)
        except ValueError as error:
            print(error)
        spi = busio.SPI(board.GP6, board.GP7)
        spi.try_lock()
        spi.configure(baudrate=24_000_000)
        spi.write(bytes(500))
        print(list(data), spi.frequency, busio.UART(board.GP4, board.GP5).write(b"abc"))
        time.sleep(0.2)
        while event := keys.events.get():
            print(event.key_number, event.pressed)
        print(analogio.AnalogIn(board.A1).value >> 4, round(microcontroller.cpu.temperature / 2))
        print(knob.position, digitalio.DigitalInOut(board.GP12).value)
        soft = bitbangio.I2C(board.GP9, board.GP14)
        print(soft.try_lock(), soft.scan())
    """
    inputs = "GP3=0@80ms..140ms GP27=1.1V temperature=62 GP16=0@100ms..120ms GP17=0@110ms..130ms"
    result = either(source, f"{DEVICES} --for 0.5s --input " + inputs.replace(" ", " --input "), CP)
    assert result.exit_code == 0, result.output
    expected = "No I2C device at address: 0x51 [0, 165, 90] 20833333 3 1 True 1 False 1365 31 1"
    expected += " False True [41]"
    assert " ".join(result.words) == expected


def test_inputs_reach_pins_interrupts_and_the_adc(either):
    source = """
        import time
        from machine import ADC, Pin
        began = time.ticks_ms()
        key = Pin(9, Pin.IN, Pin.PULL_UP)
        key.irq(lambda pin: print("irq", pin()))
        for due in 50, 150, 250, 350:
            time.sleep_ms(due - time.ticks_diff(time.ticks_ms(), began))
            print(key(), Pin(7, Pin.IN)(), ADC(28).read_u16() >> 4, ADC(4).read_u16() >> 4)
    """
    inputs = "GP9=0@0.1s..0.2s GP7=1 GP7=0@0.1s..0.3s GP28=0.8V@0.1s temperature=85C@0.3s"
    result = either(source, f"{LAMP} --for 0.4s --input " + inputs.replace(" ", " --input "))
    # 0.8 V of 3.3 V is 993 counts. The sensor gives 0.706 V at 27 °C, and 1.721 mV less a degree.
    lines = ["1 1 2048 876", "irq 0", "0 0 993 876", "irq 1", "1 0 993 876", "1 1 993 752"]
    assert result.stderr.splitlines() == lines
    assert "Nothing drives GP28, so it reads half scale: see --input." in result.found["notes"]


def test_micropython_restarts_with_its_files_kept(either):
    source = """
        import machine, sys, time
        try:
            life = int(open("life").read())
        except OSError:
            life = 0
        with open("life", "w") as file:
            file.write(str(life + 1))
        print(life, machine.reset_cause(), machine.Pin(3)(), time.ticks_ms() < 140)
        machine.Pin(3, machine.Pin.OUT, value=1)
        time.sleep_ms(100)
        if life == 0:
            machine.reset()
        if life == 1:
            machine.deepsleep(200)
        if life == 2:
            dog = machine.WDT(timeout=80)
            for _ in range(3):
                time.sleep_ms(60)
                dog.feed()
            print("fed")
            machine.lightsleep(5000)
        if life == 3:
            sys.exit()
    """
    result = either(source, f"{LAMP} --for 1.6s")
    lines = ["0 1 0 True", "1 3 0 True", "2 3 0 True", "fed", "3 3 0 True", "4 3 1 False"]
    assert result.stderr.splitlines() == lines
    assert causes(result) == ["a reset", "deep sleep", "the watchdog", "a soft reset"]
    assert result.found["finished_s"] > result.found["restarts"][-1]["time_s"]
    assert not Path("life").exists()


def test_circuitpython_restarts(either):
    source = """
        import alarm, board, microcontroller, supervisor, time, watchdog
        life = microcontroller.nvm[7] = (microcontroller.nvm[7] + 1) % 256
        print(life, type(alarm.wake_alarm).__name__)
        time.sleep(0.01)
        if life == 0:
            supervisor.reload()
        if life == 1:
            microcontroller.watchdog.timeout = 0.05
            microcontroller.watchdog.mode = watchdog.WatchDogMode.RESET
            time.sleep(1)
        if life == 2:
            print(microcontroller.cpu.reset_reason == microcontroller.ResetReason.WATCHDOG)
            time.sleep(5.2)  # or the firmware spends that long waiting for USB
            key = alarm.pin.PinAlarm(board.GP9, value=False, pull=True)
            alarm.exit_and_deep_sleep_until_alarms(key)
    """
    result = either(source, f"{LAMP} --for 6.3s --input GP9=0@5.9s", CP)
    assert " ".join(result.words) == "0 NoneType 1 NoneType 2 NoneType True 3 PinAlarm"
    assert causes(result) == ["a soft reset", "the watchdog", "deep sleep"]
    assert result.found["restarts"][-1]["time_s"] == pytest.approx(5.95, abs=0.1)


SLEEPERS = {
    "micropython": """
        import machine, time
        machine.PWM(21, freq=2300, duty_u16=20000)
        time.sleep_ms(20)
        machine.lightsleep(70)
    """,
    CP: """
        import alarm, board, pwmio, time
        lamp = pwmio.PWMOut(board.GP21, frequency=2300, duty_cycle=20000)
        time.sleep(0.02)
        alarm.light_sleep_until_alarms(alarm.pin.PinAlarm(board.GP9, value=False, pull=True))
        time.sleep(1)
    """,
}


@pytest.mark.parametrize("family", SLEEPERS)
def test_a_light_sleep_freezes_pwm_and_says_so(either, family):
    options = f"{LAMP} --for 0.2s --input GP9=0@0.1s --trace t.vcd --strict"
    result = either(SLEEPERS[family], options, family)
    times = [time for time, _ in load("t.vcd").edges("pwm")]
    gaps = sorted(after - before for before, after in pairwise(times))
    assert (45 * MS < gaps[-1] < 81 * MS, gaps[-2] < MS, times[-1] > 199 * MS) == (True,) * 3
    assert any("froze GP21" in note for note in result.found["notes"])
    assert result.exit_code == 1


def test_a_sleep_with_no_end_freezes_the_pin_for_good(either):
    source = SLEEPERS["micropython"].replace("machine.lightsleep(70)", "machine.deepsleep()")
    result = either(source, f"{LAMP} --for 9s --trace t.vcd")
    assert 19 * MS < list(load("t.vcd").edges("pwm"))[-1][0] < 40 * MS
    assert (result.found["finished_s"], causes(result)) == (None, [])


def test_pwm_follows_the_system_clock(either):
    source = "import machine\nmachine.PWM(21, freq=2300, duty_u16=20000)\nmachine.freq(200_000_000)"
    either(source, f"{LAMP} --for 0.1s --trace t.vcd")
    assert measure(load("t.vcd"))["pwm"].frequency_hz == pytest.approx(2300 * 1.6, rel=0.003)


def test_pio_follows_the_system_clock_and_freezes_too(real):
    source = """
        import time
        @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
        def wave():
            set(pins, 1)[2]
            set(pins, 0)[6]
        rp2.StateMachine(5, wave, freq=23000, set_base=machine.Pin(21)).active(1)
        time.sleep_ms(9)
        machine.lightsleep(40)
        machine.freq(200_000_000)
    """
    result = real(source, f"{LAMP} --for 0.1s --trace t.vcd")
    times = [time for time, _ in load("t.vcd").edges("pwm")]
    longest = max(after - before for before, after in pairwise(times))
    assert longest == pytest.approx(40 * MS, rel=0.05)
    assert 1e12 / (times[-1] - times[-3]) == pytest.approx(2300 * 1.6, rel=0.001)
    assert any("froze GP21" in note for note in result.found["notes"])


def test_errors_are_the_uncaught_ones_with_the_programs_own_frames(either):
    Path("helper.py").write_text("def fail(_):\n    raise KeyError('timer')\n")
    source = """
        import helper, sys, time
        try:
            int("printed")
        except ValueError as error:
            sys.print_exception(error)
        machine.Timer(mode=0, period=5, callback=helper.fail)
        time.sleep_ms(20)
        print("no newline", end="")
        [][0]
    """
    result = either(source, f"{LAMP} --for 0.1s")
    timer, main = result.found["errors"]
    assert (result.exit_code, timer.count("File"), main.count("File")) == (1, 1, 1)
    assert ('"helper.py", line 2' in timer, '"main.py", line 10' in main) == (True, True)
    assert ("ValueError" in result.stderr, "no newline" in result.stderr) == (True, True)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import st7789", "the module st7789 is not simulated"),
        ("import RPi.GPIO", "for a Raspberry Pi"),
        ("import _thread\n_thread.start_new_thread(print, ())", "_thread.start_new_thread|second"),
        ("machine.I2C(1).scan()[0]", "finds no device: see --i2c"),
        ("assert machine.I2C(1).readfrom(0x48, 1)[0]", "0x48 was read, and gave zeros"),
        ("spi = machine.SPI(1)\nassert spi.read(1)[0]", "SPI"),
        ("machine.I2C(1).readfrom(0x29, 1)", "device at 0x29 failed with TypeError"),
        ("machine.UART(1, tx=20, rx=21).write('a')", "UART is sending on GP21"),
        ("machine.I2C(0, scl=21, sda=20).writeto(0x3C, 'a')", "I2C is sending on GP21"),
    ],
)
def test_what_is_not_simulated_never_blames_the_program(either, source, message):
    Path("bad.py").write_text("class Bad:\n def read(self): return 3")
    result = either(source, f"{LAMP} --for 0.1s" + " --i2c 0x29=bad.py:Bad" * ("0x29" in source))
    assert result.exit_code == 2, result.output
    assert any(each in result.stderr for each in message.split("|")), result.stderr


@pytest.mark.parametrize(
    "source",
    [
        "print(bytearray([300])[0])",
        "import struct\nprint(struct.pack('B', 300)[0])",
        "print((b'a' + ',')[1])",
        "class A:\n def __init__(self): self.__x = 44\nprint(A().__x)",
        "async def f():\n yield from f()\nprint(44)",
    ],
)
def test_what_only_cpython_refuses_is_left_to_the_firmware(either, source):
    result = either(source, f"{LAMP} --for 50ms")
    if either.is_real:
        assert (result.exit_code, result.words) == (0, ["44"])
    else:
        assert (result.exit_code, "--firmware" in result.stderr) == (2, True)


def test_a_boards_own_ways_with_classes_and_tabs(either):
    source = """
        class Key(machine.Pin):
            _GPIO = const(9)
            def __init__(self, name):
                super().__init__(_GPIO, machine.Pin.IN, machine.Pin.PULL_UP)
                self.name = name
        key = Key("up")
        if key.name:
                print(key.value())
        TABprint(key.name)
    """
    Path("keys.py").write_text(source.replace("\n        ", "\n").replace("TAB", "\t"))
    result = either(
        "import builtins\nbuiltins.machine = machine\nimport keys", f"{LAMP} --for 50ms"
    )
    assert result.words == ["1", "up"]


TWO = """
    import time
    from backlit.bd1601 import BD1601
    from backlit.bd6142 import BD6142
    panel = BD6142(pwm=21, enable=20, fault=19, frequency=2300)
    keys = BD1601(en=7)
    panel.level, keys.step = 49152, 16
    while not panel.fault:
        panel.poll()
        time.sleep_ms(20)
    print("fault")
"""


def test_drivers_give_the_wiring_of_several_lights(either):
    result = either(TWO, "--for 0.7s --inject bd6142.over_current@0.6s --trace t.vcd")
    panel, keys = result.found["lights"]
    assert (result.exit_code, result.words) == (0, ["fault"])
    assert (panel["name"], panel["pins"]["fault"], keys["pins"]) == (
        "bd6142",
        "GP19",
        {"en": "GP7"},
    )
    assert (panel["output"], keys["output"]) == (0, 0.25)
    assert max(point["output"] for point in panel["light"]["points"]) > 0.74
    assert load("t.vcd").pins == ("bd6142_pwm", "bd6142_enable", "bd6142_fault", "bd1601_en")


def test_circuitpythons_driver_gives_its_wiring_too(either):
    source = """
        import board, time
        from backlit.bd1601 import BD1601
        BD1601(en=board.A1).step = 16
        time.sleep(9)
    """
    found = either(source, "--for 1.5s", CP).found
    assert (found["ok"], found["pins"], found["output"]) == (True, {"en": "GP27"}, 0.25)


def test_the_firmware_runs_boot_py_and_gets_the_folder(real):
    Path("boot.py").write_text("NAME = open('data/name.txt').read()")
    Path("data").mkdir()
    Path("data/name.txt").write_text("panel")
    Path("huge.bin").write_bytes(bytes(2 << 20))
    result = real("print(NAME)", f"{LAMP} --for 20ms --report r.html")
    assert (result.exit_code, result.words) == (0, ["panel"])
    assert "no room for huge.bin" in Path("r.html").read_text(encoding="utf-8")
    Path("boot.py").write_text("1 / 0")
    assert real("print(1)", f"{LAMP} --for 20ms").exit_code != 0


def test_the_other_familys_image_is_refused(real):
    result = real("import board", LAMP)
    assert (result.exit_code, "main.py is for circuitpython" in result.stderr) == (2, True)
