// Sees every heap call of a program: the linker diverts malloc, and operator new uses malloc.
#pragma once

#include <cstdlib>
#include <new>

namespace {

// Volatile, since compilers assume that malloc leaves globals alone.
volatile bool watching = false;
volatile int allocations = 0;
struct {
  void* volatile address;
  volatile std::size_t bytes;
} blocks[4096];

void* noted(void* address, std::size_t bytes) {
  if (watching && allocations < 4096) {
    blocks[allocations].address = address;
    blocks[allocations].bytes = bytes;
    allocations = allocations + 1;
  }
  return address;
}

void forget(const void* address) {
  for (int k = 0; watching && k < allocations; ++k) {
    if (blocks[k].address == address) blocks[k].bytes = 0;
  }
}

struct Usage {
  int allocations;
  std::size_t bytes_held;
};

template <class Work>
Usage heap_usage(Work work) {
  allocations = 0;
  watching = true;
  work();
  watching = false;
  Usage usage{allocations, 0};
  for (int k = 0; k < allocations; ++k) usage.bytes_held += blocks[k].bytes;
  return usage;
}

}  // namespace

extern "C" {
void* __real_malloc(std::size_t);
void* __real_calloc(std::size_t, std::size_t);
void* __real_realloc(void*, std::size_t);
void __real_free(void*);
void* __wrap_malloc(std::size_t bytes) { return noted(__real_malloc(bytes), bytes); }
void* __wrap_calloc(std::size_t n, std::size_t size) {
  return noted(__real_calloc(n, size), n * size);
}
void* __wrap_realloc(void* old, std::size_t bytes) {
  forget(old);
  return noted(__real_realloc(old, bytes), bytes);
}
void __wrap_free(void* address) {
  forget(address);
  __real_free(address);
}
}

void* operator new(std::size_t bytes) { return __wrap_malloc(bytes); }
void* operator new(std::size_t bytes, const std::nothrow_t&) noexcept {
  return __wrap_malloc(bytes);
}
#if defined(_WIN32)
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  return noted(_aligned_malloc(bytes, static_cast<std::size_t>(alignment)), bytes);
}
void operator delete(void* address, std::align_val_t) noexcept {
  forget(address);
  _aligned_free(address);
}
#else
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  return noted(std::aligned_alloc(static_cast<std::size_t>(alignment), bytes), bytes);
}
void operator delete(void* address, std::align_val_t) noexcept { __wrap_free(address); }
#endif
void operator delete(void* address, std::size_t, std::align_val_t alignment) noexcept {
  operator delete(address, alignment);
}
void operator delete(void* address) noexcept { __wrap_free(address); }
void operator delete(void* address, std::size_t) noexcept { __wrap_free(address); }
