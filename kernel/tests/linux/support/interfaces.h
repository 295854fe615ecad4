/* The part of sockets.c that is about the interfaces, which glibc lists through netlink. */
#pragma once

#include "children.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <sys/ioctl.h>

static void is_address(const struct sockaddr *address, const char *wanted)
{
    EQUAL(((const struct sockaddr_in *)address)->sin_addr.s_addr, inet_addr(wanted));
}

/* Netlink and the ioctls must agree. */
static void has_interface(const char *name, const char *address, const char *mask, unsigned flag)
{
    struct ifaddrs *all, *it;
    OK(getifaddrs(&all));
    for (it = all; strcmp(it->ifa_name, name) || it->ifa_addr->sa_family != AF_INET; it = it->ifa_next)
        OK(!it->ifa_next);
    is_address(it->ifa_addr, address);
    is_address(it->ifa_netmask, mask);
    EQUAL(it->ifa_flags & (IFF_UP | IFF_RUNNING | IFF_LOOPBACK | IFF_BROADCAST), IFF_UP | IFF_RUNNING | flag);
    freeifaddrs(all);

    struct ifreq request = { 0 };
    int any = socket(AF_INET, SOCK_DGRAM, 0);
    OK(strcmp(if_indextoname(if_nametoindex(name), request.ifr_name), name) || ioctl(any, SIOCGIFNETMASK, &request));
    is_address(&request.ifr_netmask, mask);
}

static void loopback_interface(void)
{
    struct ifreq first;
    struct ifconf list = { .ifc_len = sizeof first, .ifc_req = &first };
    has_interface("lo", "127.0.0.1", "255.0.0.0", IFF_LOOPBACK);
    OK(ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCGIFCONF, &list) || strcmp(first.ifr_name, "lo"));
    is_address(&first.ifr_addr, "127.0.0.1");
    OK(strcmp(if_nameindex()[0].if_name, "lo") || if_nametoindex("lo2"));
    EQUAL(errno, ENODEV);
}

static void ethernet_interface(void)
{
    has_interface("eth0", "10.0.2.15", "255.255.255.0", IFF_BROADCAST);
}
