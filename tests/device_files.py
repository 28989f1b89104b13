"""One small chip in each format that we read."""

import json

import networkx as nx

RING = [(0, 1), (1, 2), (2, 3), (0, 3)]
SQUARE = [("0_0", "0_1"), ("0_1", "1_1"), ("1_0", "1_1"), ("0_0", "1_0")]


def rigetti(edges, live):
    return {
        "architecture": {
            "nodes": [{"node_id": node} for node in range(4)],
            "edges": [{"node_ids": edge} for edge in edges],
        },
        "instructions": [
            {"name": "RX", "sites": [{"node_ids": [node]} for node in range(4)]},
            {"name": "CZ", "sites": [{"node_ids": edge} for edge in live[:3]]},
            {"name": "XY", "sites": [{"node_ids": edge} for edge in live[1:]]},
        ],
    }


FILES = {
    "ours": json.dumps({"name": "ring", "couplers": RING}, indent=1),
    "ibm one way": json.dumps({"n_qubits": 4, "coupling_map": RING}, indent=1),
    "ibm both ways": json.dumps({"n_qubits": 4, "coupling_map": RING + [e[::-1] for e in RING]}),
    "rigetti": json.dumps(rigetti([*RING, (0, 2)], RING)),
    "node-link": json.dumps(nx.node_link_data(nx.Graph(RING), edges="edges")),
    "older node-link": json.dumps(nx.node_link_data(nx.Graph(RING), edges="links")),
    "json list": "# pairs\n" + json.dumps(RING, indent=1),
    "mqt": "4\n0 1\n1 0\n1 2\n2 1\n2 3\n3 2\n0 3\n3 0\n",
    "plain": "# a ring\n\n0 1\n1 2  # café\n2 3\n3 0",
    "networkx": "\n".join(nx.generate_edgelist(nx.Graph([(*e, {"w": 1, "c": 2}) for e in RING]))),
    "csv": "Source,Target\n0,1\n1,2\n,\n2,3\n3,0\n",
    "title": "Couplers of café 2\n\nq1;q2\n0;1\n1;2\n2;3\n3;0\n",
    "tabs": "Qubit 1\tQubit 2\terror\n0\t1\t0.01\n1\t2\t0.02\n2\t3\t0.1\n3\t0\t0.01\n",
    "excel": 'sep=;\n"from";"to";"error"\n"0";"1";"0,01"\n"1";"2";"0,5"\n'
    '"2";"3";"0,1"\n"3";"0";"0,2"\n',
    "decimal commas": "a;b;error\n0;1;0,01\n1;2;0,5\n2;3;0,1\n3;0;1\n",
    "pandas": ",source,target\n0,0,1\n1,1,2\n2,2,3\n3,3,0\n",
    "fenced": "```csv\n0, 1\n1, 2\n2, 3\n3, 0\n```\n",
    "indented table": ",from,to,note\n,0,1\n,1,2,a note\n,2,3,\n,3.0,0E+00\n",
    "numpy": "".join(f"{a:.18e} {b:.18e}\n" for a, b in RING),
    "arrows": "0 -> 1\n1 - 2\n2--3\n3-0\n",
    "vendor names": "Q0 Q1\nQ1 Q2\nq2 q3\nQ3 Q0\n",
}
GRID_FILES = {
    "proto": "".join(f'valid_qubits: "{r}_{c}"\n' for r in (0, 1) for c in (0, 1))
    + 'valid_targets {\n name: "2_qubit_targets"\n target_ordering: SYMMETRIC\n'
    + "".join(f' targets {{ ids: "{a}" ids: "{b}" }}\n' for a, b in SQUARE)
    + "}\n",
    "underscores": "\n".join(f"{a},{b}" for a, b in SQUARE),
    "commas": "\n".join(f"{a} {b}".replace("_", ",") for a, b in SQUARE),
    "quoted": "\n".join(f'"{a}","{b}"'.replace("_", ",") for a, b in SQUARE),
    "cirq": "\n".join(f"q({a}), q({b})".replace("_", ", ") for a, b in SQUARE),
    "node-link": json.dumps(nx.node_link_data(nx.grid_2d_graph(2, 2), edges="edges")),
}
