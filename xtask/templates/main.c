/* Run it with `cargo xtask qemu --apps APP_NAME`. */
#include <stdio.h>

int main(void)
{
    printf("Hello from APP_NAME!\n");
    return 0;
}
