// The outcore command: sorts, joins and groups files that are larger than memory.
//
// This file sets up a job's context, prints its messages and chooses the exit status.
#include <fcntl.h>
#include <unistd.h>

#include <chrono>
#include <ctime>
#include <iomanip>
#include <iostream>
#include <memory>
#include <outcore/gzip.hpp>
#include <outcore/zstd.hpp>

#include "../peak_memory.hpp"
#include "bzip2_files.hpp"
#include "console.hpp"
#include "failure.hpp"
#include "interruption.hpp"
#include "job.hpp"
#include "lines.hpp"
#include "script.hpp"
#include "sql.hpp"
#include "startup_memory.hpp"
#include "text_files.hpp"
#include "xz_files.hpp"

namespace cli {
namespace {

namespace oc = outcore;

/// Opens /dev/null in place of each standard stream that was closed when the process started.
/// Otherwise the next file to be opened, by any library, would get that stream's descriptor.
/// /dev/null is opened for the opposite direction, so using the stream still fails.
void occupy_closed_streams() {
  for (const int number : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(number, F_GETFD) < 0) {
      ::open("/dev/null", number == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
  }
}

/// The part of all CPU time that more threads could not share. Call this on the context's thread.
double serial_share(const oc::statistics& stats) {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  const double caller =
      static_cast<double>(time.tv_sec) + (static_cast<double>(time.tv_nsec) / 1e9);
  const double serial = caller - stats.waiting_seconds + stats.sequential_seconds;
  return serial / (serial + stats.parallel_seconds);
}

void show_stats(const oc::context& ctx, std::uint64_t rows, std::chrono::duration<double> time) {
  const oc::statistics stats = ctx.stats();
  std::cerr << std::fixed << std::setprecision(1) << "rows written  " << rows << '\n'
            << "time          " << time.count() << " s on " << ctx.threads() << " thread(s)\n"
            << "peak memory   " << in_mib(stats.peak_memory) << " MiB of "
            << in_mib(ctx.options().memory) << " MiB; " << in_mib(peak_resident_bytes())
            << " MiB for the whole process\n"
            << "spilled       " << in_mib(stats.pages_written * ctx.page_size()) << " MiB; at most "
            << in_mib(stats.peak_temp_bytes) << " MiB at once\n"
            << "sorted runs   " << stats.runs << ", merged in " << stats.merge_passes
            << " pass(es)\n"
            << "serial share  " << std::setprecision(2) << serial_share(stats)
            << " of the CPU time\n";
}

/// Checks the budget and the temporary directories now, so that a mistake is not reported an hour
/// into the job.
void check_resources(const oc::context_options& resources) {
  if (resources.memory < oc::minimum_memory) {
    throw oc::usage_error("--memory: " + std::to_string(resources.memory) +
                          " bytes is less than the minimum, 64K; write a size such as 256M");
  }
  if (!resources.temp_dir.empty()) {
    resources.file_system->create_temporary(resources.temp_dir, {});
  }
  for (const std::filesystem::path& directory : resources.more_temp_dirs) {
    resources.file_system->create_temporary(directory, {});
  }
}

int run(request asked) {
  const auto start = std::chrono::steady_clock::now();
  interruption::install();
  console screen(asked.output == oc::standard_output);
  asked.values.on_warning = [&](const oc::csv::warning& said) {
    if (!is_settled(said, asked)) {
      screen.say(describe(said));
    }
  };
  asked.resources.stop_token = interruption::token{};
  asked.resources.on_progress = [&](const oc::progress& state) { screen.show(state); };

  try {
    const auto files = std::make_shared<text_files>(asked);
    asked.resources.file_system = files;
    asked.resources.compressed_files = {oc::gzip_files(), oc::zstd_files(), xz_files(),
                                        bzip2_files()};
    check_resources(asked.resources);
    oc::context ctx(asked.resources);
    const std::shared_ptr<void> attachment = files->attach(ctx);
    release_startup_memory();
    if (asked.command == command::run) {
      return run_script(ctx, asked, screen);
    }
    const std::uint64_t rows =
        asked.command == command::sql
            ? run_sql(ctx, asked, screen)
            : (asked.takes_lines ? run_on_lines(ctx, asked) : run_job(ctx, asked));
    screen.erase();
    if (asked.shows_stats && !asked.explains) {
      show_stats(ctx, rows, std::chrono::steady_clock::now() - start);
    }
    return 0;
  } catch (...) {
    const failure result = current_failure(asked);
    if (!result.message.empty()) {
      screen.say(result.message);
    }
    return result.status;
  }
}

}  // namespace
}  // namespace cli

int main(int argc, char** argv) try {
  cli::occupy_closed_streams();
  cli::map_code_in_small_pieces();
  const std::variant<cli::request, int> parsed = cli::parse_arguments(argc, argv);
  const int status = parsed.index() == 0 ? cli::run(std::get<0>(parsed)) : std::get<1>(parsed);
  cli::interruption::end_if_received();
  return status;
} catch (const std::exception& failure) {
  std::cerr << "outcore: " << failure.what() << '\n';
  return cli::status_failed;
}
