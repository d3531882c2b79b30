cmake_minimum_required(VERSION 3.18)
project(frame_loop LANGUAGES CXX)

if(HANKELBIT_SOURCE)
  add_subdirectory("${HANKELBIT_SOURCE}" hankelbit)
else()
  find_package(hankelbit 0.1 REQUIRED)
endif()

add_executable(frame_loop frame_loop.cpp)
target_link_libraries(frame_loop PRIVATE hankelbit::hankelbit)
