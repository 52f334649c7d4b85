find_package(CLI11 2.1 REQUIRED)
find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)
find_package(LibLZMA REQUIRED)
find_package(BZip2 REQUIRED)
find_package(simdjson REQUIRED)
find_path(OUTCORE_LIBEDIT_INCLUDE_DIR histedit.h REQUIRED)
find_library(OUTCORE_LIBEDIT edit REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(OUTCORE_RE2 REQUIRED re2)

outcore_add_program(outcore_command job.cpp script.cpp sql.cpp tables.cpp lines.cpp json_extract.cpp
  json_input.cpp json_output.cpp arguments.cpp main.cpp)
target_link_libraries(outcore_command PRIVATE CLI11::CLI11 Iconv::Iconv ZLIB::ZLIB LibLZMA::LibLZMA
  BZip2::BZip2 simdjson::simdjson ${OUTCORE_LIBEDIT} ${OUTCORE_RE2_LINK_LIBRARIES})
target_include_directories(outcore_command SYSTEM PRIVATE
  ${OUTCORE_LIBEDIT_INCLUDE_DIR} ${OUTCORE_RE2_INCLUDE_DIRS})
target_compile_definitions(outcore_command PRIVATE OUTCORE_VERSION="${PROJECT_VERSION}" OUTCORE_WITH_ZLIB)

# The command reads every compression of Parquet, whatever the options of the library are.
function(outcore_command_needs name header library)
  find_path(OUTCORE_${name}_INCLUDE_DIR ${header} REQUIRED)
  find_library(OUTCORE_${name}_LIBRARY ${library} REQUIRED)
  target_include_directories(outcore_command SYSTEM PRIVATE ${OUTCORE_${name}_INCLUDE_DIR})
  target_link_libraries(outcore_command PRIVATE ${OUTCORE_${name}_LIBRARY})
  target_compile_definitions(outcore_command PRIVATE OUTCORE_WITH_${name})
endfunction()
outcore_command_needs(ZSTD zstd.h zstd)
outcore_command_needs(LZ4 lz4.h lz4)
outcore_command_needs(SNAPPY snappy-c.h snappy)
outcore_command_needs(BROTLI brotli/decode.h brotlidec)

set_target_properties(outcore_command PROPERTIES
  OUTPUT_NAME outcore RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# It is what users run, so it is tested as they get it, whatever the other programs are built with.
target_compile_options(outcore_command PRIVATE $<$<CONFIG:Release>:-O3>)

# Reading query.hpp and compiling its operators take most of the time, so the files share that work.
# Two groups keep two cores busy.
set_target_properties(outcore_command PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(job.cpp script.cpp sql.cpp tables.cpp PROPERTIES UNITY_GROUP plans)
set_source_files_properties(lines.cpp json_extract.cpp json_input.cpp json_output.cpp main.cpp
  PROPERTIES UNITY_GROUP others)

# CLI11 runs for a millisecond, and takes several times as long to compile with -O3.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0)

if(OUTCORE_INSTALL)
  install(TARGETS outcore_command)
endif()
