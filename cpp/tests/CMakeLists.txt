find_package(doctest REQUIRED)

add_library(test_main STATIC instances.cpp main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest hankelbit::hankelbit)
target_compile_definitions(test_main PUBLIC DOCTEST_CONFIG_NO_EXCEPTIONS_BUT_WITH_ALL_ASSERTS
                                            DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
if(NOT MSVC)
  target_compile_options(test_main PUBLIC -fno-exceptions)
endif()
hankelbit_options(test_main)

# Each test_<topic>.cpp is a program. The first one's precompiled header serves them all.
file(GLOB sources CONFIGURE_DEPENDS test_*.cpp)
if(MSVC OR APPLE)
  list(FILTER sources EXCLUDE REGEX test_allocation) # their linkers have no --wrap
endif()
foreach(source ${sources})
  get_filename_component(program ${source} NAME_WE)
  string(REGEX REPLACE "^test_" "" topic ${program})
  add_executable(${program} ${source})
  target_link_libraries(${program} PRIVATE test_main)
  hankelbit_options(${program})
  add_test(NAME ${topic} COMMAND ${program})
  if(first_program)
    target_precompile_headers(${program} REUSE_FROM ${first_program})
  else()
    target_precompile_headers(${program} PRIVATE instances.hpp)
    set(first_program ${program})
  endif()
endforeach()

set_target_properties(test_platform PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
# With the precompiled header, this reuses the fit that test_main holds.
target_sources(test_c_interface PRIVATE ../c/hankelbit.cpp)

target_sources(test_processor PRIVATE ../c/processor.cpp)
target_sources(test_joint PRIVATE ../c/correlator.cpp)
# One unit each, so that the core is compiled once.
set_target_properties(test_processor test_joint PROPERTIES UNITY_BUILD ON)

if(TARGET test_allocation)
  target_sources(test_allocation PRIVATE ../c/hankelbit.cpp)
  target_compile_definitions(test_processor PRIVATE COUNTS_HEAP_CALLS)
  # Eigen calls malloc itself, so replacing operator new alone would miss it.
  foreach(program test_allocation test_processor)
    target_link_options(${program} PRIVATE
                        "LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free")
  endforeach()
endif()
