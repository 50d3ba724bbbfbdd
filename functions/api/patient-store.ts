import { TokenfanError } from '../../lib/errors/error.js';
import type { ByteRange, Store } from '../../lib/store/store.js';

/** A snapshot that nobody came back for is too old to go on from. */
const SNAPSHOT_MS = 300_000;

/**
 * Reads one job's records over as many requests as it takes. A record never changes, so it is fetched once. Listings,
 * and records found absent, are kept only until a reading is complete: one that was cut short goes on where it stopped.
 */
export class PatientStore {
  private readonly records = new Map<string, Uint8Array>();
  private readonly snapshot = new Map<string, unknown>();
  private snapshotAt = 0;

  constructor(private readonly store: Store) {}

  /** Past the deadline, `reading` gets nothing new, and so fails with STILL_READING. */
  async read<Result>(deadline: number, reading: (store: Store) => Promise<Result>): Promise<Result> {
    if (Date.now() - this.snapshotAt > SNAPSHOT_MS) this.snapshot.clear();
    this.snapshotAt = Date.now();
    let isCutShort = false;
    try {
      return await reading(this.until(deadline));
    } catch (error) {
      isCutShort = error instanceof TokenfanError && error.code === 'STILL_READING';
      throw error;
    } finally {
      if (!isCutShort) this.snapshot.clear();
    }
  }

  private until(deadline: number): Store {
    const { store, records, snapshot } = this;
    const once = async <Value>(key: string, fetch: () => Promise<Value>): Promise<Value> => {
      if (snapshot.has(key)) return snapshot.get(key) as Value;
      if (Date.now() > deadline) {
        const message = 'The job has more records than one request can read. Ask again: it goes on from here.';
        throw new TokenfanError('transient', 'STILL_READING', message);
      }
      const value = await fetch();
      snapshot.set(key, value);
      return value;
    };
    return {
      async get(key: string, range?: ByteRange) {
        if (range) return store.get(key, range);
        const bytes = records.get(key) ?? (await once(`get ${key}`, () => store.get(key)));
        if (bytes) records.set(key, bytes);
        return bytes;
      },
      list: (prefix) => once(`list ${prefix}`, () => store.list(prefix)),
      listFolders: (prefix) => once(`folders ${prefix}`, () => store.listFolders(prefix)),
      put: store.put.bind(store),
      create: store.create.bind(store),
      removeAll: store.removeAll.bind(store),
    };
  }
}
