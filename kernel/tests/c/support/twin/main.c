#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void report(void);

int main(void)
{
    char line[601] = "";
    memset(line, 'b', 600);
    for (int count = 0; count < 100; count++)
        puts(line);
    return atexit(report);
}
