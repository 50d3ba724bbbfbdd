import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { normalizeConf, normalizeOptions } from '../../../../lib/config/conf.js';
import { readConfFile } from '../../../../lib/config/conf-file.js';
import { SETTING_NAMES } from '../../../../lib/config/declarations.js';
import { resolveSettings } from '../../../../lib/config/settings.js';
import { damaged, runs, unlessRefused } from './damage.js';

const PREFIXES = ['', 'spark.cassandra.', 'one/', 'one:ks/', 'spark.sql.catalog.one.'];
const KEYS = [...SETTING_NAMES.map((name, at) => PREFIXES[at % PREFIXES.length] + name), 'spark.sql.catalog.one'];
const VALUES = ['1', '0.5', 'true', 'auto', 'LOCAL_ONE', '10MB', 'a:9042, [::1]:1', 'Europe/Paris', 'CassandraCatalog'];
const quietly = (): void => undefined;

function expectUsable(raw: Record<string, string>): void {
  unlessRefused(() => normalizeOptions(raw, quietly));
  const conf = unlessRefused(() => normalizeConf(raw, quietly));
  if (!conf) return;
  expect(normalizeConf(conf, quietly)).toEqual(conf);
  const settings = resolveSettings(conf, { cluster: 'one', keyspace: 'ks' });
  expect(SETTING_NAMES.filter((name) => /^(NaN|-?Infinity)$/.test(String(settings.get(name))))).toEqual([]);
}

it('refuses a setting, or gives it a key and a value that every later step accepts', () => {
  const key = fc.oneof(fc.constantFrom(...KEYS), damaged(KEYS));
  fc.assert(
    fc.property(key, damaged(VALUES), (name, value) => expectUsable({ [name]: value })),
    runs(1000),
  );
});

it('does the same for a file of settings', () => {
  const directory = mkdtempSync(join(tmpdir(), 'tokenfan-conf-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const files = [
    '# Spark\r\nspark.master local\none\\:ks/spark.cassandra.input.split.sizeInMB = 32\n',
    '{"connection.host": "a", "job.tasks": 3, "pushdown": false}',
  ];
  const property = fc.property(damaged(files), (text) => {
    writeFileSync(join(directory, 'settings'), text);
    expectUsable(unlessRefused(() => readConfFile(join(directory, 'settings'))) ?? {});
  });
  fc.assert(property, runs(200));
});
