// Runs work with the GIL released, on one thread or several, and lets Ctrl-C end it.
#pragma once

#include <atomic>
#include <chrono>
#include <future>
#include <vector>

#include "hankelbit/status.hpp"
#include "numpy_arrays.hpp"

namespace hankelbit::bindings {

/// Calls work(thread, interrupt) once on each of `threads` threads. The calling one is number 0.
inline void without_gil(const std::function<void(Size, const Interrupt&)>& work, Size threads = 1) {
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
    std::vector<std::future<void>> others;
    for (Size t = 1; t < threads; ++t) {
      others.push_back(std::async(std::launch::async, [&, t] { work(t, follow); }));
    }
    work(0, poll);
    for (std::future<void>& other : others) {
      while (other.wait_for(kPollEvery) != std::future_status::ready) watch.poll();
      other.get();
    }
  }
  if (watch.signalled) throw py::error_already_set();
}

/// A call guard for short kernels, which release the GIL but cannot be interrupted.
using Released = py::call_guard<py::gil_scoped_release>;

/// Wraps a long kernel, whose first argument is the interrupt, so that Ctrl-C can end it.
template <class Result, class... Arguments>
auto interruptible(Result (*kernel)(const Interrupt&, Arguments...)) {
  return [kernel](Arguments... arguments) {
    Result result;
    without_gil([&](Size, const Interrupt& stop) { result = kernel(stop, arguments...); });
    return result;
  };
}

}  // namespace hankelbit::bindings
