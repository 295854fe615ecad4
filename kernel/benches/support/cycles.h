/* The cycle counter, as in cycles.rs. */
#pragma once

static inline void restart_cycles(void)
{
    const unsigned cycle_counter = 1u << 31, enable = 1 << 0, reset_cycles = 1 << 2;
    __asm__ volatile("mcr p15, 0, %0, c9, c12, 1; mcr p15, 0, %1, c9, c12, 0; isb"
                     :
                     : "r"(cycle_counter), "r"(enable | reset_cycles));
}

static inline __attribute__((always_inline)) unsigned cycles(void)
{
    unsigned count;
    __asm__ volatile("mrc p15, 0, %0, c9, c13, 0" : "=r"(count) : : "memory");
    return count;
}
