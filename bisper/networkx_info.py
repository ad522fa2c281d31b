"""What networkx asks of each backend whenever it is imported. So this module imports nothing."""

FUNCTIONS = (
    "resistance_distance",
    "effective_graph_resistance",
    "kemeny_constant",
    "current_flow_closeness_centrality",
)


def backend_info() -> dict[str, object]:
    return {
        "backend_name": "bisper",
        "project": "bisper",
        "package": "bisper",
        "short_summary": "Effective resistance on large graphs, to six digits.",
        "functions": {name: {} for name in FUNCTIONS},
    }
