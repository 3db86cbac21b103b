"""Small pictures of graphs side by side, which illustrate the chapters."""

import matplotlib.pyplot as plt
import networkx as nx

SHARED, FIRST, OTHER = "0.55", "#0072B2", "#D55E00"  # an edge of every panel, of the first, or only of later ones


def sketch(places: dict[str, tuple[float, float]], panels: dict[str, str]) -> None:
    """Draw one graph under each title. "ab bc" is a → b → c."""
    _, axes = plt.subplots(1, len(panels), figsize=(2.3 * len(panels), 2.0), dpi=80, layout="constrained")
    listed = [set(edges.split()) for edges in panels.values()]
    colour_of = dict.fromkeys(listed[0], FIRST) | dict.fromkeys(set.intersection(*listed), SHARED)
    for ax, (title, edges) in zip(axes, panels.items(), strict=True):
        graph = nx.empty_graph(places, nx.DiGraph)
        graph.add_edges_from(map(tuple, edges.split()))
        colours = [colour_of.get(tail + head, OTHER) for tail, head in graph.edges]
        nx.draw(graph, places, ax, with_labels=True, node_color="#DCEBF5", edge_color=colours, width=1.6, arrowsize=14)
        ax.set_title(title, fontsize=11)
        ax.margins(0.15)
