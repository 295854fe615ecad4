/* The edges of printf, scanf and strtod. xtask/tests/numbers.rs compares the bulk with the host. */
//@ input = "12x rest\n"
//@ expect = ['^0 0.1000000000000000055511\n', '^wide 2.67 año€\n', '^done\n']
#define _GNU_SOURCE
#include "support/check.h"

#include <fenv.h>
#include <float.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <wchar.h>

/* Odd formats are the point. */
#pragma GCC diagnostic ignored "-Wformat"
#pragma GCC diagnostic ignored "-Wformat-extra-args"
#pragma GCC diagnostic ignored "-Wformat-overflow"
#pragma GCC diagnostic ignored "-Wformat-truncation"

static char text[1200];
static wchar_t wide[40];
/* Through these, the compiler cannot work out an answer by itself. */
static int (*volatile print)(char *, size_t, const char *, ...) = snprintf;
static double (*volatile parse)(const char *, char **) = strtod;

#define SAME(found, wanted) EQUAL(strcmp(found, wanted) && printf("got `%s`\n", found), 0)
#define PRINTS(wanted, ...)                                                                       \
    do {                                                                                          \
        int count_ = print(text, sizeof text, __VA_ARGS__);                                       \
        SAME(text, wanted);                                                                       \
        EQUAL(count_, strlen(wanted));                                                            \
    } while (0)

static void reals_are_rounded_once(void)
{
    PRINTS("0 0 2 2 -0.0 0.00 0.12 10.00", "%.0f %.0f %.0f %.0f %.1f %.2f %.2f %.2f", .45, .5, 1.5,
           2.5, -.047, .0046, .125, 9.9951);
    PRINTS("0.10000000000000001 99999999999999991611392", "%.17g %.0f", .1, 1e23);
    PRINTS("1.00000e+06 100. 1e-05 0.0001 0.00000", "%#g %#.3g %g %g %#g", 999999.5, 100., 1e-5,
           1e-4, 0.);
    PRINTS("0x1.8p+0 0X2P+0 0x0.0000000000001p-1022 0x0.00p+0", "%a %.0A %a %.2a", 1.5, 1.5,
           0x1p-1074, 0.);
    PRINTS("  inf -INF  -nan +NAN", "%05f %-5F %e %+G", INFINITY, -INFINITY, -NAN, NAN);
    EQUAL(print(text, sizeof text, "%.1080f", 0x1p-1074), 1082);
    SAME(text + 1069, "7265625000000");
    EQUAL(print(NULL, 0, "%f", DBL_MAX), 316);
    printf("%.0f %.22f\n", .45, .1);

    OK(fesetround(FE_UPWARD));
    PRINTS("0.1 -0.0", "%.1f %.1f", .01, -.01);
    OK(fesetround(FE_TONEAREST));
}

static void other_conversions(void)
{
    signed char small;
    long long large = -1;
    errno = ENOENT;
    PRINTS("No such file or directory|No   |", "%m|%-5.2m|");
    PRINTS("abc 12", "abc%hhn %d%lln", &small, 12, &large);
    EQUAL(small == 3 && large == 6, 1);
    PRINTS("(nil)|  (nil)|0x10  |(null)||", "%p|%7.1p|%-6p|%s|%.5s|", NULL, NULL, (void *)16, NULL,
           NULL);
    PRINTS("0b101 1234567 |0|-128 65535", "%#b %'d %.0d|%#.0o|%hhd %hu", 5, 1234567, 0, 0, 128, -1);
    PRINTS("-9223372036854775808 7 -7", "%jd %zu %td", INTMAX_MIN, sizeof(char[7]), (long)-7);
    PRINTS("x  2.50 5000000000 x", "%4$c %2$*5$.*1$f %3$lld %4$c", 2, 2.5, 5000000000, 'x', 5);
    PRINTS("1    |1.500000|%y|%", "%*d|%.*f|%y|%5%", -5, 1, -1, 1.5);
    PRINTS("  ab|c", "%4.2ls|%lc", L"abc", L'c');
    EQUAL(print(text, sizeof text, "%2c|", 0), 3);
    OK(memcmp(text, " \0|", 4));
    EQUAL(print(text, 4, "%d", 123456), 6);
    SAME(text, "123");
    FAILS(print(text, sizeof text, "%2147483648d", 1), EOVERFLOW);
    FAILS(print(text, sizeof text, "%ls", L"\x20ac"), EILSEQ);

    char *made;
    EQUAL(asprintf(&made, "%.40f", .3), 42);
    SAME(made, "0.2999999999999999888977697537484345957637");
    free(made);
}

static void bare_digits(void)
{
    int point, negative;
    SAME(ecvt(-123.456, 5, &point, &negative), "12346");
    EQUAL(point == 3 && negative, 1);
    SAME(fcvt(.0046, 4, &point, &negative), "46");
    EQUAL(point == -2 && !negative, 1);
    SAME(fcvt(.45, 0, &point, &negative), "0");
    SAME(fcvt(12345, -2, &point, &negative), "12300");
    EQUAL(ecvt_r(1.5, 8, &point, &negative, text, 8), -1);
    SAME(gcvt(.1, 30, text), "0.10000000000000001");
    EQUAL(strfromd(text, sizeof text, "%.0f", .45), 1);
    SAME(text, "0");
    strfromf(text, sizeof text, "%.12f", .1f);
    SAME(text, "0.100000001490");
}

static void strtod_takes_the_longest_number(void)
{
    static const struct { const char *text; double value; int used, error; } rows[] = {
        { " \t", 0, 0, 0 }, { "-.e1", 0, 0, 0 }, { "2.5e-", 2.5, 3, 0 }, { "\n.5.", .5, 3, 0 },
        { "-0x", -0., 2, 0 }, { "0x.8p", .5, 4, 0 }, { "INFINIT", INFINITY, 3, 0 },
        { "nan(", NAN, 3, 0 }, { "nan(a_1)", NAN, 8, 0 }, { "1e309", INFINITY, 5, ERANGE },
        { "-1e-999", -0., 7, ERANGE }, { "0e99999999999999999999", 0, 22, 0 },
        { "1e99999999999999999999", INFINITY, 22, ERANGE }, { "0x1p-1074", 0x1p-1074, 9, 0 },
        { "5e-324", 0x1p-1074, 6, ERANGE }, { "0x1p-1075", 0, 9, ERANGE },
        { "2.2250738585072013e-308", DBL_MIN, 23, 0 },
        { "0x1.fffffffffffff8p1023", INFINITY, 23, ERANGE }, { "9007199254740993", 0x1p53, 16, 0 },
        { "9007199254740993.00000001", 0x1p53 + 2, 25, 0 },
    };
    for (int i = 0; i < COUNT(rows); i++) {
        char *end;
        errno = 0;
        double value = parse(rows[i].text, &end);
        if (memcmp(&value, &rows[i].value, sizeof value) || end != rows[i].text + rows[i].used ||
            errno != rows[i].error) {
            printf("`%s` is %a, with errno %d and `%s` left\n", rows[i].text, value, errno, end);
            exit(1);
        }
    }
    /* Through a double, this would be rounded twice. */
    EQUAL(strtof("1.00000005960464477539062501", NULL) == 1 + FLT_EPSILON, 1);
    EQUAL(atof("1e23") == 1e23 && strtold("0.25", NULL) == .25L && wcstod(L" 1e23", NULL) == 1e23,
          1);
    memset(text, '9', 1100);
    strcpy(text + 1100, "e-1100");
    EQUAL(parse(text, NULL) == 1, 1);
}

static void scanf_leaves_what_does_not_match(void)
{
    static const struct { const char *input, *format; int count; const char *rest; } rows[] = {
        { " amps", "%f", 0, "amps" }, { "-x", "%lf", 0, "x" },    { "1.5e3V", "%lg", 1, "V" },
        { "12345", "%3f", 1, "45" },  { "infra", "%f", 1, "ra" }, { "09", "%i", 1, "9" },
        { "+-1", "%d", 0, "-1" },     { "a]-b", "%7[]a-]", 1, "b" }, { " %x", "%%y", 0, "x" },
        { "7 ", "%*d%d", EOF, "" },
    };
    for (int i = 0; i < COUNT(rows); i++) {
        char rest[16] = "";
        FILE *file = fmemopen(strcpy(text, rows[i].input), strlen(rows[i].input), "r");
        EQUAL(fscanf(file, rows[i].format, &(double){ 0 }), rows[i].count);
        fread(rest, 1, sizeof rest - 1, file);
        SAME(rest, rows[i].rest);
        OK(fclose(file));
    }
}

static void scanf_conversions(void)
{
    char *word, *letters;
    float single;
    double real;
    long number;
    void *pointer = text;
    EQUAL(sscanf("0x1.8p1 nan (nil)", "%a %la %p", &single, &real, &pointer), 3);
    EQUAL(single == 3 && isnan(real) && !pointer, 1);
    EQUAL(sscanf("0.1 99999999999999999999", "%2$lf %1$ld", &number, &real), 2);
    EQUAL(real == .1 && number == LONG_MAX, 1);

    memset(text, 'a', 500);
    strcpy(text + 500, " xyz1");
    EQUAL(sscanf(text, "%ms %m[x-z]", &word, &letters), 2);
    EQUAL(strlen(word), 500);
    SAME(letters, "xyz");
    free(word), free(letters);
    EQUAL(sscanf("1", "%m[a-z]", &word), 0);
    EQUAL(word == NULL, 1);
}

static void bytes_are_pushed_back(void)
{
    int number;
    EQUAL(scanf("%d", &number), 1);
    for (int i = 0; i < 300; i++)
        EQUAL(ungetc(i, stdin), i % 256);
    for (int i = 299; i >= 0; i--)
        EQUAL(getchar(), i % 256);
    SAME(fgets(text, sizeof text, stdin), "x rest\n");

    char held[] = "123,456";
    FILE *file = fmemopen(held, sizeof held, "r+");
    EQUAL(fscanf(file, "%d", &number), 1);
    EQUAL(ungetc('3', file), '3');
    EQUAL(ftell(file), 2);
    OK(fseek(file, -1, SEEK_CUR));
    EQUAL(fscanf(file, "%d", &number), 1);
    EQUAL(number, 23);
    fputc(';', file);
    OK(fclose(file));
    SAME(held, "123;456");
}

static void wide_forms(void)
{
    double real;
    EQUAL(swprintf(wide, COUNT(wide), L"\x20ac%.0f|%3s|%-3ls|%c", .45, "a", L"\xf1", 'z'), 12);
    OK(wcscmp(wide, L"\x20ac" L"0|  a|\xf1  |z"));
    EQUAL(swprintf(wide, 3, L"%d", 123), -1);
    EQUAL(swscanf(L"1e23 \x3b1\x3b2-ab", L"%lf %l[\x3b1-\x3c9]-%s", &real, wide, text), 3);
    EQUAL(real == 1e23 && wcscmp(wide, L"\x3b1\x3b2") == 0, 1);
    SAME(text, "ab");
}

static void wide_streams_follow_the_locale(void)
{
    int number;
    SAME(setlocale(LC_ALL, NULL), "C");
    SAME(setlocale(LC_ALL, ""), "C.UTF-8");
    EQUAL(wprintf(L"%ls %.2f %s", L"wide", 2.675, "año"), 13);
    EQUAL(putwchar(L'€'), L'€');
    EQUAL(fputws(L"\n", stdout), 1);
    PRINTS("  añ|a", "%5.3ls|%.2ls", L"año", L"año");
    EQUAL(sscanf("ñandú x", "%4ls", wide), 1);
    OK(wcscmp(wide, L"ñand"));

    FILE *file = fmemopen(text, sizeof text, "w+");
    EQUAL(fwprintf(file, L"%d€ñ\nend", 42), 8);
    rewind(file);
    SAME(text, "42€ñ\nend");
    EQUAL(fwscanf(file, L"%d", &number), 1);
    EQUAL(fgetwc(file), L'€');
    EQUAL(ungetwc(L'£', file), L'£');
    OK(wcscmp(fgetws(wide, COUNT(wide), file), L"£ñ\n"));
    OK(wcscmp(fgetws(wide, COUNT(wide), file), L"end"));
    EQUAL(fgetwc(file), WEOF);
    OK(fclose(file));
}

static void *use_much_stack(void *unused)
{
    double real;
    snprintf(text, sizeof text, "%2$.1074f%1$s", "", 0x1.fffffffffffffp-1022);
    EQUAL(sscanf(text, "%lf", &real), 1);
    EQUAL(real == 0x1.fffffffffffffp-1022, 1);
    return unused;
}

/* Threads have 8 KB, and an interrupt handler may print. */
static void the_longest_numbers_take_little_stack(void)
{
    enum { UNTOUCHED = 0xa5, ALLOWED = 1536 };
    static _Alignas(8) unsigned char stack[16384];
    pthread_attr_t attributes;
    pthread_t thread;
    OK(pthread_attr_init(&attributes));
    OK(pthread_attr_setstack(&attributes, memset(stack, UNTOUCHED, sizeof stack), sizeof stack));
    OK(pthread_create(&thread, &attributes, use_much_stack, NULL));
    OK(pthread_join(thread, NULL));
    size_t used = sizeof stack;
    while (stack[sizeof stack - used] == UNTOUCHED)
        used--;
    printf("%zu bytes of stack\n", used);
    assert(used < ALLOWED);
}

int main(void)
{
    reals_are_rounded_once();
    other_conversions();
    bare_digits();
    strtod_takes_the_longest_number();
    scanf_leaves_what_does_not_match();
    scanf_conversions();
    bytes_are_pushed_back();
    wide_forms();
    wide_streams_follow_the_locale();
    the_longest_numbers_take_little_stack();
    puts("done");
    return 0;
}
