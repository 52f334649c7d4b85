# Defines outcore::compiled. It serves both the source tree and the installed package: the library is
# built by the project that links it, with that project's compiler and flags, and only if it does.
function(outcore_add_compiled_target include_dir)
  if(TARGET outcore::compiled)
    return()
  endif()
  add_library(outcore_compiled STATIC EXCLUDE_FROM_ALL ${include_dir}/outcore/compiled.cpp)
  add_library(outcore::compiled ALIAS outcore_compiled)
  target_link_libraries(outcore_compiled PUBLIC outcore::outcore)
  target_compile_definitions(outcore_compiled INTERFACE OUTCORE_COMPILED)
  set_target_properties(outcore_compiled PROPERTIES
    POSITION_INDEPENDENT_CODE ON EXPORT_COMPILE_COMMANDS OFF)
endfunction()
