/** Builds ONNX models on the official schema. Operators and attributes have the names of the ONNX specification. */
import { create, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import {
  AttributeProto_AttributeType as AttributeType,
  type AttributeProtoSchema,
  type GraphProtoSchema,
  ModelProtoSchema,
  type NodeProtoSchema,
  TensorProto_DataType as DataType,
  type TensorProtoSchema,
  type ValueInfoProtoSchema,
} from "onnx-buf";
import { elementCount } from "../../src/linalg/tensor.js";

const OPSET = 18;
/** The oldest that has this operator set, so that older runtimes load our models too. */
const IR_VERSION = 8n;

const TYPES = {
  float64: { code: DataType.DOUBLE, encode: (values: ArrayLike<number>) => Float64Array.from(values) },
  float32: { code: DataType.FLOAT, encode: (values: ArrayLike<number>) => Float32Array.from(values) },
  int64: {
    code: DataType.INT64,
    encode: (values: ArrayLike<number>) => BigInt64Array.from(Array.from(values), BigInt),
  },
  int32: { code: DataType.INT32, encode: (values: ArrayLike<number>) => Int32Array.from(values) },
  bool: { code: DataType.BOOL, encode: (values: ArrayLike<number>) => Uint8Array.from(values) },
} as const;

export type ElementType = keyof typeof TYPES;
/** A name stands for a length that is known only when the model runs. */
export type Shape = readonly (number | string)[];

export interface Value<T extends ElementType = ElementType> {
  readonly name: string;
  readonly type: T;
}

/** Plain numbers are integers. Real attributes are float32 in ONNX, so exact factors belong in constants. */
export type Attribute = number | readonly number[] | string | { readonly float: number } | Graph;
type Attributes = Readonly<Record<string, Attribute>>;
/** `undefined` leaves an optional input out. */
type Inputs = readonly (Value | undefined)[];
type Values<T extends readonly ElementType[]> = { -readonly [K in keyof T]: Value<T[K]> };

function describe({ name, type }: Value, shape: Shape | undefined): MessageInitShape<typeof ValueInfoProtoSchema> {
  const dim = shape?.map((length) => ({
    value:
      typeof length === "string"
        ? ({ case: "dimParam", value: length } as const)
        : ({ case: "dimValue", value: BigInt(length) } as const),
  }));
  return {
    name,
    type: { value: { case: "tensorType", value: { elemType: TYPES[type].code, shape: dim && { dim } } } },
  };
}

export class Graph {
  private readonly nodes: MessageInitShape<typeof NodeProtoSchema>[] = [];
  private readonly constants: MessageInitShape<typeof TensorProtoSchema>[] = [];
  private readonly inputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly outputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];

  /** @param counter Shared with subgraphs, which see the values around them and so need other names. */
  constructor(
    readonly name: string,
    private readonly counter = { next: 0 },
  ) {}

  input<T extends ElementType>(name: string, type: T, shape: Shape): Value<T> {
    this.inputs.push(describe({ name, type }, shape));
    return { name, type };
  }

  output(name: string, value: Value, shape: Shape): void {
    this.addOutput({ name, type: value.type }, value, shape);
  }

  /** A scalar for a number, and otherwise a vector unless a shape is given. */
  constant<T extends ElementType>(type: T, values: number | ArrayLike<number>, shape?: readonly number[]): Value<T> {
    const data = TYPES[type].encode(typeof values === "number" ? [values] : values);
    const dims = shape ?? (typeof values === "number" ? [] : [data.length]);
    if (elementCount(dims) !== data.length) throw new Error(`${data.length} values do not fill [${dims.join(", ")}].`);
    const value = this.fresh("constant", type);
    this.constants.push({
      name: value.name,
      dataType: TYPES[type].code,
      dims: dims.map(BigInt),
      rawData: new Uint8Array(data.buffer),
    });
    return value;
  }

  /** An operator whose one output has the type of its first input. */
  op<T extends ElementType>(
    operator: string,
    inputs: readonly [Value<T>, ...Inputs],
    attributes?: Attributes,
  ): Value<T> {
    return this.node(operator, inputs, [inputs[0].type], attributes)[0];
  }

  /** Any operator, given the types of its outputs. */
  node<const T extends readonly ElementType[]>(
    operator: string,
    inputs: Inputs,
    types: T,
    attributes: Attributes = {},
  ): Values<T> {
    const outputs = types.map((type) => this.fresh(operator, type));
    this.nodes.push({
      opType: operator,
      input: inputs.map((input) => input?.name ?? ""),
      output: outputs.map(({ name }) => name),
      attribute: Object.entries(attributes).map(([name, value]) => ({ name, ...Graph.encode(value) })),
    });
    return outputs as Values<T>;
  }

  cast<T extends ElementType>(value: Value, type: T): Value<T> {
    return this.node("Cast", [value], [type], { to: TYPES[type].code })[0];
  }

  /** Runs `step` `count` times on the state. It builds in `body`, and may use the values of this graph. */
  loop<const S extends readonly Value[]>(
    count: Value<"int64">,
    start: S,
    step: (body: Graph, state: S, index: Value<"int64">) => S,
  ): S {
    const body = new Graph(`body_${this.counter.next++}`, this.counter);
    const [index, goOn] = [body.fresh("index", "int64"), body.fresh("goOn", "bool")];
    const state = start.map(({ type }) => body.fresh("state", type));
    body.inputs.push(describe(index, []), describe(goOn, []), ...state.map((value) => describe(value, undefined)));
    for (const value of [goOn, ...step(body, state as readonly Value[] as S, index)]) {
      body.addOutput(body.fresh("next", value.type), value, undefined);
    }
    const types = start.map(({ type }) => type);
    return this.node("Loop", [count, undefined, ...start], types, { body }) as readonly Value[] as S;
  }

  /** The bytes of an .onnx file. */
  serialise(): Uint8Array {
    const model = {
      irVersion: IR_VERSION,
      opsetImport: [{ domain: "", version: BigInt(OPSET) }],
      producerName: "qmcbridge",
    };
    return toBinary(ModelProtoSchema, create(ModelProtoSchema, { ...model, graph: this.message() }));
  }

  private addOutput(output: Value, value: Value, shape: Shape | undefined): void {
    this.nodes.push({ opType: "Identity", input: [value.name], output: [output.name] });
    this.outputs.push(describe(output, shape));
  }

  private fresh<T extends ElementType>(stem: string, type: T): Value<T> {
    return { name: `_${stem}_${this.counter.next++}`, type };
  }

  private message(): MessageInitShape<typeof GraphProtoSchema> {
    return { name: this.name, node: this.nodes, initializer: this.constants, input: this.inputs, output: this.outputs };
  }

  private static encode(
    value: Attribute,
  ): Omit<MessageInitShape<typeof AttributeProtoSchema>, "$typeName" | "$unknown"> {
    if (typeof value === "number") return { type: AttributeType.INT, i: BigInt(value) };
    if (typeof value === "string") return { type: AttributeType.STRING, s: new TextEncoder().encode(value) };
    if (value instanceof Graph) return { type: AttributeType.GRAPH, g: value.message() };
    if ("float" in value) return { type: AttributeType.FLOAT, f: value.float };
    return { type: AttributeType.INTS, ints: value.map(BigInt) };
  }
}
