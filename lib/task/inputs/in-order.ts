import type { RawPage } from '../../codec/to-vectors/page-appender.js';
import { ByteWriter } from '../../values/cells/byte-writer.js';
import type { Pages } from '../connector-io.js';

/** A read that is this far ahead waits for those before it. */
const MOST_HELD_BYTES = 16 * 2 ** 20;

/** Lets reads run side by side, and yet gives their pages in the order in which the reads began. */
export class InOrder {
  private last: Promise<void> = Promise.resolve();
  /** New memory for each held page would cost more in garbage collection than the copy does. */
  private readonly spare: ByteWriter[] = [];

  async *pagesOf(pages: Pages): Pages {
    let [isDue, end] = [false, (): void => {}];
    const before = this.last.then(() => {
      isDue = true;
    });
    this.last = new Promise((resolve) => {
      end = resolve;
    });
    const held: RawPage[] = [];
    const room = this.spare.pop() ?? new ByteWriter();
    room.length = 0;
    try {
      for await (const page of pages) {
        if (!isDue && room.length + page.bytes.length < MOST_HELD_BYTES) {
          // A reader uses a page's buffer again.
          room.append(page.bytes);
          held.push({ ...page, bytes: room.bytes.subarray(room.length - page.bytes.length, room.length) });
          continue;
        }
        await before;
        yield* held.splice(0);
        yield page;
      }
      await before;
      yield* held;
    } finally {
      this.spare.push(room);
      end();
    }
  }
}
