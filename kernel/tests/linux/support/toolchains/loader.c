/* Loads plugin.c's library from each path that it is given, and one of Debian's by its name. */
#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

static int (*advance)(void);

static void *advance_own(void *unused)
{
    assert(advance() == 2);
    return unused;
}

int main(int count, char **paths)
{
    for (int i = 1; i < count; i++) {
        pthread_t thread;
        void *plugin = dlopen(paths[i], RTLD_LAZY);
        assert(plugin && (advance = dlsym(plugin, "advance")));
        assert(advance() == 2 && advance() == 4);
        assert(!pthread_create(&thread, NULL, advance_own, NULL) && !pthread_join(thread, NULL));
        assert(!dlclose(plugin) && !dlopen(paths[i], RTLD_LAZY | RTLD_NOLOAD));
    }
    double (*root)(double) = dlsym(dlopen("libm.so.6", RTLD_NOW), "cbrt");
    assert(root && root(8) == 2);
    assert(!dlopen("libabsent.so", RTLD_NOW) && strstr(dlerror(), "No such file"));
    printf("loaded %d\n", count - 1);
}
