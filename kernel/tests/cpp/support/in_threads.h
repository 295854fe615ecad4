/* Runs one function in several threads at once. */
#pragma once

#include "../../c/support/check.h"

#include <pthread.h>

constexpr int THREADS = 4;

inline void in_threads(void (*work)(int))
{
    struct Job {
        void (*work)(int);
        int number;
        pthread_t thread;
    } jobs[THREADS];
    auto start = [](void *job) -> void * {
        static_cast<Job *>(job)->work(static_cast<Job *>(job)->number);
        return nullptr;
    };
    for (int number = 0; number < THREADS; number++) {
        jobs[number] = { work, number, 0 };
        OK(pthread_create(&jobs[number].thread, nullptr, start, &jobs[number]));
    }
    for (Job &job : jobs)
        OK(pthread_join(job.thread, nullptr));
}
