/* The classes of characters, in the table that the library expects of an older picolibc. */
#include <ctype.h>

namespace {
constexpr char class_of(int c)
{
    auto within = [c](char first, char last) { return first <= c && c <= last; };
    return within('0', '9')     ? _N
           : within('A', 'Z')   ? _U | (within('A', 'F') ? _X : 0)
           : within('a', 'z')   ? _L | (within('a', 'f') ? _X : 0)
           : within('!', '~')   ? _P
           : c == ' '           ? _S | _B
           : within('\t', '\r') ? _S | _C
           : within(0, 0x7f)    ? _C
                                : 0;
}
}

struct CharacterTable {
    char of_eof = 0, of_byte[256] = {};

    constexpr CharacterTable()
    {
        for (int c = 0; c < 256; c++)
            of_byte[c] = class_of(c);
    }
};

extern const CharacterTable character_table __asm__("_ctype_");
constexpr CharacterTable character_table;
