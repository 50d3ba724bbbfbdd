import { createHash } from 'node:crypto';
import { dataError } from '../../errors/error.js';
import { decodeVarint, encodeVarint, viewOf } from '../cells/bytes.js';
import type { PartitionerName } from '../types/table-schema.js';
import { murmur3 } from './murmur3.js';

/** Positions run from 0 up to, and not including, this. */
export const RING_SIZE = 2n ** 64n;

/** The longest partition key, or part of any key, that Cassandra takes. */
export const MAX_KEY_BYTES = 65_535;

/** A *position* is a token's place on the ring as an unsigned 64-bit number, in the order of the tokens. */
export interface Partitioner {
  /** Only the empty key has this token. */
  readonly minToken: bigint;
  readonly maxToken: bigint;
  tokenOf(keyBytes: Uint8Array): bigint;
  positionOf(token: bigint): bigint;
  /** The smallest token at or after the position. For `RING_SIZE` it is `maxToken + 1`. */
  firstTokenAt(position: bigint): bigint;
  /** The token as it is bound in CQL. */
  encodeToken(token: bigint): Uint8Array;
  /** Puts the position of the key from `start` to `end` in `out[at]` (low half) and `out[at + 1]`, for hot loops. */
  writePosition(view: DataView, start: number, end: number, out: Int32Array, at: number): void;
}

const HALF_RING = RING_SIZE / 2n;
const SIGN_BIT = 1 << 31;
const halves = new Int32Array(2);
const whole = new BigUint64Array(halves.buffer);

const MURMUR3: Partitioner = {
  minToken: -HALF_RING,
  maxToken: HALF_RING - 1n,
  tokenOf(keyBytes) {
    MURMUR3.writePosition(viewOf(keyBytes), 0, keyBytes.length, halves, 0);
    return (whole[0] as bigint) - HALF_RING;
  },
  positionOf: (token) => token + HALF_RING,
  firstTokenAt: (position) => position - HALF_RING,
  encodeToken(token) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(token);
    return bytes;
  },
  writePosition(view, start, end, out, at) {
    if (start === end) {
      out.fill(0, at, at + 2);
      return;
    }
    murmur3(view, start, end, out, at);
    const high = (out[at + 1] as number) ^ SIGN_BIT;
    out[at + 1] = high;
    // The minimum is kept for the empty key, so a key that hashes to it gets the maximum.
    if (high === 0 && out[at] === 0) out.fill(-1, at, at + 2);
  },
};

const RANDOM: Partitioner = {
  minToken: -1n,
  maxToken: 2n ** 127n,
  tokenOf(keyBytes) {
    if (keyBytes.length === 0) return RANDOM.minToken;
    const digest = decodeVarint(createHash('md5').update(keyBytes).digest());
    return digest < 0n ? -digest : digest;
  },
  positionOf(token) {
    if (token < 0n) return 0n;
    return token >= RANDOM.maxToken ? RING_SIZE - 1n : token >> 63n;
  },
  firstTokenAt(position) {
    if (position <= 0n) return RANDOM.minToken;
    return position >= RING_SIZE ? RANDOM.maxToken + 1n : position << 63n;
  },
  encodeToken: encodeVarint,
  writePosition(view, start, end, out, at) {
    whole[0] = RANDOM.positionOf(RANDOM.tokenOf(new Uint8Array(view.buffer, view.byteOffset + start, end - start)));
    out.set(halves, at);
  },
};

export function partitionerOf(name: PartitionerName): Partitioner {
  return name === 'murmur3' ? MURMUR3 : RANDOM;
}

export function positionOfKey(partitioner: Partitioner, key: Uint8Array): bigint {
  return partitioner.positionOf(partitioner.tokenOf(key));
}

/** This says where the cells of a partition key are in a row, in the key's order. */
export interface KeyCells {
  readonly partitioner: PartitionerName;
  readonly indexes: readonly number[];
}

/** The bytes that a partition key is hashed by, from its serialized columns. */
export function serializeKey(parts: readonly Uint8Array[]): Uint8Array {
  const [first] = parts;
  if (first && parts.length === 1) return first;
  const key = Buffer.alloc(parts.reduce((total, part) => total + part.length + 3, 0));
  let offset = 0;
  for (const part of parts) {
    if (part.length > MAX_KEY_BYTES) {
      throw dataError(
        'KEY_TOO_LONG',
        `A key of ${part.length} bytes is over Cassandra's limit of ${MAX_KEY_BYTES}. Filter such rows out, or shorten the key.`,
      );
    }
    key.writeUInt16BE(part.length, offset);
    key.set(part, offset + 2);
    offset += part.length + 3;
  }
  return key;
}

/** The ring positions from `start` up to, but not including, `end`. */
export interface PositionRange {
  readonly start: bigint;
  readonly end: bigint;
}
