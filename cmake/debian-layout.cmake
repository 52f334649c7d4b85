# CPack runs this before it packs. For a Debian package, it puts files where and as Debian has them.
if(NOT CPACK_GENERATOR STREQUAL DEB)
  return()
endif()
set(share ${CPACK_TEMPORARY_DIRECTORY}${CPACK_PACKAGING_INSTALL_PREFIX}/share)

file(RENAME ${share}/doc/outcore/LICENSE ${share}/doc/outcore/copyright)
file(RENAME ${share}/doc/outcore/CHANGELOG.md ${share}/doc/outcore/changelog)
file(GLOB compressed ${share}/doc/outcore/changelog ${share}/man/man1/*)
execute_process(COMMAND gzip -9 --no-name ${compressed} COMMAND_ERROR_IS_FATAL ANY)

if(EXISTS ${share}/zsh/site-functions)
  file(RENAME ${share}/zsh/site-functions ${share}/zsh/vendor-completions)
endif()
