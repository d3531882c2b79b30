cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS "${CMAKE_CURRENT_SOURCE_DIR}/cpp/include/hankelbit/hankelbit.h" version_line
     REGEX "^#define HANKELBIT_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(hankelbit VERSION ${version} LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(HANKELBIT_WERROR "Treat compiler warnings as errors" OFF)
option(HANKELBIT_TESTS "Build the core's tests" OFF)
option(HANKELBIT_INSTALL "Install the headers and the CMake package" ${top_level})

# Another project's wheel may embed the core, and then wants no bindings.
if(SKBUILD AND top_level)
  set(python_package ON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(COMMAND "${Python_EXECUTABLE}" -m cmeel cmake
                  OUTPUT_VARIABLE eigen_prefixes OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  # cmeel prints a search path, as in PATH, and it may hold several prefixes.
  file(TO_CMAKE_PATH "${eigen_prefixes}" hankelbit_eigen_hints)
endif()
include(cpp/cmake/hankelbitEigen.cmake)
if(NOT TARGET Eigen3::Eigen)
  message(FATAL_ERROR "${hankelbit_NOT_FOUND_MESSAGE}")
endif()

add_library(hankelbit INTERFACE)
add_library(hankelbit::hankelbit ALIAS hankelbit)
target_compile_features(hankelbit INTERFACE cxx_std_17)
target_include_directories(hankelbit INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_link_libraries(hankelbit INTERFACE Eigen3::Eigen)

function(hankelbit_options target)
  if(MSVC)
    # Comments hold mathematical symbols, which other code pages misread.
    target_compile_options(${target} PRIVATE /utf-8 /permissive- /bigobj)
  elseif(python_package AND NOT HANKELBIT_WERROR)
    # pip hides the compiler's output, and the search for warnings takes time.
    target_compile_options(${target} PRIVATE -w)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                                             $<$<BOOL:${HANKELBIT_WERROR}>:-Werror>)
  endif()
endfunction()

if(python_package)
  add_subdirectory(cpp/bindings)
  return()
endif()

include(cpp/cmake/hankelbitC.cmake)
hankelbit_add_c_library(${PROJECT_SOURCE_DIR}/cpp/c ${PROJECT_SOURCE_DIR}/cpp/include)
hankelbit_options(hankelbit_c)

if(HANKELBIT_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_dir share/cmake/hankelbit)
  write_basic_package_version_file(hankelbitConfigVersion.cmake
                                   COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(DIRECTORY cpp/include/hankelbit DESTINATION include)
  install(TARGETS hankelbit EXPORT hankelbitTargets INCLUDES DESTINATION include)
  install(EXPORT hankelbitTargets NAMESPACE hankelbit:: DESTINATION ${package_dir})
  install(DIRECTORY cpp/cmake/ cpp/c/ DESTINATION ${package_dir})
  install(FILES "${PROJECT_BINARY_DIR}/hankelbitConfigVersion.cmake" DESTINATION ${package_dir})
endif()

if(HANKELBIT_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
