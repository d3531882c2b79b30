/* Starts main on a Cortex-M7, gives it a heap, and then prints how much memory it used. */
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* From memory.ld. */
extern char flash_start[], data_in_flash[], data_start[], data_end[], bss_start[], bss_end[];
extern char heap_limit[];
extern uint32_t stack_limit[], stack_top[];
extern void (*constructors_start[])(void), (*constructors_end[])(void);

int main(int argc, char** argv);
void initialise_monitor_handles(void);

#define COPROCESSOR_ACCESS (*(volatile uint32_t*)0xE000ED88)
#define UNTOUCHED 0xA5C3A5C3u

/* newlib-nano never gives heap back, so this is also its high-water mark. */
static char* heap_top = bss_end;

void* _sbrk(ptrdiff_t bytes) {
  if (bytes > heap_limit - heap_top) {
    errno = ENOMEM;
    return (void*)-1;
  }
  heap_top += bytes;
  return heap_top - bytes;
}

/* Not inlined, or it could save FPU registers before reset() has switched the FPU on. */
__attribute__((noinline)) static void run(void) {
  memcpy(data_start, data_in_flash, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  initialise_monitor_handles();
  for (void (**construct)(void) = constructors_start; construct < constructors_end; ++construct) {
    (*construct)();
  }
  const int status = main(0, (char*[]){NULL});

  const uint32_t* deepest = stack_limit;
  while (*deepest == UNTOUCHED) ++deepest;
  const int stack = 4 * (stack_top - deepest), data = bss_end - data_start;
  const int heap = heap_top - bss_end;
  printf("flash: %d bytes\n", (data_in_flash - flash_start) + (data_end - data_start));
  printf("RAM: %d bytes = %d data + %d heap + %d stack\n", data + heap + stack, data, heap, stack);
  fflush(stdout);
  _exit(deepest == stack_limit ? 2 : status);
}

void reset(void) {
  COPROCESSOR_ACCESS |= 0xFu << 20;
  __asm__ volatile("dsb; isb" ::: "memory");
  uint32_t* in_use;
  __asm__("mov %0, sp" : "=r"(in_use));
  for (volatile uint32_t* word = stack_limit; word < in_use; ++word) *word = UNTOUCHED;
  run();
}

/* The other faults are disabled, and so arrive as a hard fault. */
static void fault(void) { _exit(3); }

__attribute__((used, section(".vectors"))) static const struct {
  void* stack;
  void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, fault, fault};
