import { parentPort } from "node:worker_threads";
import { doWork, type Work } from "./work.js";

parentPort?.on("message", (work: Work) => void doWork(work).then((outcome) => parentPort?.postMessage(outcome)));
