find_package(CLI11 2.1 REQUIRED)
find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)
find_path(OUTCORE_LIBEDIT_INCLUDE_DIR histedit.h REQUIRED)
find_library(OUTCORE_LIBEDIT edit REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(OUTCORE_RE2 REQUIRED re2)

outcore_add_program(outcore_command job.cpp script.cpp arguments.cpp main.cpp)
target_link_libraries(outcore_command PRIVATE CLI11::CLI11 Iconv::Iconv ZLIB::ZLIB ${OUTCORE_LIBEDIT}
  ${OUTCORE_RE2_LINK_LIBRARIES})
target_include_directories(outcore_command SYSTEM PRIVATE ${OUTCORE_LIBEDIT_INCLUDE_DIR} ${OUTCORE_RE2_INCLUDE_DIRS})
target_compile_definitions(outcore_command PRIVATE OUTCORE_VERSION="${PROJECT_VERSION}")
set_target_properties(outcore_command PROPERTIES
  OUTPUT_NAME outcore RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# It is what users run, so it is tested as they get it, whatever the other programs are built with.
target_compile_options(outcore_command PRIVATE $<$<CONFIG:Release>:-O3>)

# These two share the operators, which are most of the time that compiling takes.
set_target_properties(outcore_command PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(job.cpp script.cpp PROPERTIES UNITY_GROUP plans)

# CLI11 runs for a millisecond, and takes several times as long to compile with -O3.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0)

if(OUTCORE_INSTALL)
  install(TARGETS outcore_command)
endif()
