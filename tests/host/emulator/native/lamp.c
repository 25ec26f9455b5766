/* A backlight in bare C, for tests of `backlit run FILE.uf2`. Registers: the RP2040 datasheet.
 *
 * It runs at 133 MHz, and dims a BD6142 to 30 % at 2.3 kHz. The button makes the PWM far too fast,
 * and a fault switches the chip off.
 */
#include <stdint.h>

#define REG(address) (*(volatile uint32_t *)(address))

enum { BUTTON = 9, FAULT = 19, ENABLE = 20, PWM = 21, SLICE = 2 };
enum { AS_UART = 2, AS_PWM = 4, AS_SIO = 5 };

#define RESETS 0x4000c000
#define CLOCKS 0x40008000
#define XOSC 0x40024000
#define PLL 0x40028000
#define UART 0x40034000
#define SSI 0x18000000
#define FUNCTION(gpio) REG(0x40014004 + 8 * (gpio))
#define PULL_UP(gpio) (REG(0x4001c004 + 4 * (gpio)) = 0x5a)
#define SLICE_REG(offset) REG(0x40050000 + 0x14 * SLICE + (offset))
#define IS_LOW(gpio) (!(REG(0xd0000004) >> (gpio) & 1))
#define MICROSECONDS REG(0x40054028)

static void start_clocks(void) {
    REG(XOSC) = 0xfabaa0;
    while (!(REG(XOSC + 4) >> 31)) {}
    REG(CLOCKS + 0x30) = 2; /* the reference is the crystal */
    REG(RESETS) = 0;
    REG(PLL) = 1;
    REG(PLL + 8) = 133; /* 12 MHz x 133 / 6 / 2 */
    REG(PLL + 12) = 6 << 16 | 2 << 12;
    REG(PLL + 4) = 0;
    while (!(REG(PLL) >> 31)) {}
    REG(CLOCKS + 0x3c) = 1;       /* the system clock is the PLL */
    REG(CLOCKS + 0x48) = 1 << 11; /* and so is the UART's */
    REG(0x4005802c) = 1 << 9 | 12; /* a tick in each microsecond */
}

static void say(const char *text) {
    REG(UART + 0x24) = 72;
    REG(UART + 0x2c) = 0x70;
    REG(UART + 0x30) = 0x101;
    FUNCTION(0) = AS_UART;
    while (*text) REG(UART) = *text++;
}

static void dim(uint32_t counts, uint32_t high) {
    SLICE_REG(0x10) = counts - 1;
    SLICE_REG(0x0c) = high << 16;
}

static void run(void) {
    start_clocks();
    say("lamp is up\r\n");
    PULL_UP(BUTTON);
    PULL_UP(FAULT);
    FUNCTION(ENABLE) = AS_SIO;
    FUNCTION(PWM) = AS_PWM;
    REG(0xd0000024) = 1 << ENABLE;
    SLICE_REG(0x04) = 2 << 4;
    dim(28913, 8674);
    SLICE_REG(0x00) = 1;
    REG(0xd0000014) = 1 << ENABLE;
    while (MICROSECONDS < 10000) {}
    for (;;) {
        if (IS_LOW(BUTTON)) dim(665, 333);
        if (IS_LOW(FAULT)) REG(0xd0000018) = 1 << ENABLE;
    }
}

__attribute__((section(".vectors"), used)) static void *const vectors[] = {(void *)0x20042000, run};

/* The boot ROM runs this first. It sets flash up for plain reads. */
__attribute__((section(".boot"), used)) static void boot(void) {
    REG(SSI + 0x08) = 0;
    REG(SSI + 0x14) = 4;
    REG(SSI) = 31 << 16 | 3 << 8;
    REG(SSI + 0xf4) = 0x03 << 24 | 2 << 8 | 6 << 2;
    REG(SSI + 0x08) = 1;
    REG(0xe000ed08) = 0x10000100;
    __asm__ volatile("msr msp, %0; bx %1" : : "r"(REG(0x10000100)), "r"(REG(0x10000104)));
}
