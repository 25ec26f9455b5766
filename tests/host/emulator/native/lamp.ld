SECTIONS {
    .text 0x10000000 : {
        KEEP(*(.boot))
        . = 0x100;
        KEEP(*(.vectors))
        *(.text*)
        *(.rodata*)
    }
}
