import fc from "fast-check";
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { doctor, PythonError, QmcBridgeError, RequestError, startPython } from "../../dist/index.js";
import { scratch } from "../support/files.js";
import { rejection, session, tensor } from "../support/python.js";

const filled = (length, value) => ({ shape: [length], data: new Float64Array(length).fill(value), complex: false });

describe("values", () => {
  test("SciPy solves, with keywords, and NumPy multiplies as we do", async () => {
    const { python } = await session();
    const [matrix, vector] = [tensor([2, 2], [1, 2, 0, 1]), tensor([2], [5, 2])];
    expect(await python.function("scipy.linalg:solve")(matrix, vector)).toEqual(tensor([2], [1, 2]));
    const transposed = python.function("scipy.linalg:solve", { keywords: { transposed: true } });
    expect(await transposed(matrix, vector)).toEqual(tensor([2], [5, -8]));
    expect(await python.function("numpy:vdot")(tensor([1], [1, 2], true), tensor([1], [3, 4], true))).toEqual([11, -2]);

    const outer = python.function("numpy:multiply.outer");
    const list = fc.array(fc.double(), { maxLength: 9 });
    const property = fc.asyncProperty(list, list, async (a, b) => {
      const products = a.flatMap((x) => b.map((y) => x * y));
      expect(await outer(tensor([a.length], a), Float64Array.from(b))).toEqual(tensor([a.length, b.length], products));
    });
    await fc.assert(property);
  });

  test("results are converted, whatever their layout", async () => {
    const { evaluate } = await session();
    const x = tensor([2, 3], [1, 2, 3, 4, 5, 6]);
    for (const kind of [">f8", "f4", ">i2", "u8"]) expect(await evaluate(`x.astype("${kind}")`, x)).toEqual(x);
    const cases = {
      "np.asfortranarray(x)": x,
      "x.T": tensor([3, 2], [1, 4, 2, 5, 3, 6]),
      "x[::-1, ::2]": tensor([2, 2], [4, 6, 1, 3]),
      "x[0] > 1": tensor([3], [0, 1, 1]),
      "(x[0] + 1j * x[1]).astype('>c8')": tensor([3], [1, 4, 2, 5, 3, 6], true),
      "(x.sum(), {'n': np.int8(3), 'row': x[1]}, np.True_, None)": [
        21,
        { n: 3, row: tensor([3], [4, 5, 6]) },
        true,
        null,
      ],
      "[np.nan, -np.inf, np.float32(0.5)]": [NaN, -Infinity, 0.5],
    };
    for (const [expression, value] of Object.entries(cases)) expect(await evaluate(expression, x)).toEqual(value);
  });

  test("what cannot cross is refused, and the session goes on", async () => {
    const { evaluate, called } = await session();
    for (const expression of ["{1}", "echo", "np.array(['a'])", "{1: 2}", "2**60", "np.array([2**60 + 1])"]) {
      const error = await rejection(evaluate(expression));
      expect([error.name, error.message]).toEqual(["PythonError", expect.stringContaining("Cannot send")]);
    }
    for (const value of [() => 1, new Map(), 1n, tensor([2, 2], [1, 2, 3])])
      await expect(called("echo")(value)).rejects.toThrow(RequestError);
    expect(await evaluate("1 + 1")).toBe(2);
  });

  test("names and values stay data", async () => {
    const { python, called } = await session();
    const values = [{ ffid: 0 }, { r: 1, ffid: "", $timeout: 1 }, "timeout", "'\"\n\\ ψ😀\ud800", "ψ".repeat(1e6)];
    expect(await called("echo")(values)).toEqual(values);
    expect((await rejection(python.function("math:sqrt(4)")())).type).toBe("AttributeError");
    const error = await rejection(python.function("os; print(1):getpid")());
    expect([error.type, error.message.includes("pip")]).toEqual(["ModuleNotFoundError", false]);
    for (const name of ["math.sqrt", "math:", ":sqrt", "some/folder:f", "absent.py:f"])
      expect(() => python.function(name)).toThrow(RequestError);
  });
});

describe("shared memory", () => {
  test("arguments are views, and their memory is reused", async () => {
    const { called, evaluate } = await session();
    expect(await called("is_shared")(filled(1000, 1))).toBe(true);
    const addresses = new Set();
    for (let call = 0; call < 5; call++) addresses.add(await evaluate("x.ctypes.data", filled(1000, call)));
    expect(addresses.size).toBe(1);
  });

  test.each(["x", "x[5:]", "x.reshape(10, -1).T[1:]", "memoryview(x)"])("a function may keep %s", async (view) => {
    const { evaluate } = await session();
    for (let call = 0; call < 100; call++) await evaluate(`kept.append(${view})`, filled(1000, call));
    expect(await evaluate("[[np.min(k), np.max(k)] for k in kept]")).toEqual([...Array(100).keys()].map((k) => [k, k]));
  });

  test("concurrent calls run in order, on their arguments as they were", async () => {
    const { evaluate } = await session();
    const x = filled(50_000, 0);
    const calls = Array.from({ length: 40 }, (_, call) => {
      x.data.fill(call);
      return evaluate(call % 7 === 3 ? "1 / 0" : "kept.append(x[0]) or np.negative(x, out=x)", x).catch(
        ({ type }) => type,
      );
    });
    for (const [call, result] of (await Promise.all(calls)).entries())
      expect(call % 7 === 3 ? result === "ZeroDivisionError" : result.data.every((value) => value === -call)).toBe(
        true,
      );
    expect(await evaluate("kept")).toEqual([...calls.keys()].filter((call) => call % 7 !== 3));
    expect(x.data[0]).toBe(39);
  });
});

describe("modules", () => {
  test("a file is one module, imports its neighbours, and may have any name", async () => {
    const [folder, first] = [scratch(), scratch()];
    mkdirSync(join(folder, "a: b"));
    const files = {
      "proxy.py": "calls = []\ndef count():\n    calls.append(1)\n    return len(calls)",
      "user.py": "from proxy import count",
      "json.py": "def name(): return 'mine'",
      "a: b/my-file.py": "import dataclasses\n@dataclasses.dataclass\nclass A:\n    x: 'int' = 4\nget = lambda: A().x",
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    writeFileSync(join(first, "colorsys.py"), "def name(): return 'first'");
    const { python, evaluate } = await session({ path: [first] });
    const call = (name) => python.function(join(folder, name))();
    expect([await call("user.py:count"), await call("proxy.py:count")]).toEqual([1, 2]);
    expect([await call("json.py:name"), await call("a: b/my-file.py:get")]).toEqual(["mine", 4]);
    expect(await python.function("json:dumps")([1])).toBe("[1]");
    expect(await python.function("colorsys:name")()).toBe("first");
    expect(await evaluate("[name for name in ('zmq', 'qmcbridge') if name in sys.modules]")).toEqual([]);
  });

  test("functions may fork and use multiprocessing", async () => {
    const { called } = await session();
    expect(await called("fork")()).toBe(7);
    for (const method of ["fork", "spawn"]) expect(await called("in_pool")(method)).toEqual([1, 2]);
  });
});

describe("errors", () => {
  test("exceptions keep their type and traceback", async () => {
    const { python, called, execute } = await session();
    const error = await rejection(called("fail")("ψ"));
    expect([error instanceof PythonError, error instanceof QmcBridgeError, error.type]).toEqual([
      true,
      true,
      "ValueError",
    ]);
    expect(error.message).toMatch(/:fail failed with ValueError: no good: ψ$/);
    expect(error.traceback).toMatch(/^Traceback.*\n {2}File ".*called.py", line \d+, in fail\n/);
    expect((await rejection(python.function("numpy.linalg:inv")(tensor([1, 1], [0])))).type).toBe("LinAlgError");
    const cases = {
      "sys.exit(3)": "SystemExit",
      "raise KeyboardInterrupt": "KeyboardInterrupt",
      "1 +": "SyntaxError",
      "(lambda f: f(f))(lambda f: f(f))": "RecursionError",
      "raise type('Odd', (Exception,), {'__str__': None})": "Odd",
    };
    for (const [code, type] of Object.entries(cases)) expect((await rejection(execute(code))).type).toBe(type);
  });

  test("a package that a function lacks gets its command", async () => {
    const { execute } = await session();
    await expect(execute("import not_installed.part")).rejects.toThrow(/ -m pip install not_installed$/);
    await expect(execute("sys.modules['yaml'] = None; import yaml")).rejects.toThrow(/ -m pip install pyyaml$/);
    expect((await rejection(execute("import numpy.absent"))).message).not.toContain("pip");
  });

  test("doctor's versions are those that Python imports", async () => {
    const { python } = await session();
    const { components } = await doctor();
    const version = (name) => components.find((component) => component.name === name).version;
    expect(version("python")).toBe(await python.function("platform:python_version")());
    for (const name of ["numpy", "pyarrow", "scipy"])
      expect(version(name)).toBe(await python.function(`${name}:__version__.strip`)());
  });

  test("missing, old and damaged packages get doctor's commands", async () => {
    const folder = join(scratch(), "bare env");
    const run = (...args) => spawnSync(...args, { encoding: "utf8" }).stdout.trim();
    run((await doctor()).executable, ["-m", "venv", "--without-pip", folder]);
    const executable = join(folder, "bin/python");
    const site = run(executable, ["-c", "import site; print(site.getsitepackages()[0])"]);
    function install(name, version) {
      mkdirSync(join(site, `${name}.dist-info`), { recursive: true });
      writeFileSync(join(site, `${name}.dist-info/METADATA`), `Name: ${name}\nVersion: ${version}\n`);
      writeFileSync(join(site, `${name}.py`), "raise ImportError('damaged')");
    }
    install("pyarrow", "9.0.0");
    const { components } = await doctor({ executable });
    const { message } = await rejection(startPython({ executable }));
    for (const [name, words] of Object.entries({ numpy: "numpy", pyarrow: "--upgrade pyarrow" })) {
      const command = `'${executable}' -m pip install ${words}`;
      expect(components.find((component) => component.name === name)).toMatchObject({ found: false, install: command });
      expect(message).toContain(command);
    }
    install("pyarrow", "14.0.0");
    install("numpy", "2.0.0");
    await expect(startPython({ executable })).rejects.toThrow(
      /ImportError: damaged\n.*--force-reinstall numpy pyarrow/,
    );
  });
});
