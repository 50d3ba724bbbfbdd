import { setTimeout as sleep } from 'node:timers/promises';
import { distance } from 'fastest-levenshtein';
import { Decimal, defineFunction } from 'tokenfan';

export type Item = { k: number; c: number; price: Decimal; tags: Set<string> };

export const edits = defineFunction({ name: 'edits', returns: 'int', run: (a: string, b: string) => distance(a, b) });

export const isOdd = defineFunction({ name: 'isOdd', returns: 'boolean', run: ({ c }: Item) => c % 2 === 1 });

export const tagged = defineFunction({
  name: 'tagged',
  returns: { k: 'int', price: 'decimal', tags: 'set<text>', isExact: 'boolean' },
  run: (item: Item) => ({ ...item, tags: item.tags.add('new'), isExact: item.price instanceof Decimal }),
});

export const shifted = defineFunction({ name: 'shifted', returns: { k: 'int' }, run: ({ k }: Item) => ({ k: k + 1 }) });

export const eachTag = defineFunction({
  name: 'eachTag',
  returns: [{ k: 'int', tag: 'text' }],
  *run({ k, tags }: Item) {
    for (const tag of tags) yield { k, tag };
  },
});

export const eachWord = defineFunction({
  name: 'eachWord',
  returns: [{ k: 'int', words: 'list<text>' }],
  run: ({ line }: { line: string }) => line.split(' ').map((word) => ({ k: 1, words: [word] })),
});

export const prices = defineFunction({
  name: 'prices',
  returns: { k: 'int', all: 'text' },
  run: ({ k }: { k: number }, items: Item[]) => ({ k, all: items.map(({ price }) => price).join(' ') }),
});

export const added = defineFunction({
  name: 'added',
  returns: { k: 'int', c: 'int' },
  run: (a: { k: number; c: number }, b: { c: number }) => ({ k: a.k, c: a.c + b.c }),
});

let [inFlight, calls] = [0, 0];

export const busy = defineFunction({
  name: 'busy',
  returns: { inFlight: 'int', serial: 'bigint', seen: 'list<int>' },
  concurrency: 3,
  async run(_: { id: bigint }) {
    const row = { inFlight: ++inFlight, serial: BigInt(++calls), seen: [calls] };
    await sleep(2);
    inFlight--;
    return row;
  },
});

export const unruly = defineFunction({
  name: 'unruly',
  returns: 'tinyint',
  timeoutMs: 300,
  run(how: string) {
    if (how === 'throw') throw new Error('no such luck');
    if (how === 'exit') process.exit(1);
    while (how === 'spin');
    return how === 'hang' ? new Promise<number>(() => {}) : 1000;
  },
});

export const parsed = defineFunction({
  name: 'parsed',
  returns: { id: 'int', full_name: 'text' },
  run: ({ value }: { value: string }) => JSON.parse(value),
});
