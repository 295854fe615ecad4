#include <stdio.h>

#ifndef GREETING
#define GREETING "no define"
#endif

int shared_name = 2;

void report(void)
{
    printf("%s ends with %d\n", GREETING, shared_name);
}
