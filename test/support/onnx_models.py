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
    print(
        json.dumps({output.name: value.tolist() for output, value in zip(session.get_outputs(), values, strict=True)})
    )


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


def variant(path, name):
    """ln ψ = 0.3·Σx over four spins, with one of the things that exporters do."""
    node = helper.make_node
    last, shape = {
        "symbolic": (
            [node("Shape", ["t"], ["s"]), node("Abs", ["s"], ["a"]), node("Reshape", ["t", "a"], ["y"])],
            ["y_dim_0", "y_dim_1"],
        ),
        "squeezed": ([node("Squeeze", ["t"], ["y"])], None),
        "external": ([node("Identity", ["t"], ["y"])], ["batch", 1]),
        "transposed": ([node("Transpose", ["t"], ["y"])], None),
        "batch-statistics": ([node("LogSoftmax", ["t"], ["y"], axis=0)], ["batch", 1]),
        "dropout": (
            [
                node("Constant", [], ["rate"], value=numpy_helper.from_array(np.float32(0.5))),
                node("Constant", [], ["training"], value=numpy_helper.from_array(np.array(True))),
                node("Dropout", ["t", "rate", "training"], ["y"], seed=1),
            ],
            ["batch", 1],
        ),
    }[name]
    graph = helper.make_graph(
        [node("MatMul", ["x", "w"], ["t"]), *last],
        name,
        [helper.make_tensor_value_info("x", TensorProto.DOUBLE, [None, 4])],
        [helper.make_tensor_value_info("y", TensorProto.DOUBLE, shape)],
        [numpy_helper.from_array(np.full((4, 1), 0.3), "w")],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, path, save_as_external_data=name == "external", location="weights.data", size_threshold=0)


def variants(folder, *names):
    for name in names:
        variant(f"{folder}/{name}.onnx", name)


{"run": run, "linear": linear, "variants": variants}[sys.argv[1]](*sys.argv[2:])
