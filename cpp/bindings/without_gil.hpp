// Runs work with the GIL released, on one thread or several, and lets Ctrl-C end it.
#pragma once

#include <atomic>
#include <chrono>
#include <future>
#include <thread>
#include <vector>

#include "bindings.hpp"

namespace hankelbit::bindings {

/// Calls work(interrupt) once on each of `threads` threads, the calling one among them.
template <class Work>
void without_gil(Work work, Index threads = 1) {
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kPollEvery{50};
  struct Watch {
    std::atomic<bool> signalled{false};
    Clock::time_point next = Clock::now() + kPollEvery;

    bool poll() {
      if (!signalled && Clock::now() >= next) {
        const py::gil_scoped_acquire gil;
        signalled = PyErr_CheckSignals() != 0;
        next = Clock::now() + kPollEvery;
      }
      return signalled;
    }
  } watch;
  {
    const py::gil_scoped_release released;
    const Interrupt poll = [&watch] { return watch.poll(); };
    const Interrupt follow = [&watch] { return watch.signalled.load(); };
    std::vector<std::future<void>> helpers;
    for (Index t = 1; t < threads; ++t) {
      helpers.push_back(std::async(std::launch::async, [&] { work(follow); }));
    }
    work(poll);
    for (std::future<void>& helper : helpers) {
      while (helper.wait_for(kPollEvery) != std::future_status::ready) watch.poll();
      helper.get();
    }
  }
  if (watch.signalled) throw py::error_already_set();
}

}  // namespace hankelbit::bindings
