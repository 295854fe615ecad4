/* Adds commands to the shell. */
#include <assert.h>
#include <errno.h>
#include <pepita.h>
#include <stdio.h>
#include <stdlib.h>

static _Thread_local int total;

static void sum(int argc, char **argv)
{
    assert(argv[argc] == NULL);
    for (int i = 1; i < argc; i++)
        total += atoi(argv[i]);
    printf("%s is %d\n", argv[0], total);
}

static void quit(int argc, char **argv)
{
    (void)argv;
    exit(argc - 1);
}

int main(void)
{
    assert(shell_add("two words", "", sum) == -EINVAL);
    assert(shell_add("none", "", NULL) == -EINVAL);
    assert(shell_add("sum", "Add numbers", sum) == 0);
    assert(shell_add("quit", NULL, quit) == 0);
    shell_wait();
    return 1;
}
