import { cached } from '../../async/cached.js';
import { resolveSettings, type Settings } from '../../config/settings.js';
import { required, TokenfanError, usageError } from '../../errors/error.js';
import type { Connector, Planning, RingSource } from '../../job/connector.js';
import { type Backup as BackupOperation, writesTable } from '../../job/operation.js';
import { settingsOf } from '../../plan/context.js';
import { isFullScan } from '../../plan/placement/sources.js';
import type { TableInput } from '../../plan/stages/stage.js';
import type { TableSource } from '../../plan/tree/nodes.js';
import { columnsOf, type TableColumn } from '../../values/types/table-schema.js';
import { readOnlyBackup } from '../cassandra/connection/connection-spec.js';
import { MEASURES, MEASURING } from '../cassandra/operations/partition-measures.js';
import type { OpenSchema } from '../cassandra/schema/cluster-schema.js';
import { refusesEmpty } from '../cassandra/source.js';
import type { Places } from '../files/places/place.js';
import type { Backup } from './backup.js';
import { backupLocationOf, type DeployedNames } from './backup-location.js';
import { BACKUP_CONNECTOR, type BackupTable, stretchesToRead, WITH_ABSENT_ROWS } from './backup-table.js';
import { pushKeys } from './push-keys.js';
import { checkCovered } from './ring/replica-choice.js';
import { backupSink } from './sinks.js';

/** Finding a key takes a page of each SSTable's index and a chunk of its data, or all of a part. */
const ROWS_PER_LOOKUP = { sstables: 5000, parts: 200_000 };

export interface BackupAccess extends DeployedNames {
  readonly places: Places;
}

/** Most commands read no backup, and start sooner without the reader. */
export async function openBackup(places: Places, location: string, settings: Settings): Promise<Backup> {
  const { backupsAt, chooseAmong } = await import('./backups.js');
  return chooseAmong(await backupsAt(places, location, settings), location, settings);
}

const tableOf = ({ handle }: TableSource): BackupTable => handle as BackupTable;

function changesTable({ step }: Planning): boolean {
  return step.kind === 'query' ? 'table' in step.sink : writesTable(step.operation);
}

function backupSource(access: BackupAccess): RingSource {
  const { places } = access;
  // All the tables of a step come from one backup, even if a newer one is finished meanwhile.
  const chosen = new WeakMap<Planning, Map<string, Promise<Backup>>>();
  return {
    extent: 'ring',
    rowsPerLookup: (source) => ROWS_PER_LOOKUP[tableOf(source).logical ? 'parts' : 'sstables'],
    looksUpWholePartitions: true,
    claims: (name, conf) => backupLocationOf(access, name.cluster, resolveSettings(conf, name)) !== undefined,
    async table(name, purpose, planning) {
      if (purpose !== 'read') throw readOnlyBackup(name.cluster);
      const settings = resolveSettings(planning.step.scope.conf, name);
      if (settings.get('backup.partial') && changesTable(planning) && !settings.get('backup.allowPartialWrites'))
        throw usageError(
          'BACKUP_PARTIAL',
          'With backup.partial, files may lack rows or bring back deleted ones. To change a table from them all the same, set backup.allowPartialWrites=true.',
        );
      const location = required(backupLocationOf(access, name.cluster, settings), "a backup's location");
      const backups = chosen.get(planning) ?? new Map();
      chosen.set(planning, backups);
      const key = [
        location,
        ...(['name', 'asOf', 'ring', 'partial'] as const).map((each) => settings.textOf(`backup.${each}`)),
      ];
      const backup = await cached(backups, JSON.stringify(key), () => openBackup(places, location, settings));
      const taken = await backup.stored.takenAt();
      const takenAt = taken && taken / 1000;
      const table = await backup.open(name.keyspace, name.table).catch((error: unknown) => {
        const isAbsent = error instanceof TokenfanError && error.code === 'UNKNOWN_TABLE';
        throw isAbsent && takenAt ? usageError(error.code, error.message, { details: { takenAt } }) : error;
      });
      const measuresPartitions = name.options[MEASURING] !== undefined;
      const logical = table.logical && { ...table.logical, keepsAbsentRows: WITH_ABSENT_ROWS in name.options };
      const measures = Object.values(MEASURES).map(
        (each): TableColumn => ({ name: each, type: { kind: 'bigint' }, role: 'regular' }),
      );
      return {
        cluster: name.cluster,
        schema: measuresPartitions
          ? { ...table.schema, columns: [...columnsOf(table.schema, 'partition'), ...measures] }
          : table.schema,
        options: { ...name.options, 'backup.name': backup.stored.name },
        partitioner: table.partitioner,
        showsMarkers: true,
        showsStorage: !logical,
        asOf: table.asOf,
        holdsOnly: logical?.holdsOnly,
        takenAt,
        refusesEmpty: refusesEmpty(planning, settings),
        handle: { ...table, logical, measuresPartitions } satisfies BackupTable,
      };
    },
    async statistics(source, { ports }) {
      const table = tableOf(source);
      return table.logical
        ? (await import('./logical/part-reader.js')).statisticsOfParts(places, table, table.logical, ports)
        : (await import('./sample.js')).sampleTable(places, table);
    },
    push: pushKeys,
    canReduce: (source, to) => to === 'count' && !tableOf(source).measuresPartitions,
    requestOf({ source, columns }) {
      const table = tableOf(source);
      const { length } = table.logical?.parts ?? table.nodes.flatMap(({ sstables }) => sstables);
      const text = `${length} ${table.logical ? 'part' : 'SSTable'}${length === 1 ? '' : 's'} of ${table.label}`;
      return { handle: table, text, indexes: columns.map((_, index) => index) };
    },
    async verify(scan, { step }) {
      const table = tableOf(scan.source);
      const feedsWrite = step.sink !== undefined && step.sink.kind !== 'result';
      const stretches = stretchesToRead(table, settingsOf(step.scope.conf, scan.source), feedsWrite);
      // A task checks what it comes to, which for some keys or tokens need not be the whole ring.
      if (isFullScan(scan) && !scan.bounds) for (const stretch of stretches) checkCovered(stretch, table.label);
    },
    open: async (input: TableInput<BackupTable>, task) =>
      input.handle.logical
        ? new (await import('./logical/part-reader.js')).PartReader(input, places, task)
        : new (await import('./backup-reader.js')).BackupReader(input, places, task),
  };
}

/** Reads backups as clusters that cannot be changed, and writes logical ones. */
export function backupConnector(access: BackupAccess, schemas: OpenSchema): Connector {
  return {
    name: BACKUP_CONNECTOR,
    source: backupSource(access),
    sink: backupSink(access.places),
    operations: {
      names: ['backup'],
      bind: async (step, binding) =>
        (await import('./logical/plan-backup.js')).bindBackup(
          step,
          step.operation as BackupOperation,
          binding,
          schemas,
        ),
    },
  };
}
