# Defines outcore_command_dependencies, or stops with one message that names all that is missing.
add_library(outcore_command_dependencies INTERFACE)
set(missing_names "")
set(missing_packages "")

macro(outcore_command_lacks name package)
  list(APPEND missing_names "${name}")
  list(APPEND missing_packages ${package})
endmacro()

# outcore_command_package(<name in the message> <Debian's package> <target> <find_package's arguments>...)
macro(outcore_command_package name package target)
  find_package(${ARGN} QUIET)
  if(TARGET ${target})
    target_link_libraries(outcore_command_dependencies INTERFACE ${target})
  else()
    outcore_command_lacks("${name}" ${package})
  endif()
endmacro()

# For a library that has no CMake package on every system.
macro(outcore_command_library name package variable header library)
  find_path(OUTCORE_${variable}_INCLUDE_DIR ${header})
  find_library(OUTCORE_${variable}_LIBRARY ${library})
  if(OUTCORE_${variable}_INCLUDE_DIR AND OUTCORE_${variable}_LIBRARY)
    target_include_directories(outcore_command_dependencies SYSTEM INTERFACE ${OUTCORE_${variable}_INCLUDE_DIR})
    target_link_libraries(outcore_command_dependencies INTERFACE ${OUTCORE_${variable}_LIBRARY})
  else()
    outcore_command_lacks("${name}" ${package})
  endif()
endmacro()

outcore_command_package("CLI11 2.1 or later" libcli11-dev CLI11::CLI11 CLI11 2.1)
outcore_command_package(simdjson libsimdjson-dev simdjson::simdjson simdjson)
outcore_command_package(iconv libc6-dev Iconv::Iconv Iconv)
outcore_command_package(liblzma liblzma-dev LibLZMA::LibLZMA LibLZMA)
outcore_command_package(libbz2 libbz2-dev BZip2::BZip2 BZip2)
outcore_command_library(libedit libedit-dev LIBEDIT histedit.h edit)

# The command reads every compression of Parquet, whatever the options of the library are.
outcore_command_library(zlib zlib1g-dev ZLIB zlib.h z)
outcore_command_library(Zstandard libzstd-dev ZSTD zstd.h zstd)
outcore_command_library(LZ4 liblz4-dev LZ4 lz4.h lz4)
outcore_command_library(Snappy libsnappy-dev SNAPPY snappy-c.h snappy)
outcore_command_library(Brotli libbrotli-dev BROTLI brotli/decode.h brotlidec)
target_compile_definitions(outcore_command_dependencies INTERFACE
  OUTCORE_WITH_ZLIB OUTCORE_WITH_ZSTD OUTCORE_WITH_LZ4 OUTCORE_WITH_SNAPPY OUTCORE_WITH_BROTLI)

# Newer versions of RE2 need Abseil, which pkg-config knows. Its flags are left out, because they may
# choose an older standard.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(OUTCORE_RE2 QUIET re2)
else()
  outcore_command_lacks(pkg-config pkg-config)
endif()
if(OUTCORE_RE2_FOUND)
  target_include_directories(outcore_command_dependencies SYSTEM INTERFACE ${OUTCORE_RE2_INCLUDE_DIRS})
  target_link_libraries(outcore_command_dependencies INTERFACE ${OUTCORE_RE2_LINK_LIBRARIES})

  # RE2 takes a std::string, so it links only with the standard library that it was built for.
  include(CheckCXXSourceCompiles)
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_REQUIRED_INCLUDES ${OUTCORE_RE2_INCLUDE_DIRS})
  set(CMAKE_REQUIRED_LIBRARIES ${OUTCORE_RE2_LINK_LIBRARIES})
  check_cxx_source_compiles("#include <re2/re2.h>\nint main() { return !RE2(std::string()).ok(); }" OUTCORE_RE2_LINKS)
  if(NOT OUTCORE_RE2_LINKS)
    unset(OUTCORE_RE2_LINKS CACHE)
    message(FATAL_ERROR "The outcore command cannot link the RE2 in ${OUTCORE_RE2_LIBDIR}. Use the C++ standard library "
                        "that RE2 was built with, which on Debian is libstdc++, or pass -DOUTCORE_BUILD_COMMAND=OFF.")
  endif()
else()
  outcore_command_lacks(RE2 libre2-dev)
endif()

if(missing_names)
  list(JOIN missing_names ", " names)
  list(JOIN missing_packages " " packages)
  message(FATAL_ERROR "The outcore command lacks: ${names}. On Debian or Ubuntu, run\n"
                      "  apt-get install ${packages}\n"
                      "The library needs none of these. To leave the command out, pass -DOUTCORE_BUILD_COMMAND=OFF.")
endif()
