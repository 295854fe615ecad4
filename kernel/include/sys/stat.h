/* Adds what picolibc declares only for other systems. */
#pragma once
#include_next <sys/stat.h>

int lstat(const char *__restrict, struct stat *__restrict);
