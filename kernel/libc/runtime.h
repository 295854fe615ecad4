/* What the glue around picolibc shares with the kernel's `posix` module and with `cargo xtask`. */
#pragma once

#include <stdbool.h>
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
    size_t opaque[560] __attribute__((aligned(8)));
} __pepita_process;
/* `cargo xtask` writes this for the C of crates, which has no main. */
struct crates {
    void (*construct)(void);
    void (*flush)(void);
    const struct program *programs;
};
void __pepita_construct(void);
void __pepita_flush(void);
extern const int __pepita_argc;
extern char *__pepita_argv[];

__attribute__((noreturn)) void __pepita_start(void);
__attribute__((noreturn))
void __pepita_abort(const char *cause, const char *detail, const char *file, int line);

/* Runs the handler of SIGABRT, if there is one and the caller is a thread. */
void __pepita_offer_abort(void);

int __pepita_max_threads(void);
const char *__pepita_version(void);
int __pepita_task_id(void);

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

/* A recursive lock, which starts as zeros. In an interrupt handler it does nothing. */
struct __lock {
    size_t opaque[6];
};
/* From enter to leave, the thread is not stopped, cancelled or signalled. */
void __pepita_lock_enter(struct __lock *);
void __pepita_lock_enter_cancellably(struct __lock *);
/* Returns whether the thread no longer has the lock at all. */
bool __pepita_lock_leave(struct __lock *);
/* From hold to release it may be, so these suit a lock that is kept for long. */
void __pepita_lock_hold(struct __lock *);
/* Waits for ever if the patience is negative. */
bool __pepita_lock_try_hold(struct __lock *, int patience_ms);
void __pepita_lock_release(struct __lock *);

/* Whether to print on the console, in place of writing to the descriptor. */
bool __pepita_is_console(int descriptor);
/* As read and write, for a thread that has entered the lock once. It leaves the lock to see to a
 * signal or a cancellation, and then gives TRY_AGAIN: others may have used the stream meanwhile.
 */
enum { TRY_AGAIN = -2 };
int __pepita_read(struct __lock *, int descriptor, void *buffer, size_t size);
int __pepita_write(struct __lock *, int descriptor, const void *bytes, size_t length);

/* Runs `step` as one, even to interrupt handlers. */
bool __pepita_atomically(bool (*step)(void *), void *argument);

void *__pepita_allocate(size_t size, size_t alignment);
size_t __pepita_block_size(void *block);
void __pepita_free(void *block);
