import type { ServeOptions } from "../bridge/server/server.js";
import { type Command, numberArgument } from "./command.js";

interface Options extends Omit<ServeOptions, "version" | "signal" | "onReady"> {
  readonly makeKeys?: string;
  readonly force?: boolean;
  readonly attached?: boolean;
  readonly json?: boolean;
}

const PARENT_POLL_MS = 500;
const EXIT_WAIT_MS = 500;

/** The parent's forks may hold its end of the pipe open, so its death is watched for as well. */
function whenAbandoned(stop: () => void): () => void {
  const parent = process.ppid;
  const timer = setInterval(() => process.ppid !== parent && stop(), PARENT_POLL_MS);
  process.stdin.on("end", stop).on("error", stop).resume();
  return () => {
    clearInterval(timer);
    process.stdin.destroy();
  };
}

async function serveUntilStopped(options: Options, version: string): Promise<void> {
  const print = (result: object, text: string) =>
    void process.stdout.write(`${options.json ? JSON.stringify({ ...result, warnings: [] }) : text}\n`);
  if (options.makeKeys !== undefined) {
    const files = await (await import("../bridge/server/keys.js")).makeKeys(options.makeKeys, options.force);
    print({ files }, files.join("\n"));
    return;
  }
  const controller = new AbortController();
  const stop = () => controller.abort();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, stop);
  const detach = options.attached ? whenAbandoned(stop) : undefined;
  const onReady: ServeOptions["onReady"] = (listening) => print(listening, listening.endpoint);
  const { serve } = await import("../bridge/server/server.js");
  await serve({ ...options, version, signal: controller.signal, onReady }).finally(detach);
  // A call that has not stopped by now must not keep the process alive.
  setTimeout(() => process.exit(), EXIT_WAIT_MS).unref();
}

export function serveCommand(program: Command): void {
  program
    .command("serve")
    .description("serve the workflows over ZeroMQ, and print the endpoint")
    .option("--endpoint <endpoint>", "ipc://PATH or tcp://HOST:PORT (default: a socket in a new, private folder)")
    .option("--root <folder>", "clients reach only files under it (default: the working directory)")
    .option("--key <file>", "the server's secret CURVE key, which TCP needs")
    .option("--allow <files...>", "the public keys of the clients that may connect, which TCP needs")
    .option("--max-message <MiB>", "the largest request (default: 1024)", numberArgument)
    .option("--attached", "stop when standard input closes or the parent process ends")
    .option("--make-keys <name>", "write NAME.key and NAME.key_secret, and do not serve")
    .option("--force", "overwrite those files")
    .option("--json", "print one JSON object")
    .addHelpText(
      "after",
      "\nExample:\n  qmcbridge serve --endpoint tcp://*:5555 --key server.key_secret --allow laptop.key",
    )
    .action((options: Options) => serveUntilStopped(options, program.version() ?? ""));
}
