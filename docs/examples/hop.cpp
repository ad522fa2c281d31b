// Hop: a local estimate of the effective resistance, as an example of a program that bisper-run can time.
//
// It keeps the nodes within `layers` hops of s or t, shorts all other nodes into one ground, and solves that small
// network by conjugate gradients. Shorting nodes can only lower a resistance (Rayleigh's monotonicity law), so the
// estimate rises to R(s, t) as the layers grow.
//
// Build:  c++ -O3 -std=c++17 -o hop hop.cpp
// Run:    ./hop GRAPH --layers 2

#include <chrono>
#include <cinttypes>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <vector>

using Clock = std::chrono::steady_clock;
using Node = std::uint32_t;
using Vector = std::vector<double>;

struct Arc {
    Node head;
    double conductance;
};
using Graph = std::vector<std::vector<Arc>>;

// Standard output is only for the protocol. The harness keeps standard error in logs/, and shows its end after a crash.
[[noreturn]] void fail(const char *message) {
    std::fprintf(stderr, "hop: %s\n", message);
    std::exit(1);
}

double seconds_since(Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); }

// The first line is "n m". Each further line is "u v", or "u v conductance" if the graph is weighted.
Graph read_graph(const char *path) {
    std::FILE *file = std::fopen(path, "r");
    char line[128];
    std::size_t nodes, edges;
    if (!file || !std::fgets(line, sizeof line, file) || std::sscanf(line, "%zu %zu", &nodes, &edges) != 2)
        fail("cannot read the graph");
    Graph graph(nodes);
    for (std::size_t edge = 0; edge < edges; ++edge) {
        Node u, v;
        double conductance = 1;
        if (!std::fgets(line, sizeof line, file) || std::sscanf(line, "%u %u %lf", &u, &v, &conductance) < 2)
            fail("the graph has too few edges");
        graph.at(u).push_back({v, conductance});
        graph.at(v).push_back({u, conductance});
    }
    std::fclose(file);
    return graph;
}

class Hop {
  public:
    // The index holds each node's weighted degree and its connected component.
    Hop(const Graph &graph, int layers)
        : graph(graph), layers(layers), degree(graph.size()), component(graph.size(), none), place(graph.size(), none) {
        for (Node root = 0; root < graph.size(); ++root) {
            for (const Arc &arc : graph[root]) degree[root] += arc.conductance;
            if (component[root] != none) continue;
            component[root] = root;
            for (std::vector<Node> stack{root}; !stack.empty();) {
                Node node = stack.back();
                stack.pop_back();
                for (const Arc &arc : graph[node])
                    if (component[arc.head] == none) component[arc.head] = root, stack.push_back(arc.head);
            }
        }
    }

    std::size_t index_bytes() const { return graph.size() * (sizeof(double) + sizeof(Node)); }

    double resistance(Node s, Node t) {
        if (s == t) return 0;
        if (component.at(s) != component.at(t)) return INFINITY;
        collect_ball(s, t);
        return solve();
    }

  private:
    static constexpr Node none = UINT32_MAX;
    const Graph &graph;
    int layers;
    Vector degree;
    std::vector<Node> component, place, ball;  // place[ball[i]] is i, and s and t have the places 0 and 1
    std::vector<std::size_t> offsets;          // the arcs within the ball, in compressed sparse rows
    std::vector<Arc> arcs;

    void collect_ball(Node s, Node t) {
        ball = {s, t};
        place[s] = 0, place[t] = 1;
        std::size_t next = 0;
        for (int layer = 0; layer < layers && next < ball.size(); ++layer)
            for (std::size_t end = ball.size(); next < end; ++next)
                for (const Arc &arc : graph[ball[next]])
                    if (place[arc.head] == none) place[arc.head] = ball.size(), ball.push_back(arc.head);
        offsets = {0};
        arcs.clear();
        for (Node node : ball) {
            for (const Arc &arc : graph[node])
                if (place[arc.head] != none) arcs.push_back({place[arc.head], arc.conductance});
            offsets.push_back(arcs.size());
        }
        for (Node node : ball) place[node] = none;
    }

    // Conjugate gradients with the degrees as preconditioner. Each step adds a positive term to b' L^-1 b.
    double solve() const {
        std::size_t size = ball.size();
        Vector residual(size), direction(size), product(size);
        residual[0] = 1, residual[1] = -1;
        double first = 1 / degree[ball[0]] + 1 / degree[ball[1]], norm = first, beta = 0, total = 0;
        for (std::size_t step = 0; step < 10 * size && norm > 1e-10 * first; ++step) {
            for (std::size_t i = 0; i < size; ++i) direction[i] = residual[i] / degree[ball[i]] + beta * direction[i];
            for (std::size_t i = 0; i < size; ++i) {
                double sum = degree[ball[i]] * direction[i];
                for (std::size_t k = offsets[i]; k < offsets[i + 1]; ++k)
                    sum -= arcs[k].conductance * direction[arcs[k].head];
                product[i] = sum;
            }
            double alpha = norm / std::inner_product(direction.begin(), direction.end(), product.begin(), 0.0);
            double next_norm = 0;
            for (std::size_t i = 0; i < size; ++i) {
                residual[i] -= alpha * product[i];
                next_norm += residual[i] * residual[i] / degree[ball[i]];
            }
            total += alpha * norm;
            beta = next_norm / norm;
            norm = next_norm;
        }
        return total;
    }
};

int main(int argc, char **argv) {
    if (argc != 4 || std::strcmp(argv[2], "--layers") != 0) fail("usage: hop GRAPH --layers N");
    Graph graph = read_graph(argv[1]);

    Clock::time_point start = Clock::now();
    Hop hop(graph, std::atoi(argv[3]));
    std::printf("ready %.9f %zu\n", seconds_since(start), hop.index_bytes());
    std::fflush(stdout);  // The harness waits for each line, so each must be flushed.

    // Hop is deterministic. A method that samples must draw all its randomness from the query's seed.
    Node s, t;
    std::uint64_t seed;
    while (std::scanf("%u %u %" SCNu64, &s, &t, &seed) == 3) {
        start = Clock::now();
        double value = hop.resistance(s, t);
        std::printf("%.17g %.9f\n", value, seconds_since(start));
        std::fflush(stdout);
    }
}
