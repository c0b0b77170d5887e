/** One client's connection: its calls, its handles and its shared memory. */
import { decode, encode } from "../../converters/arrow/payload.js";
import { malformed } from "../../converters/arrow/payload-stream.js";
import { quote } from "../../converters/text/text-file.js";
import { errorFields, QmcBridgeError, RequestError } from "../../src/errors.js";
import type { Progress } from "../../src/task.js";
import { type Place, SharedFiles, totalLength } from "../shared-file.js";
import { checkEnvelope, type Envelope, firstLine, payloadOf, toFrame } from "./frame.js";
import type { Handles } from "./handles.js";
import type { Call, Method } from "./method.js";

export interface Service {
  readonly methods: Readonly<Record<string, Method>>;
  readonly handles: Handles;
  readonly maxMessageBytes: number;
  /** Whether clients are on this host. */
  readonly local: boolean;
}

const SHARED_FROM_BYTES = 1 << 15;
const PROGRESS_INTERVAL_MS = 100;
export const MAX_CALLS = 64;

function describeError(thrown: unknown): object {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  if (error instanceof QmcBridgeError) return { name: error.name, message: error.message, ...errorFields(error) };
  if (error.name === "AbortError") return { name: error.name, message: "The call was cancelled." };
  return { name: "InternalError", message: error.stack ?? error.message };
}

export class Session {
  private readonly running = new Map<number, { controller: AbortController; done: Promise<void> }>();
  private shared: SharedFiles | undefined;
  /** Whether the client may not have opened the shared files yet. */
  private offered = false;
  /** The last request's copy of shared memory. Filling a fresh buffer takes several times longer. */
  private spare: Uint8Array | undefined;
  private ended = false;

  constructor(
    private readonly service: Service,
    private readonly send: (frame: string | Buffer) => void,
  ) {}

  get calls(): number {
    return this.running.size;
  }

  /** Never throws: whatever is wrong with a message goes into its reply. */
  receive(frames: readonly Buffer[]): void {
    let id: number | null = null;
    try {
      const line = firstLine(frames[0]);
      if (Number.isSafeInteger(line.id)) id = line.id as number;
      if (frames.length > 1) throw malformed(`it has ${frames.length} frames, not one`);
      const envelope = checkEnvelope(line);
      if (this.offered) this.shared?.unlink();
      this.offered = false;
      if (envelope.released) this.shared?.release(envelope.released);
      if (envelope.method === "cancel") this.running.get(envelope.id)?.controller.abort();
      else if (envelope.method === "share") this.reply(envelope, this.share());
      else this.start(envelope, frames[0]);
    } catch (error) {
      this.refuse(id, error);
    }
  }

  /** Resolves once the calls have stopped. */
  async end(): Promise<void> {
    this.ended = true;
    this.shared?.unlink();
    const calls = [...this.running.values()];
    for (const { controller } of calls) controller.abort();
    const { handles } = this.service;
    await Promise.all([handles.close(handles.ownedBy(this)), ...calls.map(({ done }) => done)]);
    this.shared?.close();
  }

  private share(): object {
    if (!this.service.local) throw new RequestError("Shared memory needs an ipc endpoint.");
    if (this.shared) throw new RequestError("This connection has its shared memory already.");
    this.shared = new SharedFiles();
    this.offered = true;
    return { paths: this.shared.paths };
  }

  /** Lends a copy of the place until the work is done. */
  private async withShared(place: Place, work: (stream: Uint8Array) => Promise<void>): Promise<void> {
    if (!this.shared) throw new RequestError('This connection has no shared memory. Call "share" first.');
    const { spare } = this;
    this.spare = undefined;
    const allocate = (size: number) => (spare && spare.length >= size ? spare : Buffer.allocUnsafeSlow(size));
    const copy = await this.shared.readOnTwoThreads(place, allocate);
    await work(copy);
    this.spare = new Uint8Array(copy.buffer);
  }

  private start(envelope: Envelope, frame: Buffer): void {
    const { id, method, shared } = envelope;
    const { methods, handles, maxMessageBytes } = this.service;
    const size = frame.length + (shared?.[1] ?? 0);
    if (size > maxMessageBytes)
      throw new RequestError(
        `The message has ${size} bytes, and the server takes at most ${maxMessageBytes} (--max-message).`,
      );
    if (!Object.hasOwn(methods, method))
      throw new RequestError(`There is no method ${quote(method)}. Known are: ${Object.keys(methods).join(", ")}.`);
    if (this.running.has(id)) throw new RequestError(`The call ${id} is still running.`);
    if (this.running.size >= MAX_CALLS) throw new RequestError(`${MAX_CALLS} calls are running on this connection.`);

    const { header, stream } = payloadOf(frame);
    // Its signal is made on first use, which small calls are spared.
    const controller = new AbortController();
    const call: Call = {
      handles,
      watch: () => ({
        signal: controller.signal,
        onProgress: envelope.progress ? this.reporter(id, controller) : undefined,
      }),
      keep: async (thing) => {
        try {
          controller.signal.throwIfAborted();
          return handles.add(thing, this);
        } catch (error) {
          await thing.close();
          throw error;
        }
      },
    };
    const run = (arrays: Uint8Array) => methods[method].run(header ? decode(header, arrays) : {}, call);
    // The id is freed first, because the client's next call can arrive before a later promise callback would run.
    const succeed = (value: unknown) => {
      this.running.delete(id);
      this.reply(envelope, value);
    };
    const fail = (error: unknown) => {
      this.running.delete(id);
      this.refuse(id, error);
    };
    const track = (work: Promise<void>) => this.running.set(id, { controller, done: work.catch(fail) });
    if (shared) {
      const work = async (copy: Uint8Array) => {
        // A client that has cancelled may be writing to the place again.
        controller.signal.throwIfAborted();
        succeed(await run(copy));
      };
      track(this.withShared(shared, work));
      return;
    }
    const result = run(stream);
    if (result instanceof Promise) track(result.then(succeed));
    else this.reply(envelope, result);
  }

  private reporter(id: number, controller: AbortController): (progress: Progress) => void {
    let due = 0;
    return (progress) => {
      if (performance.now() < due || this.running.get(id)?.controller !== controller || this.ended) return;
      due = performance.now() + PROGRESS_INTERVAL_MS;
      this.send(toFrame({ id, kind: "progress" }, encode(progress).header));
    };
  }

  private writeShared(parts: readonly Uint8Array[]): Place | undefined {
    try {
      return totalLength(parts) >= SHARED_FROM_BYTES ? this.shared?.write(parts) : undefined;
    } catch {
      // Containers have little shared memory. The socket serves then.
      return undefined;
    }
  }

  private reply({ id, released }: Envelope, value: unknown): void {
    if (this.ended) return;
    const { header, parts } = encode(value);
    const shared = released && this.writeShared(parts);
    this.send(toFrame({ id, kind: "result", shared }, header, shared ? [] : parts));
  }

  private refuse(id: number | null, error: unknown): void {
    if (!this.ended) this.send(toFrame({ id, kind: "error" }, JSON.stringify({ value: describeError(error) })));
  }
}
