// Selects where the bodies of the library's large non-template classes are compiled.
//
// Such a class has a header that states its contract, and an .ipp file with its bodies. By default
// the header includes that file and the bodies are inline, so there is nothing to link. The CMake
// target outcore::compiled defines OUTCORE_COMPILED. Programs then see only the contracts, and the
// bodies are compiled once, in compiled.cpp.
#pragma once

#if defined(OUTCORE_COMPILING_BODIES)
#define OUTCORE_HAS_BODIES 1
#define OUTCORE_INLINE
#elif defined(OUTCORE_COMPILED)
#define OUTCORE_HAS_BODIES 0
#else
#define OUTCORE_HAS_BODIES 1
#define OUTCORE_INLINE inline
#endif
