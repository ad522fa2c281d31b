"""What networkx asks of each backend whenever it is imported. So this module imports nothing."""

FUNCTIONS = (
    "resistance_distance",
    "effective_graph_resistance",
    "kemeny_constant",
    "current_flow_closeness_centrality",
    "current_flow_betweenness_centrality",
    "edge_current_flow_betweenness_centrality",
    "current_flow_betweenness_centrality_subset",
    "edge_current_flow_betweenness_centrality_subset",
    "approximate_current_flow_betweenness_centrality",
)


def backend_info() -> dict[str, object]:
    return {
        "backend_name": "bisper",
        "project": "bisper",
        "package": "bisper",
        "short_summary": "Effective resistance on large graphs, to six digits.",
        "functions": {name: {} for name in FUNCTIONS},
    }
