/* Threads share what the library counts references to. A lost count leaks a block or frees it twice. */
//@ cores = [4]
//@ shuffle = [1]
//@ config = "kernel.quantum_ms = 1"
//@ run = [
//@     { name = "messages", input = "messages\n" },
//@     { name = "locales", input = "locales\n" },
//@     { name = "facets", input = "facets\n" },
//@     { name = "global", input = "global\n" },
//@     { name = "callbacks", input = "callbacks\n" },
//@     { name = "indices", input = "indices\n" },
//@     { name = "pointers", input = "pointers\n" },
//@ ]
#include "support/in_threads.h"

#include <atomic>
#include <locale>
#include <memory>
#include <optional>
#include <sstream>
#include <stdexcept>

constexpr int ROUNDS = 100000;
static std::atomic<int> blocks;

void *operator new(size_t size)
{
    blocks++;
    return malloc(size);
}

[[gnu::noinline]] void operator delete(void *block) noexcept
{
    blocks -= block != nullptr;
    free(block);
}

void operator delete(void *block, size_t) noexcept
{
    operator delete(block);
}

/* It must take all its blocks with it, no sooner and no later. */
template <typename T> static std::optional<T> shared;

template <typename T, typename Make> static void share(Make make, void (*work)(int))
{
    int before = blocks;
    make(shared<T>);
    in_threads(work);
    assert(blocks > before);
    shared<T>.reset();
    EQUAL(blocks, before);
}

template <typename T> static void copy_and_assign(int)
{
    const T other("C");
    for (int round = 0; round < ROUNDS; round++) {
        T copy = *shared<T>;
        copy = other;
        copy = *shared<T>;
    }
}

struct Commas : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
};

static void make_locale(std::optional<std::locale> &locale)
{
    locale.emplace(std::locale::classic(), new Commas);
}

static std::string half_in(const std::locale &locale)
{
    std::ostringstream text;
    text.imbue(locale);
    text << 0.5;
    return text.str();
}

static void derive_locales(int)
{
    const std::locale &commas = *shared<std::locale>;
    for (int round = 0; round < ROUNDS / 300; round++) {
        assert(half_in(std::locale(commas, new std::collate<char>)) == "0,5");
        assert(half_in(std::locale(std::locale::classic(), commas, std::locale::numeric)) == "0,5");
        assert(half_in(std::locale::classic().combine<std::numpunct<char>>(commas)) == "0,5");
    }
}

static void change_global_locale(int number)
{
    for (int round = 0; round < ROUNDS; round++) {
        if (number % 2)
            std::locale::global(round % 2 ? std::locale::classic() : *shared<std::locale>);
        std::locale current;
    }
}

static void make_format(std::optional<std::ostringstream> &format)
{
    format.emplace().register_callback([](std::ios::event, std::ios_base &, int) {}, 0);
}

static void copy_format(int)
{
    for (int round = 0; round < ROUNDS / 5; round++)
        std::ios(nullptr).copyfmt(*shared<std::ostringstream>);
}

static void take_indices(int)
{
    for (int round = 0; round < ROUNDS; round++)
        std::ios::xalloc();
}

using Pointer = std::shared_ptr<int>;

static void replace_pointer(int number)
{
    for (int round = 0; round < ROUNDS / 10; round++) {
        std::atomic_store(&*shared<Pointer>, std::make_shared<int>(number));
        assert(unsigned(*std::atomic_load(&*shared<Pointer>)) < THREADS);
    }
}

int main()
{
    using std::locale, std::runtime_error;
    if (chosen("messages")) {
        share<runtime_error>([](auto &it) { it.emplace("text"); }, copy_and_assign<runtime_error>);
    } else if (chosen("locales")) {
        share<locale>(make_locale, copy_and_assign<locale>);
        assert(half_in(locale()) == "0.5");
    } else if (chosen("facets")) {
        share<locale>(make_locale, derive_locales);
    } else if (chosen("global")) {
        share<locale>(make_locale, change_global_locale);
        locale commas(locale::classic(), new Commas);
        assert(locale::global(commas) == locale::classic() && half_in(locale()) == "0,5");
    } else if (chosen("callbacks")) {
        share<std::ostringstream>(make_format, copy_format);
    } else if (chosen("indices")) {
        int first = std::ios::xalloc();
        in_threads(take_indices);
        EQUAL(std::ios::xalloc(), first + THREADS * ROUNDS + 1);
    } else {
        assert(chosen("pointers"));
        share<Pointer>([](auto &it) { it = std::make_shared<int>(); }, replace_pointer);
    }
}
