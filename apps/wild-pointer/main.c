/* A parser with a bug, and the one line of config.toml that makes it harmless.
 *
 *   cargo xtask qemu --apps blink,wild-pointer                # linked: the board halts
 *   cargo xtask qemu --config apps/wild-pointer/config.toml   # protected: the LED blinks on
 */
#include <stdio.h>
#include <string.h>

static void print_setting(char *line)
{
    char *equals = strchr(line, '=');
    *equals = '\0'; /* The bug: a line may have no `=`. */
    printf("%s is %s\n", line, equals + 1);
}

int main(void)
{
    char lines[][16] = {"speed=9600", "parity=none", "oops"};
    for (size_t index = 0; index < sizeof lines / sizeof *lines; index++)
        print_setting(lines[index]);
    return 0;
}
