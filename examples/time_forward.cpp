// Time-forward processing: finds the longest path in a DAG that is larger than memory.
//
//   time_forward [VERTICES]
//
// The vertices are numbered in topological order, and visited in that order. A vertex needs the
// results of its predecessors, which would take a random read each. Instead each vertex sends its
// result along its edges, as messages that wait in a priority queue until their vertex is visited.
// The whole job costs about as much as sorting the edges.
#include <algorithm>
#include <cstdint>
#include <iostream>
#include <outcore/containers.hpp>
#include <outcore/sort.hpp>
#include <random>
#include <string>

namespace oc = outcore;
using namespace oc::literals;

struct Edge {
  std::uint32_t from, to, length;
};

struct Message {
  std::uint32_t to;
  std::uint32_t distance;
};

// Each vertex but the first has an edge of length 1 from the previous vertex, and three edges from
// random earlier vertices. No edge is longer than the difference between its vertices' numbers, so
// the longest path has the length `vertices - 1`.
static oc::stream<Edge> make_graph(oc::context& ctx, std::uint32_t vertices) {
  auto edges = oc::make_sorter<Edge>(ctx, oc::by(&Edge::from));
  std::mt19937_64 random(1);
  for (std::uint32_t to = 1; to < vertices; ++to) {
    edges.push({to - 1, to, 1});
    for (int count = 0; count < 3; ++count) {
      const auto from = static_cast<std::uint32_t>(random() % to);
      edges.push({from, to, (to - from) / 2});
    }
  }
  return edges.finish();
}

// `edges` are sorted by the vertex that they start from.
static std::uint32_t longest_path(oc::context& ctx, const oc::stream<Edge>& edges,
                                  std::uint32_t vertices) {
  auto messages = oc::make_priority_queue<Message>(ctx, oc::by(&Message::to));
  std::uint32_t longest = 0;
  auto edge = edges.begin();
  for (std::uint32_t vertex = 0; vertex < vertices; ++vertex) {
    std::uint32_t distance = 0;
    for (const Message& message : messages.pop_up_to(vertex)) {
      distance = std::max(distance, message.distance);
    }
    for (; edge != edges.end() && edge->from == vertex; ++edge) {
      messages.push({edge->to, distance + edge->length});
    }
    longest = std::max(longest, distance);
  }
  return longest;
}

int main(int argc, char** argv) try {
  const auto vertices =
      static_cast<std::uint32_t>(argc > 1 ? std::max(1UL, std::stoul(argv[1])) : 5'000'000);
  oc::context ctx({.memory = 2_MiB});
  const std::uint32_t longest = longest_path(ctx, make_graph(ctx, vertices), vertices);
  std::cout << "the longest path has length " << longest << "; "
            << ctx.stats().pages_written * ctx.page_size() / 1_MiB << " MiB were spilled\n";
  return longest + 1 == vertices ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << "time_forward: " << error.what() << '\n';
  return 1;
}
