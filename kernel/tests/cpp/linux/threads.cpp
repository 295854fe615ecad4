/* As a process, C++ has the parts that linked C++ lacks. */
//@ expect = ['^sum 4000, from a future, root 1$']
#include <filesystem>
#include <future>
#include <iostream>
#include <mutex>
#include <thread>

int main()
{
    std::mutex mutex;
    int sum = 0;
    std::thread threads[4];
    for (auto &thread : threads)
        thread = std::thread([&] {
            for (int round = 0; round < 1000; round++) {
                std::lock_guard turn(mutex);
                sum++;
            }
        });
    for (auto &thread : threads)
        thread.join();
    try {
        std::async(std::launch::async, [] { throw std::runtime_error("from a future"); }).get();
    } catch (const std::exception &error) {
        std::cout << "sum " << sum << ", " << error.what() << ", root "
                  << std::filesystem::is_directory("/") << std::endl;
    }
}
