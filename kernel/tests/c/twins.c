/* Two C applications with the same names, beside one in Rust. Each has its own library. */
//@ apps = ["support/twin", "../../../apps/hello"]
//@ config = """
//@ [kernel]
//@ quantum_ms = 1
//@ [app.twin]
//@ defines = ['GREETING="twin"']
//@ cflags = ["-O2"]
//@ """
//@ expect = ['^twin ends with 2$', '^twins ends with 1$']
//@ reject = ['^a+[^a\n]', '^b+[^b\n]', '^a{1,599}$', '^b{1,599}$']
#include "support/check.h"

#include <unistd.h>

int shared_name = 1;

void report(void)
{
    printf("twins ends with %d\n", shared_name);
}

int main(void)
{
    char half[301] = "";
    memset(half, 'a', 300);
    OK(atexit(report));
    for (int line = 0; line < 100; line++)
        printf("%s%s\n", half, half);
    return sleep(1);
}
