"""Amplitudes of a PEPS by quimb's boundary contraction: ln|psi|, the phase and milliseconds for each."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import quimb.tensor as qtn

problem = json.loads(Path(sys.argv[1]).read_text())
side = problem["side"]
arrays = [np.array(own["data"], float).view(complex).reshape(own["shape"]) for own in problem["tensors"]]


def network(states):
    tensors = []
    for site, state in enumerate(states):
        y, x = divmod(site, side)
        names = [f"h{x - 1},{y}", f"h{x},{y}", f"v{x},{y - 1}", f"v{x},{y}"]
        tensors.append(qtn.Tensor(arrays[site][state], names, [f"I{y},{x}", f"X{y}", f"Y{x}"]).squeeze())
    tags = {"site_tag_id": "I{},{}", "x_tag_id": "X{}", "y_tag_id": "Y{}"}
    return qtn.TensorNetwork(tensors).view_as(qtn.TensorNetwork2D, Lx=side, Ly=side, **tags)


def amplitude(states):
    whole = network(states)
    start = time.process_time()
    value = whole.contract_boundary(max_bond=problem["chi"])
    return [np.log(abs(value)), np.angle(value), 1000 * (time.process_time() - start)]


amplitude(problem["configurations"][0])  # Compiles, and finds the contraction paths.
print(json.dumps([amplitude(states) for states in problem["configurations"]]))
