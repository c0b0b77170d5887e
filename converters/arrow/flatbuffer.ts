/** FlatBuffers, in which Arrow describes its data. apache-arrow trusts their lengths, so a damaged one can hang it. */
import { damaged, viewOf } from "./bytes.js";

interface Message {
  readonly file: string;
  readonly view: DataView;
  /** Bytes that may still be visited. It ends cycles, and parts that are shared over and over. */
  budget: number;
}

const VISITS_PER_BYTE = 32;

/** A table's fields are named by their slots, which count from 0 in the order of Arrow's .fbs files. */
export class FlatTable {
  private constructor(
    private readonly message: Message,
    private readonly start: number,
  ) {}

  static root(file: string, bytes: Uint8Array): FlatTable {
    const message = { file, view: viewOf(bytes), budget: VISITS_PER_BYTE * bytes.length };
    return new FlatTable(message, new FlatTable(message, 0).follow(0));
  }

  integer(slot: number, bytes: 1 | 2 | 4 | 8): number {
    const at = this.field(slot);
    return at === undefined ? 0 : this.read(at, bytes);
  }

  table(slot: number): FlatTable | undefined {
    const at = this.field(slot);
    return at === undefined ? undefined : new FlatTable(this.message, this.follow(at));
  }

  text(slot: number): string {
    const { buffer, byteOffset } = this.message.view;
    const [start, length] = this.vector(slot, 1);
    return Buffer.from(buffer, byteOffset + start, length).toString();
  }

  tables(slot: number): FlatTable[] {
    const [start, length] = this.vector(slot, 4);
    return Array.from({ length }, (_, at) => new FlatTable(this.message, this.follow(start + 4 * at)));
  }

  /** A list of structs, each of which is integers of these sizes at every eighth byte. */
  structs(slot: number, ...sizes: (4 | 8)[]): number[][] {
    const [start, length] = this.vector(slot, 8 * sizes.length);
    return Array.from({ length }, (_, at) =>
      sizes.map((bytes, place) => this.read(start + 8 * (at * sizes.length + place), bytes)),
    );
  }

  private visit(at: number, bytes: number): void {
    const { message } = this;
    message.budget -= bytes;
    if (at < 0 || bytes < 0 || at + bytes > message.view.byteLength || message.budget < 0)
      throw damaged(message.file, "its description cannot be read");
  }

  private read(at: number, bytes: number): number {
    this.visit(at, bytes);
    const { view, file } = this.message;
    if (bytes < 8)
      return bytes === 4 ? view.getInt32(at, true) : bytes === 2 ? view.getUint16(at, true) : view.getUint8(at);
    // Every long that is read is a length or a position.
    const value = Number(view.getBigUint64(at, true));
    if (!Number.isSafeInteger(value)) throw damaged(file, "a length is absurd");
    return value;
  }

  private follow(at: number): number {
    return at + (this.read(at, 4) >>> 0);
  }

  private field(slot: number): number | undefined {
    const slots = this.start - this.read(this.start, 4);
    const offset = 4 + 2 * slot < this.read(slots, 2) ? this.read(slots + 4 + 2 * slot, 2) : 0;
    return offset === 0 ? undefined : this.start + offset;
  }

  private vector(slot: number, bytesEach: number): [start: number, length: number] {
    const field = this.field(slot);
    if (field === undefined) return [0, 0];
    const at = this.follow(field);
    const length = this.read(at, 4);
    this.visit(at + 4, length * bytesEach);
    return [at + 4, length];
  }
}
