/* Addresses as text. */
#pragma once
#include <netinet/in.h>
#include <sys/cdefs.h>

_BEGIN_STD_C

int inet_pton(int __family, const char *, void *);
const char *inet_ntop(int __family, const void *, char *, socklen_t);
int inet_aton(const char *, struct in_addr *);
in_addr_t inet_addr(const char *);
char *inet_ntoa(struct in_addr);

_END_STD_C
