"""Runs and makes .onnx files with nothing of qmcbridge."""

import json
import sys

import numpy as np
import onnx
import onnxruntime
from onnx import TensorProto, helper, numpy_helper


def run(path, walkers):
    onnx.checker.check_model(path, full_check=True)
    session = onnxruntime.InferenceSession(path)
    values = session.run(None, {session.get_inputs()[0].name: np.array(json.loads(walkers), float)})
    print(json.dumps({output.name: value.tolist() for output, value in zip(session.get_outputs(), values, strict=True)}))


def linear(path, kind, width, weights):
    """ln ψ = x·weights"""
    dtype = np.dtype(kind)
    matrix = np.array(json.loads(weights), dtype)
    element = TensorProto.DOUBLE if kind == "float64" else TensorProto.FLOAT
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["x", "w"], ["log_psi"])],
        "linear",
        [helper.make_tensor_value_info("x", element, ["batch", int(width)])],
        [helper.make_tensor_value_info("log_psi", element, ["batch", matrix.shape[1]])],
        [numpy_helper.from_array(matrix, "w")],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)


{"run": run, "linear": linear}[sys.argv[1]](*sys.argv[2:])
