# A user's project. It gets outcore from an installation, a source folder or a git repository.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(outcore_folder)
  add_subdirectory(${outcore_folder} outcore)
elseif(outcore_url)
  include(FetchContent)
  FetchContent_Declare(outcore GIT_REPOSITORY ${outcore_url} GIT_TAG main)
  FetchContent_MakeAvailable(outcore)
else()
  find_package(outcore 0.1 REQUIRED)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE outcore::outcore)
