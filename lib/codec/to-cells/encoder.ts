import { BLOB, type DuckDBConnection, UBIGINT } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { registerFunction } from '../../duckdb/scalar-function.js';
import type { TokenfanError } from '../../errors/error.js';
import { ByteWriter } from '../../values/cells/byte-writer.js';
import type { EncoderSpec } from '../../values/sql-functions/encoder-spec.js';
import { PositionBuilder } from '../to-vectors/position-builder.js';
import { BlobBuilder } from '../to-vectors/string-builders.js';
import { VectorData } from '../vector-data.js';
import { gatheringIn } from '../vector-strings.js';
import { CopyEncoder } from './copy-encoder.js';
import { ElementEncoder } from './element-encoder.js';
import { RowEncoder } from './row-encoder.js';
import { SizeCheck } from './write-size.js';

type ChunkEncoder = (columns: readonly VectorData[], count: number, output: duckdb.Vector) => void;

/** Makes `spec.name(cell, …)` a SQL function, as `registerFunction` does. */
export function registerEncoder(
  connection: DuckDBConnection,
  spec: EncoderSpec,
  onError: (error: TokenfanError) => void,
  largestWrite = Number.POSITIVE_INFINITY,
): void {
  const encode = spec.kind === 'position' ? positionEncoder(spec) : blobEncoder(spec, largestWrite);
  const space = new ByteWriter();
  registerFunction(
    connection,
    { name: spec.name, returns: spec.kind === 'position' ? UBIGINT : BLOB },
    (input, output) =>
      gatheringIn(space, () => encode(VectorData.columnsOf(input), duckdb.data_chunk_get_size(input), output)),
    onError,
  );
}

function positionEncoder(spec: Extract<EncoderSpec, { kind: 'position' }>): ChunkEncoder {
  const key = new ByteWriter();
  return (columns, count, output) => {
    const rows = new RowEncoder(spec, columns);
    const positions = new PositionBuilder({ partitioner: spec.partitioner, indexes: [] });
    for (let row = 0; row < count; row++) {
      key.length = 0;
      rows.writePartitionKey(key, row);
      positions.add(key.view, 0, key.length);
    }
    positions.flush(output);
  };
}

function rowsEncoderOf(spec: EncoderSpec, columns: readonly VectorData[], largestWrite: number): RowEncoder {
  if (spec.kind === 'whole') return new SizeCheck(spec, columns, largestWrite);
  if (spec.kind === 'copy') return new CopyEncoder(spec, columns);
  return spec.kind === 'elements' ? new ElementEncoder(spec, columns) : new RowEncoder(spec, columns);
}

function blobEncoder(spec: EncoderSpec, largestWrite: number): ChunkEncoder {
  let idle: BlobBuilder | undefined;
  return (columns, count, output) => {
    const rows = rowsEncoderOf(spec, columns, largestWrite);
    // A failure leaves the builder half full, so it is kept for the next chunk only after a success.
    const blobs = idle ?? new BlobBuilder();
    idle = undefined;
    const out = blobs.heap;
    for (let row = 0; row < count; row++) {
      const start = out.length;
      rows.writeRow(out, row);
      blobs.addWritten(start);
    }
    blobs.flush(output);
    idle = blobs;
  };
}
