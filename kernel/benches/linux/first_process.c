/* A static program that does next to nothing. The tool counts what came before it. */
#include <stdio.h>

int main(void) {
    puts("first process");
    return 0;
}
