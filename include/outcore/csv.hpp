// Delimited text in and out.
#pragma once

#include <outcore/csv/reader.hpp>
#include <outcore/csv/writer.hpp>
