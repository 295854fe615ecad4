/* Names that two applications both define, each in its own way. */
#pragma once

#include <cstdio>

struct Announcer {
    const char *name;
    Announcer(const char *name) : name(name) { printf(APPLICATION ": made %s\n", name); }
    ~Announcer() { printf(APPLICATION ": destroyed %s\n", name); }
};

struct Failure {
    virtual const char *origin() const { return APPLICATION; }
};

template <typename T> T &counter()
{
    static T count;
    return count;
}
