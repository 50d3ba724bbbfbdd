import { PassThrough } from 'node:stream';

const CTRL_C = 0x03;

/**
 * The terminal's keys, which stay raw while a statement runs. Left to itself, a terminal cuts each line that is pasted
 * meanwhile to about 4,000 characters, and what is left of a list of keys may still be valid SQL.
 */
export class Keyboard extends PassThrough {
  private held: { readonly chunks: Buffer[]; readonly onInterrupt: () => void } | undefined;

  constructor() {
    super();
    process.stdin.on('data', this.receive).on('end', this.hangUp).on('error', this.hangUp);
  }

  /** Readline calls this as it starts, ends and is suspended. */
  setRawMode(isRaw: boolean): void {
    process.stdin.setRawMode(isRaw);
  }

  /** Keeps keys back, unseen, until `release`. Ctrl-C drops those typed before it. */
  hold(onInterrupt: () => void): void {
    this.held = { chunks: this.held?.chunks ?? [], onInterrupt };
  }

  release(): void {
    const { chunks = [] } = this.held ?? {};
    this.held = undefined;
    if (chunks.length > 0 && this.writable) this.write(Buffer.concat(chunks));
  }

  close(): void {
    process.stdin.off('data', this.receive).off('end', this.hangUp).pause();
  }

  private readonly hangUp = (): void => void this.end();

  private readonly receive = (chunk: Buffer): void => {
    const { held } = this;
    if (!held) return void this.write(chunk);
    const interruptAt = chunk.lastIndexOf(CTRL_C);
    if (interruptAt >= 0) {
      held.chunks.length = 0;
      held.onInterrupt();
    }
    held.chunks.push(chunk.subarray(interruptAt + 1));
  };
}
