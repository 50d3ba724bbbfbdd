import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { pack, unpack } from '../../../lib/task/packed-parquet.js';
import { MemoryStore } from '../../support/memory-store.js';

const MB = 2 ** 20;

it.each([[[3, 5]], [[8 * MB, 1]], [[5 * MB, 17 * MB + 1, 7, 2 * MB - 8]]])(
  'packs and unpacks files of %j bytes',
  async (sizes) => {
    const directory = mkdtempSync(join(tmpdir(), 'tokenfan-packed-'));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    const contents = sizes.map((bytes) => randomBytes(bytes));
    const files = contents.map((content, bucket) => {
      const path = join(directory, `${bucket}`);
      writeFileSync(path, content);
      return { path, bucket, rows: 1, bytes: content.length };
    });
    const store = new MemoryStore();
    const object = await pack({ columns: [], files }, store, 'object', directory);
    expect(Buffer.concat(contents).equals(await store.get('object'))).toBe(true);
    const paths = await unpack(object, { from: 1, to: 9 }, store, join(directory, 'read'));
    expect(paths.map((path, index) => readFileSync(path).equals(contents[index + 1]))).toEqual(
      sizes.slice(1).map(() => true),
    );
  },
);
