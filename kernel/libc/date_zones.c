/* Has a `struct tm` say which zone it is in. picolibc has the two fields, and leaves them unset. */
#define _GNU_SOURCE
#include "runtime.h"

#include <time.h>

struct tm *__real_gmtime_r(const time_t *, struct tm *);
struct tm *__real_localtime_r(const time_t *, struct tm *);
time_t __real_mktime(struct tm *);
time_t __real_timegm(struct tm *);

static struct tm *in_utc(struct tm *date)
{
    if (date) {
        date->tm_gmtoff = 0;
        date->tm_zone = "GMT";
    }
    return date;
}

static struct tm *in_local_zone(struct tm *date, time_t moment)
{
    struct tm utc;
    if (date && __real_gmtime_r(&moment, &utc)) {
        /* They are at most a day apart. */
        int years = date->tm_year - utc.tm_year, days = years ? years : date->tm_yday - utc.tm_yday;
        int hours = 24 * days + date->tm_hour - utc.tm_hour;
        date->tm_gmtoff = 60 * (60 * hours + date->tm_min - utc.tm_min) + date->tm_sec - utc.tm_sec;
        date->tm_zone = getenv("TZ") ? tzname[date->tm_isdst > 0] : "UTC";
    }
    return date;
}

struct tm *__wrap_gmtime_r(const time_t *moment, struct tm *date)
{
    return in_utc(__real_gmtime_r(moment, date));
}

struct tm *__wrap_localtime_r(const time_t *moment, struct tm *date)
{
    return in_local_zone(__real_localtime_r(moment, date), *moment);
}

time_t __wrap_timegm(struct tm *date)
{
    time_t moment = __real_timegm(date);
    in_utc(date);
    return moment;
}

time_t __wrap_mktime(struct tm *date)
{
    time_t moment = __real_mktime(date);
    in_local_zone(date, moment);
    return moment;
}
