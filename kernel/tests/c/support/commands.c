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

static void restart(int argc, char **argv)
{
    assert(pepita_reset_cause() == PEPITA_RESET_POWER);
#ifdef PEPITA_BOARD_ORANGEPI_PC
    fputs("never closed", fopen("note.txt", "w"));
#endif
    printf("%s %d", argv[0], argc);
    pepita_reboot();
}

static void cause(int argc, char **argv)
{
    assert(argc == 1);
    printf("%s is %s\n", argv[0], pepita_reset_cause() == PEPITA_RESET_REQUEST ? "a request" : "wrong");
}

int main(void)
{
    assert(shell_add("two words", "", sum) == -EINVAL);
    assert(shell_add("none", "", NULL) == -EINVAL);
    assert(shell_add("sum", "Add numbers", sum) == 0);
    assert(shell_add("quit", NULL, quit) == 0);
    assert(shell_add("restart", NULL, restart) == 0);
    assert(shell_add("cause", NULL, cause) == 0);
    shell_wait();
    return 1;
}
