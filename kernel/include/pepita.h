/* Pepita's own calls for C applications. docs/c.md describes them. */
#pragma once

/* The console. */

/* As printf. An interrupt handler may call it too. */
int printk(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Prints the processor's mode, state, masks and byte order, as the banner does. */
void print_cpu_status(void);
