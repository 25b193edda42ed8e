from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import simlab


def test_statistics_equal_networkx():
    graph = nx.disjoint_union(nx.karate_club_graph(), nx.empty_graph(3))
    found = simlab.diagnose(graph, weights="none").statistics
    assert found["density"] == pytest.approx(nx.density(graph))
    assert found["intransitivity"] == pytest.approx(1 - nx.transitivity(graph))
    assert (found["isolates"], found["components"], found["largest_component"]) == (3, 4, 34)


def test_two_group_sizes_identify_only_without_fixed_effects():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(6))
    found = simlab.diagnose(graph, pd.DataFrame({"class": [1] * 4 + [2] * 6}), group="class")
    assert found.identified == {"none": True, "global": False, "local": False}
    assert "point identified from −0.99 to 0.99 in 0 of 2 networks" in found.findings[-1]


def test_the_command_draws(command):
    Path("e.csv").write_text("source,target\n1,2\n2,3\n3,4\n4,2\n")
    code, out, _ = command("diagnose", "--edges", "e.csv", "out=here")
    assert code == 0
    assert "Without fixed effects, the peer effect is identified." in out
    assert Path("here/figures/network.png").is_file()
