/* strptime, as glibc has it. picolibc's takes 25:00 for a time, and cannot split 20240305. */
#define _GNU_SOURCE
#include "runtime.h"

#include <ctype.h>
#include <locale.h>
#include <string.h>
#include <strings.h>
#include <time.h>

enum { FIRST_YEAR = 1900, WEEK = 7, MONTHS = 12, HALF_DAY = 12, SUNDAY = 0, MONDAY = 1 };
/* Two digits from this on are a year of the 1900s. */
enum { FIRST_SHORT_YEAR = 69 };

struct reading {
    const char *text;
    struct tm *date;
    /* What the text has given, from which the rest is worked out at the end. */
    bool has_year, has_short_year, has_month, has_day, has_weekday, has_day_of_year;
    bool has_short_hour, is_afternoon;
    /* Negative until they are read. */
    int century, week, first_weekday;
};

static void skip_spaces(struct reading *reading)
{
    while (isspace(*reading->text))
        reading->text++;
}

static bool accept(struct reading *reading, char wanted)
{
    return *reading->text == wanted && reading->text++;
}

/* Stops where another digit would be too much, so that fields need nothing between them. */
static bool read_number(struct reading *reading, int least, int most, int *number)
{
    skip_spaces(reading);
    if (!isdigit(*reading->text))
        return false;
    int value = 0;
    for (int left = most; left > 0 && 10 * value <= most && isdigit(*reading->text); left /= 10)
        value = 10 * value + *reading->text++ - '0';
    if (value < least || value > most)
        return false;
    *number = value;
    return true;
}

/* Reads one of `names`, which have a space after each, whole or by its first three letters. */
static bool read_name(struct reading *reading, const char *names, int *index)
{
    enum { SHORT_NAME = 3 };
    for (int i = 0; *names; i++) {
        size_t whole = strcspn(names, " "), length = whole;
        if (length > SHORT_NAME && strncasecmp(reading->text, names, length) != 0)
            length = SHORT_NAME;
        if (strncasecmp(reading->text, names, length) == 0) {
            reading->text += length;
            *index = i;
            return true;
        }
        names += whole + 1;
    }
    return false;
}

static bool read_seconds_since_epoch(struct reading *reading)
{
    if (!isdigit(*reading->text))
        return false;
    time_t moment = 0;
    while (isdigit(*reading->text))
        if (__builtin_mul_overflow(moment, 10, &moment) ||
            __builtin_add_overflow(moment, *reading->text++ - '0', &moment))
            return false;
    return localtime_r(&moment, reading->date);
}

static bool read_two_digits(struct reading *reading, int *number)
{
    const char *start = reading->text;
    return isdigit(*start) && read_number(reading, 0, 99, number) && reading->text == start + 2;
}

/* `Z`, `+01`, `+0100` or `+01:00`. */
static bool read_offset(struct reading *reading)
{
    int hours = 0, minutes = 0;
    skip_spaces(reading);
    bool is_west = accept(reading, '-');
    if (is_west || accept(reading, '+')) {
        if (!read_two_digits(reading, &hours))
            return false;
        accept(reading, ':');
        if (isdigit(*reading->text) && (!read_two_digits(reading, &minutes) || minutes >= 60))
            return false;
    } else if (!accept(reading, 'Z')) {
        return false;
    }
    reading->date->tm_gmtoff = (is_west ? -60 : 60) * (60 * hours + minutes);
    return true;
}

static bool read_format(struct reading *, const char *format);

static bool read_conversion(struct reading *reading, char letter)
{
    struct tm *date = reading->date;
    int number;
    switch (letter) {
    case 'c': return read_format(reading, "%a %b %e %T %Y");
    case 'D': case 'x': return read_format(reading, "%m/%d/%y");
    case 'F': return read_format(reading, "%Y-%m-%d");
    case 'r': return read_format(reading, "%I:%M:%S %p");
    case 'R': return read_format(reading, "%H:%M");
    case 'T': case 'X': return read_format(reading, "%H:%M:%S");
    case 'n': case 't': return read_format(reading, " ");
    case '%': return accept(reading, '%');
    case 's': return read_seconds_since_epoch(reading);
    case 'z': return read_offset(reading);
    case 'C': return read_number(reading, 0, 99, &reading->century);
    case 'd': case 'e': return reading->has_day = read_number(reading, 1, 31, &date->tm_mday);
    case 'w': return reading->has_weekday = read_number(reading, 0, 6, &date->tm_wday);
    case 'M': return read_number(reading, 0, 59, &date->tm_min);
    case 'S': return read_number(reading, 0, 61, &date->tm_sec);
    /* ISO's weeks are read, and not used. */
    case 'G': return read_number(reading, 0, 9999, &number);
    case 'g': return read_number(reading, 0, 99, &number);
    case 'V': return read_number(reading, 0, 53, &number);
    case 'a': case 'A':
        return reading->has_weekday = read_name(
                   reading, "Sunday Monday Tuesday Wednesday Thursday Friday Saturday ",
                   &date->tm_wday);
    case 'b': case 'B': case 'h':
        return reading->has_month = read_name(reading,
                                              "January February March April May June July August "
                                              "September October November December ",
                                              &date->tm_mon);
    case 'U': case 'W':
        reading->first_weekday = letter == 'U' ? SUNDAY : MONDAY;
        return read_number(reading, 0, 53, &reading->week);
    case 'H': case 'k':
        reading->has_short_hour = false;
        return read_number(reading, 0, 23, &date->tm_hour);
    case 'I': case 'l':
        if (!read_number(reading, 1, HALF_DAY, &number))
            return false;
        date->tm_hour = number % HALF_DAY;
        return reading->has_short_hour = true;
    case 'p':
        if (!read_name(reading, "AM PM ", &number))
            return false;
        reading->is_afternoon = number;
        return true;
    case 'u':
        if (!read_number(reading, 1, WEEK, &number))
            return false;
        date->tm_wday = number % WEEK;
        return reading->has_weekday = true;
    case 'j':
        if (!read_number(reading, 1, 366, &number))
            return false;
        date->tm_yday = number - 1;
        return reading->has_day_of_year = true;
    case 'm':
        if (!read_number(reading, 1, MONTHS, &number))
            return false;
        date->tm_mon = number - 1;
        return reading->has_month = true;
    case 'y': case 'Y':
        reading->has_short_year = letter == 'y';
        if (!read_number(reading, 0, letter == 'y' ? 99 : 9999, &number))
            return false;
        date->tm_year = number + (letter == 'Y'               ? -FIRST_YEAR
                                  : number < FIRST_SHORT_YEAR ? 100
                                                              : 0);
        return reading->has_year = true;
    case 'Z':
        skip_spaces(reading);
        while (*reading->text && !isspace(*reading->text))
            reading->text++;
        return true;
    }
    return false;
}

static bool read_format(struct reading *reading, const char *format)
{
    for (; *format; format++) {
        if (isspace(*format)) {
            skip_spaces(reading);
        } else if (*format != '%') {
            if (!accept(reading, *format))
                return false;
        } else {
            /* strftime's flags, widths and modifiers change nothing. */
            format += 1 + strspn(format + 1, "-_^#0123456789EO");
            if (!read_conversion(reading, *format))
                return false;
        }
    }
    return true;
}

/* With all its fields filled in. */
static struct tm day_in(int year, int month, int day)
{
    struct tm date = { .tm_year = year, .tm_mon = month, .tm_mday = day };
    timegm(&date);
    return date;
}

static void complete(struct reading *reading)
{
    struct tm *date = reading->date;
    if (reading->has_short_hour && reading->is_afternoon)
        date->tm_hour += HALF_DAY;
    if (reading->century >= 0)
        date->tm_year = 100 * reading->century - FIRST_YEAR +
                        (reading->has_short_year ? date->tm_year % 100 : 0);
    bool has_week = reading->week >= 0 && reading->has_weekday;
    if (!reading->has_year && reading->century < 0 && !reading->has_month && !reading->has_day &&
        !has_week)
        return;

    int new_year = day_in(date->tm_year, 0, 1).tm_wday;
    if (has_week && !reading->has_day_of_year)
        date->tm_yday = (WEEK + reading->first_weekday - new_year) % WEEK +
                        WEEK * (reading->week - 1) +
                        (WEEK + date->tm_wday - reading->first_weekday) % WEEK;
    bool has_day_of_year = reading->has_day_of_year || has_week;
    if (has_day_of_year) {
        struct tm found = day_in(date->tm_year, 0, 1 + date->tm_yday);
        date->tm_mon = reading->has_month ? date->tm_mon : found.tm_mon;
        date->tm_mday = reading->has_day ? date->tm_mday : found.tm_mday;
    }
    if ((unsigned)date->tm_mon >= MONTHS)
        return;
    int day_of_year = day_in(date->tm_year, date->tm_mon, 1).tm_yday + date->tm_mday - 1;
    if (!has_day_of_year)
        date->tm_yday = day_of_year;
    if (!reading->has_weekday)
        date->tm_wday = ((new_year + day_of_year) % WEEK + WEEK) % WEEK;
}

REPLACEMENT char *strptime(const char *text, const char *format, struct tm *date)
{
    struct reading reading = { text, date, .century = -1, .week = -1 };
    if (!read_format(&reading, format))
        return NULL;
    complete(&reading);
    return (char *)reading.text;
}

REPLACEMENT char *strptime_l(const char *text, const char *format, struct tm *date, locale_t locale)
{
    (void)locale;
    return strptime(text, format, date);
}
