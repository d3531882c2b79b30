# The C examples, unchanged, for Arm's MPS2 board with the AN500 image. Use cortex_m7.cmake.
cmake_minimum_required(VERSION 3.18)
project(bare_metal LANGUAGES C CXX)

set(PAPER_RAM_BYTES 49152 CACHE STRING "The RAM that locate_paper gets")
option(WITH_RESPONSE "Keep the code for arrays with a response, which the examples do not use" OFF)
if(NOT WITH_RESPONSE)
  add_compile_definitions(HANKELBIT_NO_RESPONSE)
endif()
add_subdirectory(../c c)

# The program gets this much RAM and no more, for its data, its heap and its stack.
function(run_on_board program ram_bytes stack_bytes)
  target_sources(${program} PRIVATE ${PROJECT_SOURCE_DIR}/startup.c)
  # rdimon sends printf to the debugger or the emulator.
  target_link_options(${program} PRIVATE -nostartfiles --specs=rdimon.specs -u_printf_float
                      LINKER:--defsym=ram_bytes=${ram_bytes},--defsym=stack_bytes=${stack_bytes}
                      -T${PROJECT_SOURCE_DIR}/memory.ld)
endfunction()

get_directory_property(programs DIRECTORY ../c BUILDSYSTEM_TARGETS)
list(FILTER programs INCLUDE REGEX "^(locate|points)_")
foreach(program ${programs})
  if(program STREQUAL locate_paper)
    run_on_board(${program} ${PAPER_RAM_BYTES} 4608)
  elseif(program MATCHES "^locate_")
    run_on_board(${program} 256000 5120)
  else()
    run_on_board(${program} 1048576 32768)
  endif()
endforeach()
