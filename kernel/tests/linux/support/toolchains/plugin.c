/* A library for loader.c. */
static _Thread_local int count;
static int step;

__attribute__((constructor)) static void start(void) { step = 2; }

int advance(void) { return count += step; }
