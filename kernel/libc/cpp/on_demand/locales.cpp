/* Lets threads share locales. Every stream copies one, so that count is atomic. Those of facets
 * change only as a locale is made, completed or destroyed, which is done in turns.
 */
#include "turns.h"

#include <atomic>
#include <clocale>
#include <locale>

/* std::locale::_Impl, std::locale and std::locale::id, whose members are private. */
struct Body {
    std::atomic<int> references;
};
struct Locale {
    Body *body;
};
struct FacetId {
    /* 0 until it is first asked for. */
    std::atomic<size_t> index_plus_one;
};
static_assert(sizeof(Locale) == sizeof(std::locale) && sizeof(FacetId) == sizeof(std::locale::id));

/* References to it are not counted. */
extern Body *classic_body __asm__("_ZNSt6locale10_S_classicE");
extern std::atomic<Body *> global_body __asm__("_ZNSt6locale9_S_globalE");
/* Keeps the global locale alive between finding it and counting the reference. */
static struct __lock global_lock;

#define WRAPS(member) __asm__("__wrap__ZNSt6locale" member)
#define LIBRARYS(member) __asm__("__real__ZNSt6locale" member)
/* A constructor or destructor has a second name, for use by derived classes. */
#define SAME_AS(member) __attribute__((alias("__wrap__ZNSt6locale" member)))

Locale *make_global(Locale *) noexcept WRAPS("C1Ev");
Locale *make_global_base(Locale *) noexcept WRAPS("C2Ev") SAME_AS("C1Ev");
Locale *make_copy(Locale *, const Locale &) noexcept WRAPS("C1ERKS_");
Locale *make_copy_base(Locale *, const Locale &) noexcept WRAPS("C2ERKS_") SAME_AS("C1ERKS_");
Locale *destroy_locale(Locale *) noexcept WRAPS("D1Ev");
Locale *destroy_locale_base(Locale *) noexcept WRAPS("D2Ev") SAME_AS("D1Ev");
Locale *assign_locale(Locale *, const Locale &) noexcept WRAPS("aSERKS_");
std::locale replace_global(const std::locale &) WRAPS("6globalERKS_");
void install_cache(Body *, const void *, size_t) WRAPS("5_Impl16_M_install_cacheEPKNS_5facetEj");
size_t index_of(FacetId *) noexcept __asm__("__wrap__ZNKSt6locale2id5_M_idEv");

void library_destroy_body(Body *) noexcept LIBRARYS("5_ImplD1Ev");
void library_install_cache(Body *, const void *, size_t)
    LIBRARYS("5_Impl16_M_install_cacheEPKNS_5facetEj");
size_t library_index_of(FacetId *) noexcept __asm__("__real__ZNKSt6locale2id5_M_idEv");

IN_TURN(_ZNSt6locale5_ImplC1ERKS0_j)
IN_TURN(_ZNSt6locale5_ImplD1Ev)
IN_TURN(_ZNSt6locale5_Impl16_M_install_facetEPKNS_2idEPKNS_5facetE)
IN_TURN(_ZNSt6locale5_Impl16_M_replace_facetEPKS0_PKNS_2idE)
IN_TURN(_ZNSt6locale5_Impl19_M_replace_categoryEPKS0_PKPKNS_2idE)

/* The library would do this at the first use, with no guard. */
__attribute__((constructor(101))) static void set_up_before_threads()
{
    auto &characters = std::use_facet<std::ctype<char>>(std::locale::classic());
    char any = characters.widen(' ');
    characters.narrow(&any, &any, any, &any);
}

static Body *keep(Body *body)
{
    if (body != classic_body)
        body->references++;
    return body;
}

static void drop(Body *body)
{
    if (body == classic_body || --body->references > 0)
        return;
    Turn turn(counts_lock);
    library_destroy_body(body);
    operator delete(body);
}

Locale *make_global(Locale *self) noexcept
{
    /* Another constructor may come even before ours. */
    std::locale::classic();
    self->body = global_body;
    if (self->body != classic_body) {
        Turn turn(global_lock);
        self->body = keep(global_body);
    }
    return self;
}

Locale *make_copy(Locale *self, const Locale &other) noexcept
{
    self->body = keep(other.body);
    return self;
}

Locale *destroy_locale(Locale *self) noexcept
{
    drop(self->body);
    return self;
}

Locale *assign_locale(Locale *self, const Locale &other) noexcept
{
    Body *former = self->body;
    self->body = keep(other.body);
    drop(former);
    return self;
}

std::locale replace_global(const std::locale &locale)
{
    std::string name = locale.name();
    std::locale swapped = locale;
    Body *&body = reinterpret_cast<Locale *>(&swapped)->body;
    Turn turn(global_lock);
    body = global_body.exchange(body);
    if (name != "*")
        setlocale(LC_ALL, name.c_str());
    return swapped;
}

void install_cache(Body *body, const void *cache, size_t index)
{
    Turn turn(counts_lock);
    /* Those who read the cache take no lock. */
    std::atomic_thread_fence(std::memory_order_release);
    library_install_cache(body, cache, index);
}

size_t index_of(FacetId *id) noexcept
{
    if (size_t known = id->index_plus_one.load(std::memory_order_relaxed))
        return known - 1;
    Turn turn(counts_lock);
    return library_index_of(id);
}
