/* The board's pins, for <pepita.h>. One that is off the header is 0x1000 plus the chip's number. */
#pragma once

#if defined PEPITA_BOARD_RASPI2B
enum {
    PIN_3 = 3, PIN_GPIO2 = 3,       PIN_5 = 5, PIN_GPIO3 = 5,       PIN_7 = 7, PIN_GPIO4 = 7,
    PIN_10 = 10, PIN_GPIO15 = 10,   PIN_11 = 11, PIN_GPIO17 = 11,   PIN_12 = 12, PIN_GPIO18 = 12,
    PIN_13 = 13, PIN_GPIO27 = 13,   PIN_15 = 15, PIN_GPIO22 = 15,   PIN_16 = 16, PIN_GPIO23 = 16,
    PIN_18 = 18, PIN_GPIO24 = 18,   PIN_19 = 19, PIN_GPIO10 = 19,   PIN_21 = 21, PIN_GPIO9 = 21,
    PIN_22 = 22, PIN_GPIO25 = 22,   PIN_23 = 23, PIN_GPIO11 = 23,   PIN_24 = 24, PIN_GPIO8 = 24,
    PIN_26 = 26, PIN_GPIO7 = 26,    PIN_27 = 27, PIN_GPIO0 = 27,    PIN_28 = 28, PIN_GPIO1 = 28,
    PIN_29 = 29, PIN_GPIO5 = 29,    PIN_31 = 31, PIN_GPIO6 = 31,    PIN_32 = 32, PIN_GPIO12 = 32,
    PIN_33 = 33, PIN_GPIO13 = 33,   PIN_35 = 35, PIN_GPIO19 = 35,   PIN_36 = 36, PIN_GPIO16 = 36,
    PIN_37 = 37, PIN_GPIO26 = 37,   PIN_38 = 38, PIN_GPIO20 = 38,   PIN_40 = 40, PIN_GPIO21 = 40,
    PIN_GREEN_LED = 0x102f, /* GPIO47, lit when high */
    PIN_RED_LED = 0x1023,   /* GPIO35, lit when high */
};
#elif !defined PEPITA_BOARD_VIRT
enum {
    PIN_3 = 3, PIN_PA12 = 3,      PIN_5 = 5, PIN_PA11 = 5,      PIN_7 = 7, PIN_PA6 = 7,
    PIN_8 = 8, PIN_PA13 = 8,      PIN_10 = 10, PIN_PA14 = 10,   PIN_11 = 11, PIN_PA1 = 11,
    PIN_12 = 12, PIN_PD14 = 12,   PIN_13 = 13, PIN_PA0 = 13,    PIN_15 = 15, PIN_PA3 = 15,
    PIN_16 = 16, PIN_PC4 = 16,    PIN_18 = 18, PIN_PC7 = 18,    PIN_19 = 19, PIN_PC0 = 19,
    PIN_21 = 21, PIN_PC1 = 21,    PIN_22 = 22, PIN_PA2 = 22,    PIN_23 = 23, PIN_PC2 = 23,
    PIN_24 = 24, PIN_PC3 = 24,    PIN_26 = 26, PIN_PA21 = 26,   PIN_27 = 27, PIN_PA19 = 27,
    PIN_28 = 28, PIN_PA18 = 28,   PIN_29 = 29, PIN_PA7 = 29,    PIN_31 = 31, PIN_PA8 = 31,
    PIN_32 = 32, PIN_PG8 = 32,    PIN_33 = 33, PIN_PA9 = 33,    PIN_35 = 35, PIN_PA10 = 35,
    PIN_36 = 36, PIN_PG9 = 36,    PIN_37 = 37, PIN_PA20 = 37,   PIN_38 = 38, PIN_PG6 = 38,
    PIN_40 = 40, PIN_PG7 = 40,
    PIN_GREEN_LED = 0x116a, /* PL10, lit when high */
    PIN_RED_LED = 0x100f,   /* PA15, lit when high */
    PIN_BUTTON = 0x1163,    /* PL3, low while pressed */
};
#endif
