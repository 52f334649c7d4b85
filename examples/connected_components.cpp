// Counts the connected components of a graph that is larger than memory, by sorts and joins.
//
//   connected_components [VERTICES [COMPONENTS]]
//
// Each round contracts the graph. Every vertex tosses a coin, and each that shows tails moves into
// a neighbour that shows heads, if it has one. A join renames the ends of the edges, and a sort
// drops those that have become equal. A round removes a quarter or more of the vertices that still
// have an edge, on average, and each removed vertex is one component less.
#include <algorithm>
#include <cstdint>
#include <iostream>
#include <outcore/outcore.hpp>
#include <ranges>
#include <string>

namespace oc = outcore;
using namespace oc::literals;

struct Edge {
  std::uint64_t from, to;
};

// A hash stands in for the coin, so that the tosses need not be stored.
static std::uint64_t mix(std::uint64_t value) {
  value = (value ^ (value >> 31U)) * 0x9E37'79B9'7F4A'7C15;
  return (value ^ (value >> 29U)) * 0xBF58'476D'1CE4'E5B9 >> 32U;
}

// Vertex v belongs to component v % components, and has two edges to earlier vertices of it.
static oc::stream<Edge> make_graph(oc::context& ctx, std::uint64_t vertices,
                                   std::uint64_t components) {
  return oc::transform(
      ctx, std::views::iota(2 * components, 2 * vertices), [=](std::uint64_t index) {
        const std::uint64_t vertex = index / 2;
        return Edge{vertex, vertex - (components * (1 + (mix(index) % (vertex / components))))};
      });
}

// For each vertex that moves in this round, the edge to the neighbour that it moves into.
static oc::stream<Edge> choose_moves(oc::context& ctx, const oc::run<Edge>& edges,
                                     std::uint64_t round) {
  const auto is_heads = [=](std::uint64_t vertex) { return mix(mix(vertex) + round) % 2 == 0; };
  const auto mixed = oc::filter(
      ctx, edges, [=](const Edge& edge) { return is_heads(edge.from) != is_heads(edge.to); });
  const auto from_tails = oc::transform(ctx, mixed, [=](const Edge& edge) {
    return is_heads(edge.to) ? edge : Edge{edge.to, edge.from};
  });
  return oc::distinct(ctx, from_tails, oc::by(&Edge::from));
}

// Renames the start of each edge, and turns the edge round. Doing this twice renames both ends.
static oc::stream<Edge> rename_and_turn(oc::context& ctx, const oc::stream<Edge>& edges,
                                        const oc::run<Edge>& moves) {
  const auto pairs = oc::join(ctx, edges, moves, oc::on(&Edge::from, &Edge::from), oc::left_outer);
  return oc::transform(ctx, pairs, [](const auto& pair) {
    return Edge{pair.left.to, pair.right ? pair.right->to : pair.left.from};
  });
}

static oc::stream<Edge> contract(oc::context& ctx, const oc::run<Edge>& edges,
                                 const oc::run<Edge>& moves) {
  const auto renamed =
      rename_and_turn(ctx, rename_and_turn(ctx, oc::as_stream(ctx, edges), moves), moves);
  const auto no_loops =
      oc::filter(ctx, renamed, [](const Edge& edge) { return edge.from != edge.to; });
  return oc::distinct(ctx, no_loops, oc::by(&Edge::from, &Edge::to));
}

int main(int argc, char** argv) try {
  const std::uint64_t vertices = argc > 1 ? std::stoull(argv[1]) : 2'000'000;
  const std::uint64_t planted =
      std::min(vertices, std::max<std::uint64_t>(1, argc > 2 ? std::stoull(argv[2]) : 1000));
  oc::context ctx({.memory = 4_MiB});

  std::uint64_t components = vertices;
  std::uint64_t rounds = 0;
  for (auto edges = oc::materialize(ctx, make_graph(ctx, vertices, planted)); !edges.empty();) {
    const oc::run<Edge> moves = oc::materialize(ctx, choose_moves(ctx, edges, rounds++));
    components -= moves.size();
    edges = oc::materialize(ctx, contract(ctx, edges, moves));
  }
  std::cout << components << " components, found in " << rounds << " rounds\n";
  return components == planted ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << "connected_components: " << error.what() << '\n';
  return 1;
}
