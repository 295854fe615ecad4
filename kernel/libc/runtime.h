/* What the glue around picolibc shares with the kernel's `posix` module and with `cargo xtask`. */
#pragma once

#include <stddef.h>
#include <stdlib.h>

/* For a standard name: it is linked before picolibc's, and an application may still have its own. */
#define REPLACEMENT __attribute__((weak))

/* `cargo xtask` writes these for each application. */
struct program {
    const char *name;
    void (*start)(void);
    void (*exit)(int);
    struct process *process;
};
/* What the kernel keeps about the application. It starts as zeros. */
extern struct process {
    _Alignas(8) size_t opaque[560];
} __pepita_process;
extern const int __pepita_argc;
extern char *__pepita_argv[];

_Noreturn void __pepita_start(void);
_Noreturn void __pepita_abort(const char *cause, const char *detail, const char *file, int line);

/* Runs the handler of SIGABRT, if there is one and the caller is a thread. */
void __pepita_offer_abort(void);

int __pepita_max_threads(void);
const char *__pepita_version(void);

/* Has each thread call `function` as it ends. */
void __pepita_at_thread_exit(void (*function)(void));

/* Console output on its way. Whatever is added between begin and end stays together. */
struct print {
    size_t opaque[68];
};
void __pepita_print_begin(struct print *);
void __pepita_print_add(struct print *, const void *bytes, size_t length);
void __pepita_print_end(struct print *);
void __pepita_print_line(const char *);

void *__pepita_allocate(size_t size, size_t alignment);
size_t __pepita_block_size(void *block);
void __pepita_free(void *block);
