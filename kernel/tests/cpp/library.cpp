/* Containers, strings and streams, with the library's parts that the glue replaces. */
//@ features = ["files", "random"]
//@ card = "new"
//@ input = "12 words\n"
//@ expect = ['^pi is 3.14, ff, 1e\+100$', '^to cerr$']
//@ on_card = [["notes.txt", '^first 1\nsecond 2\nx{3000}$']]
#include "../c/support/check.h"

#include <bits/stdc++.h>
#include <pepita.h>
#include <sys/stat.h>

using namespace std::literals;

static void containers()
{
    std::vector<int> numbers(1000);
    std::iota(numbers.rbegin(), numbers.rend(), 1);
    std::sort(numbers.begin(), numbers.end());
    EQUAL(numbers[41], 42);
    std::map<std::string, int32_t> ordered;
    std::unordered_map<uint32_t, std::string> hashed;
    for (int number : numbers)
        ordered[hashed[number] = std::to_string(number)] = number;
    auto copy = ordered;
    for (int number = 2; number <= 1000; number += 2)
        copy.erase(hashed.at(number));
    EQUAL(copy.size(), 500);
    EQUAL(copy.rbegin()->second, 999);
    struct alignas(256) Aligned {};
    EQUAL(reinterpret_cast<uintptr_t>(std::make_unique<Aligned>().get()) % 256, 0);
}

static void text()
{
    std::istringstream in("\t-7  2.5 word");
    int whole;
    double real;
    std::string word;
    assert(in >> whole >> real >> word && whole == -7 && real == 2.5 && word == "word");
    for (int c = 0; c < 256; c++) {
#define AGREES(test) EQUAL(std::test(char(c), std::locale()), std::test(c) != 0)
        AGREES(isupper);
        AGREES(islower);
        AGREES(isdigit);
        AGREES(isxdigit);
        AGREES(isspace);
        AGREES(ispunct);
        AGREES(iscntrl);
        AGREES(isprint);
    }
    assert(std::regex_match("pin 12", std::regex(R"(\w+\s\d+)")));
    try {
        std::regex unclosed("[a");
        assert(false);
    } catch (const std::regex_error &error) {
        EQUAL(error.code(), std::regex_constants::error_brack);
    }
    char digits[32];
    EQUAL(std::to_chars(digits, std::end(digits), std::sqrt(std::stold("6.25"))).ptr - digits, 3);
    assert(std::sin(std::stold("0")) == std::sin(std::stod("0")));

    assert(std::cin >> whole >> word && whole == 12 && word == "words");
    std::cout << "pi is " << std::setprecision(3) << M_PI << ", " << std::hex << 255 << ", "
              << 1e100 << std::endl;
    std::cerr << "to cerr\n";
}

static void files()
{
    std::ofstream out("notes.txt");
    out << "first " << 1 << std::endl;
    struct stat status;
    OK(stat("notes.txt", &status));
    EQUAL(status.st_size, 8);
    out << "second 2\n" << std::string(3000, 'x');
    EQUAL(out.tellp(), 3017);
    out.close();

    std::ifstream in("notes.txt");
    EQUAL(in.rdbuf()->in_avail(), 3017);
    std::string line;
    assert(in.seekg(8) && std::getline(in, line) && line == "second 2");
    EQUAL(in.tellg(), 17);
    EQUAL(in.seekg(0, std::ios::end).tellg(), 3017);
    assert(!std::ifstream("absent.txt"));
}

static void clocks()
{
    using std::chrono::steady_clock, std::chrono::system_clock;
    auto start = steady_clock::now();
    timespec later = { time(nullptr) + 3600, 0 };
    OK(clock_settime(CLOCK_REALTIME, &later));
    std::this_thread::sleep_for(20ms);
    auto passed = steady_clock::now() - start;
    assert(20ms <= passed && passed < 1s);
    EQUAL(system_clock::to_time_t(system_clock::now()), later.tv_sec);
}

int main()
{
    containers();
    text();
    files();
    clocks();
    std::random_device device;
    assert(device() != device() || device() != device());
    EQUAL(pepita_date_is_set(), 1);
}
