"""A recipe for Conan 2. `conan create cmake/conan` packages the headers of the checkout that it lies in."""

import re
from pathlib import Path

from conan import ConanFile
from conan.errors import ConanInvalidConfiguration
from conan.tools.build import check_min_cppstd
from conan.tools.files import copy

# Each option, with the package that it needs.
COMPRESSIONS = {
    "with_lz4": "lz4/[>=1.9 <2]",
    "with_zstd": "zstd/[>=1.5 <2]",
    "with_zlib": "zlib/[>=1.2.11 <2]",
    "with_snappy": "snappy/[>=1.1 <2]",
    "with_brotli": "brotli/[>=1.0 <2]",
}


class Outcore(ConanFile):
    name = "outcore"
    description = "Sorts, joins and groups more data than fits in memory, in a budget that holds"
    license = "BSL-1.0"
    package_type = "header-library"
    settings = "os", "arch", "compiler", "build_type"
    options = {option: [True, False] for option in COMPRESSIONS}
    default_options = {option: False for option in COMPRESSIONS}
    no_copy_source = True

    @property
    def _checkout(self):
        return Path(self.recipe_folder).parent.parent

    @property
    def _compressions(self):
        return [option for option in COMPRESSIONS if self.options.get_safe(option)]

    def set_version(self):
        project = (self._checkout / "CMakeLists.txt").read_text()
        self.version = re.search(r"project\(outcore VERSION (\S+)", project)[1]

    def export_sources(self):
        for pattern in ("include/*", "LICENSE"):
            copy(self, pattern, self._checkout, self.export_sources_folder)

    def requirements(self):
        self.requires("boost/[>=1.74 <2]")
        self.requires("xxhash/[>=0.8 <1]")
        for option in self._compressions:
            self.requires(COMPRESSIONS[option])

    def validate(self):
        if self.settings.os == "Windows":
            raise ConanInvalidConfiguration("outcore needs a POSIX system")
        if self.settings.compiler.get_safe("cppstd"):
            check_min_cppstd(self, 20)

    def package_id(self):
        self.info.clear()

    def package(self):
        copy(self, "include/*", self.source_folder, self.package_folder)
        copy(self, "LICENSE", self.source_folder, Path(self.package_folder) / "licenses")

    def package_info(self):
        self.cpp_info.set_property("cmake_config_version_compat", "AnyNewerVersion")
        self.cpp_info.bindirs = []
        self.cpp_info.libdirs = []
        self.cpp_info.system_libs = ["pthread"]
        self.cpp_info.defines = [f"OUTCORE_{option.upper()}" for option in self._compressions]
