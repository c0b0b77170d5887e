/** The executors that kernels are tested on. `npm run test:shaders` moves gpu.js to a browser's WebGL. */
import { GpujsExecutor, openGpujsDevice } from "../../dist/gpu/gpujs/executor.js";
import { OnnxExecutor } from "../../dist/gpu/onnx/executor.js";
import { OnnxRuntime } from "../../dist/gpu/onnx/runtime.js";
import { openBrowserDevice } from "./browser-device.js";

const browser = process.env.QMCBRIDGE_TEST_BROWSER;

/** @param limit Numbers in the largest texture. */
export const openTestGpujs = async (limit?: number) =>
  new GpujsExecutor(await (browser ? openBrowserDevice(browser) : openGpujsDevice()), limit);

/** `tolerance` is for a short, well-conditioned computation on numbers near 1. */
export const EXECUTORS = [
  { name: "onnx", tolerance: 1e-13, open: async () => new OnnxExecutor(await OnnxRuntime.open(1)) },
  { name: "gpujs", tolerance: 1e-5, open: () => openTestGpujs() },
];
