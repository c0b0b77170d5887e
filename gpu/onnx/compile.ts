/** Turns tensor expressions into a float64 ONNX graph whose batch size is free. */
import { changingIn } from "../program/executor.js";
import type { Loop, Value } from "../program/expression.js";
import { Graph, type Value as Wire } from "./graph.js";

type Real = Wire<"float64">;

// prettier-ignore
const OPERATORS = {
  neg: "Neg", abs: "Abs", sqrt: "Sqrt", exp: "Exp", log: "Log", sin: "Sin", cos: "Cos", floor: "Floor", add: "Add",
  sub: "Sub", mul: "Mul", div: "Div", max: "Max", min: "Min", matmul: "MatMul",
} as const;

/** A graph or the body of a loop, with the values that it has computed. */
class Scope {
  private readonly wires = new Map<Value, Real>();
  private readonly loops = new Map<Loop, readonly Real[]>();

  /** @param own For a body: the values that change from step to step. The others are computed outside it. */
  constructor(
    private readonly graph: Graph,
    private readonly outer?: { readonly scope: Scope; readonly own: ReadonlySet<Value> },
  ) {}

  wire(value: Value): Real {
    if (this.outer && !this.outer.own.has(value)) return this.outer.scope.wire(value);
    const wire = this.wires.get(value) ?? this.emit(value);
    this.wires.set(value, wire);
    return wire;
  }

  private indices(value: Value): Wire<"int64"> {
    const { operation, shape } = value;
    return operation.kind === "constant"
      ? this.graph.constant("int64", operation.data, shape)
      : this.graph.cast(this.wire(value), "int64");
  }

  private truth(value: Value): Wire<"bool"> {
    const { kind } = value.operation;
    if (kind !== "less" && kind !== "equal") return this.graph.cast(this.wire(value), "bool");
    return this.graph.node(
      kind === "less" ? "Less" : "Equal",
      value.inputs.map((own) => this.wire(own)),
      ["bool"],
    )[0];
  }

  private emit(value: Value): Real {
    const { graph } = this;
    const { operation, inputs, shape } = value;
    const real = (operator: string, operands: readonly Wire[], attributes?: Parameters<Graph["node"]>[3]) =>
      graph.node(operator, operands, ["float64"], attributes)[0];
    const wires = (values = inputs) => values.map((own) => this.wire(own));
    switch (operation.kind) {
      case "input":
        return graph.input(operation.name, "float64", operation.batched ? ["batch", ...shape.slice(1)] : shape);
      case "constant":
        return graph.constant("float64", operation.data, shape);
      case "variable":
        throw new Error("A loop's variable is used outside it.");
      case "less":
      case "equal":
        return graph.cast(this.truth(value), "float64");
      case "where":
        return real("Where", [this.truth(inputs[0]), ...wires(inputs.slice(1))]);
      case "reshape":
        return real("Reshape", [
          ...wires(),
          graph.constant(
            "int64",
            shape.map((length, axis) => (axis === 0 ? -1 : length)),
          ),
        ]);
      case "sum":
      case "largest":
        return real(
          operation.kind === "sum" ? "ReduceSum" : "ReduceMax",
          [...wires(), graph.constant("int64", [operation.axis])],
          { keepdims: 0 },
        );
      case "argmax":
        return graph.cast(
          graph.node("ArgMax", wires(), ["int64"], { axis: operation.axis, keepdims: 0 })[0],
          "float64",
        );
      case "concat":
        return real("Concat", wires(), { axis: operation.axis });
      case "take":
      case "takeAlong":
        return real(
          operation.kind === "take" ? "Gather" : "GatherElements",
          [this.wire(inputs[0]), this.indices(inputs[1])],
          { axis: operation.axis },
        );
      case "transpose":
        return real("Transpose", wires(), { perm: operation.order });
      case "loop":
        return this.loop(operation.loop)[operation.slot];
      default:
        return real(OPERATORS[operation.kind], wires());
    }
  }

  private loop(loop: Loop): readonly Real[] {
    const known = this.loops.get(loop);
    if (known) return known;
    const own = changingIn(loop);
    const start = loop.start.map((value) => this.wire(value));
    const results = this.graph.loop(this.graph.constant("int64", loop.count), start, (body, state, index) => {
      const scope = new Scope(body, { scope: this, own });
      scope.wires.set(loop.index, body.cast(index, "float64"));
      loop.state.forEach((value, slot) => scope.wires.set(value, state[slot]));
      return loop.next.map((value) => scope.wire(value));
    });
    this.loops.set(loop, results);
    return results;
  }
}

export function compileGraph(name: string, outputs: Readonly<Record<string, Value>>): Graph {
  const graph = new Graph(name);
  const scope = new Scope(graph);
  for (const [key, value] of Object.entries(outputs))
    graph.output(key, scope.wire(value), ["batch", ...value.shape.slice(1)]);
  return graph;
}
