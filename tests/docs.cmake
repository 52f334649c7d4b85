# outcore_test_page(<name> <file>... [HEADER_ONLY]) compiles and runs the C++ blocks of Markdown pages, in order, as
# one program. A block that starts with #include, struct or template goes at file scope. The others
# make up main(), which runs in an empty folder. Pages that need the same large headers share a
# program, in which each page has a scope of its own.
function(outcore_test_page name)
  set(pages ${ARGN})
  list(REMOVE_ITEM pages HEADER_ONLY)
  list(REMOVE_ITEM ARGN ${pages})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages})
  set(declarations "")
  set(statements "")

  foreach(page ${pages})
    file(READ ${page} rest)
    string(APPEND statements "{\n")
    string(FIND "${rest}" "```cpp\n" start)
    while(start GREATER_EQUAL 0)
      math(EXPR start "${start} + 7")
      string(SUBSTRING "${rest}" ${start} -1 rest)
      string(FIND "${rest}" "```" length)
      string(SUBSTRING "${rest}" 0 ${length} block)
      if(block MATCHES "^(#include|struct|template)")
        string(APPEND declarations "${block}\n")
      else()
        string(APPEND statements "${block}\n")
      endif()
      string(FIND "${rest}" "```cpp\n" start)
    endwhile()
    string(APPEND statements "}\n")
  endforeach()

  if(NOT declarations MATCHES "int main")
    string(APPEND declarations "int main() {\n${statements}}\n")
  endif()
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "@declarations@" @ONLY)
  outcore_add_program(${name} ${ARGN} ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  target_compile_options(${name} PRIVATE -UNDEBUG -O0)

  add_test(NAME "docs: ${name}" COMMAND sh -c
    [[work=$(mktemp -d) && trap 'rm -r "$work"' EXIT && cd "$work" && "$0" "$@"]]
    ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${name}>)
endfunction()
