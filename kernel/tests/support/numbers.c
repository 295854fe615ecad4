/* Prints and parses seeded values, on the board and on the host, for xtask/tests/numbers.rs.
 * It shows a hash of the results for each block. With a block's number as input, it shows them all.
 * It keeps to what every recent glibc does alike: kernel/tests/c/formats.c has the rest.
 */
#include <errno.h>
#include <fenv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCKS = 100, VALUES_IN_BLOCK = 1000, LONGEST = 1500 };

static uint64_t state, hash;
static bool shows;

/* SplitMix64. No expression draws twice, as compilers differ on the order. */
static uint64_t draw(void)
{
    uint64_t mixed = state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}

static int below(int limit)
{
    return (uint32_t)draw() % limit;
}

static uint64_t draw_any_size(void)
{
    int shift = below(64);
    return draw() >> shift;
}

static void note(const char *call, const char *text, uint64_t number, int detail)
{
    if (shows)
        printf("%s `%s` %016llx %d\n", call, text, (unsigned long long)number, detail);
    const uint64_t prime = 0x100000001b3;
    while (*text)
        hash = (hash ^ (unsigned char)*text++) * prime;
    hash = ((hash ^ number) * prime ^ detail) * prime;
    hash ^= hash >> 32;
}

union real {
    uint64_t bits;
    double value;
    float single;
};

static double power_of_ten(int exponent)
{
    double power = 1;
    while (exponent-- > 0)
        power *= 10;
    return power;
}

static union real draw_real(void)
{
    const uint64_t fraction = (1ull << 52) - 1, infinity = 0x7ffull << 52;
    const uint64_t edges[] = {
        0, 1, fraction, fraction + 1, infinity - 1, infinity, infinity | 1ull << 51
    };
    union real real = { draw() };
    uint64_t sign = real.bits & 1ull << 63;
    int kind = below(32), small = below(1000000), nudge = below(5) - 2;
    if (kind == 0) {
        real.bits = edges[below(7)];
    } else if (kind == 1) {
        real.bits = draw_any_size() & fraction;
    } else if (kind < 6) {
        /* Any bits at all. */
    } else if (kind < 14) {
        real.value = small / power_of_ten(below(12));
    } else if (kind < 19) {
        /* These end in an exact 5. */
        real.value = (double)small / (1 << below(20));
    } else if (kind < 22) {
        /* Beside a power of ten, or where rounding carries into one. */
        double nines = power_of_ten(below(16)) - (small % 2 ? 0.5 : 0);
        real.value = nines / power_of_ten(below(20));
        real.bits += nudge;
    } else {
        real.bits = (real.bits & fraction) | (uint64_t)(1023 - 155 + below(290)) << 52;
    }
    real.bits |= sign;
    return real;
}

static void draw_format(char *format, const char *length, const char *letters)
{
    char letter = letters[below(strlen(letters))];
    *format++ = '%';
    /* Where %#g carries into an exponent, glibc drops zeros that the standard keeps. */
    for (const char *flag = letter == 'g' || letter == 'G' ? "-+ 0" : "-+ 0#"; *flag; flag++)
        if (below(5) == 0)
            *format++ = *flag;
    if (below(3) == 0)
        format += sprintf(format, "%d", 1 + below(30));
    if (below(4) != 0)
        format += sprintf(format, ".%d", below(below(64) == 0 ? 800 : 20));
    sprintf(format, "%s%c", length, letter);
}

static void parse_real(const char *text)
{
    char *end;
    union real real;
    errno = 0;
    real.value = strtod(text, &end);
    note("strtod", text, real.bits, 2 * (end - text) + (errno == ERANGE));
    errno = real.bits = 0;
    real.single = strtof(text, &end);
    note("strtof", "", real.bits, 2 * (end - text) + (errno == ERANGE));
}

static void print_and_parse(union real real)
{
    static char format[32], text[LONGEST];
    draw_format(format, "", "fffFeeEggGaA");
    note("format", format, real.bits, 0);
    note("printf", text, 0, snprintf(text, sizeof text, format, real.value));
    parse_real(text);

    int used = 0;
    real.bits = 0;
    int count = below(2) ? sscanf(text, "%lf%n", &real.value, &used)
                         : sscanf(text, "%g%n", &real.single, &used);
    note("scanf", "", real.bits, 2 * used + count);
}

/* The exact middle between a double and the next, or a hair from it: the hardest text to parse. */
static void parse_middle(union real real)
{
    static char text[LONGEST], next[LONGEST];
    real.bits &= ~(1ull << 63);
    if (real.bits >= (0x7ffull << 52) - 1)
        return;
    int length = sprintf(text, "%01400.1080f", real.value), carry = 0;
    real.bits++;
    sprintf(next, "%01400.1080f", real.value);
    for (int i = length - 1; i >= 0; i--)
        if (text[i] != '.') {
            carry += text[i] - '0' + next[i] - '0';
            text[i] = carry % 10;
            carry /= 10;
        }
    for (int i = 0; i < length; i++)
        if (text[i] != '.') {
            carry = 10 * carry + text[i];
            text[i] = '0' + carry / 2;
            carry %= 2;
        }
    parse_real(text);
    text[length - 1] = '1';
    parse_real(text);
    text[length - 1 - below(1000)] = '\0';
    parse_real(text);
}

/* Text that is a number for a while. */
static void parse_jumble(void)
{
    static const char *const pieces[] = {
        "0", "1", "5", "9", "00", "37", "4503599627370497", ".", ".", "e", "E-", "e+", "e-32",
        "e30", "-", "+", " ", "0x", "p", "p-107", "f", "inf", "inity", "NaN", ",",
    };
    char text[160] = "";
    for (int count = 1 + below(8); count > 0; count--)
        strcat(text, pieces[below(sizeof pieces / sizeof *pieces)]);
    parse_real(text);
}

static void print_and_parse_integer(void)
{
    static char format[32], text[LONGEST];
    static const char *const lengths[] = { "hh", "h", "", "ll" };
    int size = below(4), used = 0;
    uint64_t value = draw_any_size();
    value = below(2) ? value : -value;
    draw_format(format, lengths[size], "ddiuoxX");
    note("format", format, value, 0);
    note("printf", text, 0,
         size == 3 ? sprintf(text, format, (long long)value) : sprintf(text, format, (int)value));

    sprintf(format, "%%%s%c%%n", lengths[size], "diuox"[below(5)]);
    value = 0;
    int count = sscanf(text, format, &value, &used);
    note("scanf", format, value, 2 * used + count);
    char *end;
    errno = 0;
    value = below(2) ? (uint64_t)strtoll(text, &end, 0) : strtoull(text, &end, 16);
    note("strtoll", "", value, 2 * (end - text) + (errno == ERANGE));
}

static void run_block(int block)
{
    static const int directed[] = { FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO };
    state = hash = block;
    for (int i = 0; i < VALUES_IN_BLOCK; i++) {
        union real real = draw_real();
        if (i % 10 == 9)
            fesetround(directed[below(3)]);
        print_and_parse(real);
        if (i % 333 == 0)
            parse_middle(real);
        if (i % 7 == 0)
            parse_jumble();
        if (i % 7 == 1)
            print_and_parse_integer();
        fesetround(FE_TONEAREST);
    }
}

int main(void)
{
    int block;
    shows = scanf("%d", &block) == 1;
    if (shows)
        run_block(block);
    for (block = 0; !shows && block < BLOCKS; block++) {
        run_block(block);
        printf("%d values: %016llx\n", VALUES_IN_BLOCK, (unsigned long long)hash);
    }
    return 0;
}
