import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isAccessSetting, namedClusters, normalizeConf, normalizeOptions } from '../../../lib/config/conf.js';
import { readConfFile } from '../../../lib/config/conf-file.js';
import { SETTING_NAMES } from '../../../lib/config/declarations.js';
import { TokenfanError } from '../../../lib/errors/error.js';

const CATALOG = 'com.datastax.spark.connector.datasource.CassandraCatalog';

const strictly = (raw: Record<string, string>) => normalizeConf(raw, (warning) => expect.fail(warning));

describe('normalizeConf', () => {
  it.each([
    ['spark.cassandra.input.split.size_in_mb', 'input.split.sizeInMB'],
    ['spark.cassandra.input.split.size', 'input.split.sizeInMB'],
    ['spark.cassandra.input.size', 'input.split.sizeInMB'],
    ['spark_cassandra_read_timeout_ms', 'read.timeoutMS'],
    ['SPARK.CASSANDRA.CONNECTION.KEEP_ALIVE_MS', 'connection.keepAliveMS'],
    ['spark.cassandra.output.batch.buffer.size', 'output.batch.grouping.buffer.size'],
    ['spark.cassandra.output.throughput_mb_per_sec', 'output.throughputMBPerSec'],
    ['spark.sql.shuffle.partitions', 'sql.shuffle.partitions'],
    ['splitcount', 'splitCount'],
    ['ClusterOne:ks1/spark.cassandra.input.split.sizeInMB', 'ClusterOne:ks1/input.split.sizeInMB'],
    ['default/connection.PORT', 'default/connection.port'],
    ['spark.sql.catalog.myCatalog.spark.cassandra.connection.port', 'spark.sql.catalog.myCatalog.connection.port'],
  ])('reads %s as %s', (key, canonical) => {
    expect(strictly({ [key]: '32' })).toEqual({ [canonical]: '32' });
  });

  it.each([
    ['10485760', '10'],
    ['512k', '0.5'],
    ['1GB', '1024'],
    ['-1', '0'],
  ])("converts Spark's broadcast threshold %s", (bytes, megabytes) => {
    expect(strictly({ 'spark.sql.autoBroadcastJoinThreshold': bytes })).toEqual({
      'sql.broadcastThresholdMB': megabytes,
    });
  });

  it.each([
    ['spark.cassandra.input.split.sizeMB', '1', 'Did you mean "input.split.sizeInMB"?'],
    ['spark.casandra.connection.host', 'a', 'Did you mean "connection.host"?'],
    ['ignoreNulls', 'true', 'Did you mean "output.ignoreNulls"?'],
    ['table', 't', 'There is no setting "table"'],
    ['a:b:c/pushdown', 'true', 'CLUSTER:KEYSPACE/SETTING'],
    ['one/output.ttl', '-1', 'one/output.ttl must be a whole number from 0 to 630720000, not "-1"'],
    ['job.tasks', '', 'must be a whole number'],
    ['input.consistency.level', 'MOST', 'must be one of ONE'],
    ['sql.timeZone', 'Mars/Olympus', 'must be a time zone name'],
    ['connection.host', 'a:99999', 'HOST:PORT'],
    ['connection.service', 'keyspaces,count=maybe', 'must be auto, cassandra, keyspaces'],
  ])('refuses %s=%s', (key, value, message) => {
    expect(() => strictly({ [key]: value })).toThrow(message);
  });

  it('drops, with a warning each, what only Spark understands', () => {
    const warnings: string[] = [];
    const raw = {
      'spark.sql.extensions': 'x',
      spark_cassandra_input_metrics: 'true',
      'spark.sql.catalog.lake': 'org.apache.iceberg.spark.SparkCatalog',
      'spark.sql.catalog.lake.warehouse': '/data',
    };
    expect(normalizeConf(raw, (warning) => warnings.push(warning))).toEqual({});
    expect(warnings).toEqual(Object.keys(raw).map((key) => expect.stringContaining(key)));
  });

  it('answers any input with a mistake, or with a conf that it leaves as it is', () => {
    const parts = ['a', '/', ':', '.', ' ', '\n', '__proto__', 'spark.', 'spark.sql.catalog.', ...SETTING_NAMES];
    const key = fc.array(fc.constantFrom(...parts), { maxLength: 4 }).map((some) => some.join(''));
    const value = fc.oneof(fc.constantFrom('1', 'true', 'auto', CATALOG), fc.string());
    const property = fc.property(key, value, (name, text) => {
      let conf: Record<string, string>;
      try {
        conf = normalizeConf({ [name]: text }, () => {});
      } catch (error) {
        return error instanceof TokenfanError && error.kind === 'usage';
      }
      return JSON.stringify(strictly(conf)) === JSON.stringify(conf);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

it('takes the names of a table as options', () => {
  expect(normalizeOptions({ Table: 'Words', TTL: 'life', PushDown: 'false' }, expect.fail)).toEqual({
    table: 'Words',
    ttl: 'life',
    pushdown: 'false',
  });
  expect(() => normalizeOptions({ keyspce: 'a' }, expect.fail)).toThrow('Did you mean "keyspace"?');
});

it('lists the clusters and catalogs that a conf names', () => {
  const raw = {
    'a/pushdown': 'true',
    'b:ks/pushdown': 'true',
    'default/pushdown': 'true',
    'spark.sql.catalog.c': CATALOG,
  };
  expect(namedClusters(strictly(raw))).toEqual(['a', 'b', 'c']);
});

it('knows an access setting at any layer and in any spelling', () => {
  const access = ['a:b/CONNECTION_HOST', 'spark.sql.catalog.c.auth.password', 'connection.ssl.trustStore.path'];
  const conf = strictly(
    Object.fromEntries([...access, 'read.timeoutMS', 'connection.host/job.tasks'].map((key) => [key, '1'])),
  );
  expect(Object.keys(conf).map(isAccessSetting)).toEqual([true, true, true, false, false]);
});

describe('readConfFile', () => {
  function read(text: string): Record<string, string> {
    const directory = mkdtempSync(join(tmpdir(), 'tokenfan-conf-'));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    writeFileSync(join(directory, 'settings'), text);
    return readConfFile(join(directory, 'settings'));
  }

  it('reads JSON and spark-defaults.conf', () => {
    expect(read('{"a": 1, "b": true, "c": "x"}')).toEqual({ a: '1', b: 'true', c: 'x' });
    expect(read('# note\r\na   b c\r\n\r\nx\\:ks/y = p=q#\n')).toEqual({ a: 'b c', 'x:ks/y': 'p=q#' });
  });

  it.each(['{"auth.password": hunter2}', '{"a": {"b": "hunter2"}}', '["hunter2"]', 'a 1\nhunter2'])(
    'refuses %j without quoting it',
    (text) => {
      expect(() => read(text)).toThrow(
        expect.objectContaining({ code: 'BAD_CONFIG_FILE', message: expect.not.stringContaining('hunter2') }),
      );
    },
  );
});
