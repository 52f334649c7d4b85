// Files and temporary storage: raw and line files, page files and runs.
#pragma once

#include <outcore/io/context.hpp>
#include <outcore/io/line_file.hpp>
#include <outcore/io/raw_file.hpp>
#include <outcore/storage/page_file.hpp>
#include <outcore/storage/run.hpp>
#include <outcore/storage/run_writer.hpp>
