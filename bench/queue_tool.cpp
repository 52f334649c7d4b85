// Runs the priority queue workloads of queue_jobs.hpp, with outcore or with std::priority_queue.

#include <iostream>
#include <outcore/containers.hpp>
#include <queue>
#include <string>
#include <vector>

#include "queue_jobs.hpp"
#include "settings.hpp"

namespace {

namespace oc = outcore;
using bench::key_value;

constexpr const char* usage = R"(usage:
  queue_tool WORKLOAD SCALE SETTINGS
  queue_tool WORKLOAD SCALE std

workloads: queue-fill queue-wiggle queue-forward, and the same as queue-small-fill and so on
)";

struct is_later {
  bool operator()(const key_value& left, const key_value& right) const {
    return left.key > right.key;
  }
};

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> args(argv + 1, argv + argc);
  if (args.size() == 3 && args[2] == "std") {
    std::priority_queue<key_value, std::vector<key_value>, is_later> queue;
    bench::run_queue(queue, args[0], bench::queue_size(args[0], args[1]));
  } else if (args.size() >= 5) {
    oc::context ctx(bench::settings_in(args, 2));
    auto queue = oc::make_priority_queue<key_value>(ctx, oc::by(&key_value::key));
    bench::run_queue(queue, args[0], bench::queue_size(args[0], args[1]));
    bench::report_costs(ctx);
  } else {
    std::cerr << usage << bench::settings_usage;
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << "queue_tool: " << error.what() << '\n';
  return 1;
}
