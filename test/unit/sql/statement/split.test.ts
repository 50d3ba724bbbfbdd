import { expect, it } from 'vitest';
import { splitStatements, unfinishedEnd } from '../../../../lib/sql/statement/split.js';

it('splits SQL only at semicolons outside strings, names and comments', () => {
  const statements = [
    "SELECT ';\\', E'\\';', \";\", `;`",
    'SELECT $a$;$$;$a$, a$$, 4 // 2',
    'SELECT /* /* ; */ ; */ $1',
    'BEGIN BATCH',
  ];
  expect(splitStatements(`-- ;\n${statements.join(' ;; ')}; -- end`)).toEqual(statements);
  expect(splitStatements(' /* nothing */ ; ')).toEqual([]);
});

it('keeps CQL batches and function bodies whole', () => {
  const statements = [
    "begin unlogged batch INSERT INTO t (a) VALUES ('APPLY BATCH;'); DELETE FROM t WHERE a = 'x'; apply batch",
    'CREATE FUNCTION f() RETURNS int LANGUAGE java AS $$ return 1; $$',
    "SELECT /* /* */ batch // it's; here\n FROM t WHERE date='\\'",
    'USE k',
  ];
  expect(splitStatements(statements.join(';\n'), 'cql')).toEqual(statements);
});

it('refuses a script with an open quote before any of it can run', () => {
  expect(() => splitStatements("DROP TABLE t;\nSELECT 'a; SELECT 2")).toThrow('never ends begins at line 2, column 8');
});

it('tells a shell when to stop asking for lines', () => {
  for (const text of ['', '-- a', 'SELECT 1;', 'SELECT 1; -- a']) expect(unfinishedEnd(text), text).toBe('');
  for (const text of ['SELECT 1', "SELECT ';", 'SELECT 1 -- ;', 'SELECT 1; /*', 'SELECT 1; SELECT $$;']) {
    expect(unfinishedEnd(text), text).not.toBe('');
  }
  const lines = ['SELECT 1, /* ;', '*/', "';", "'; /*", '*/'];
  const ends = [''];
  for (const line of lines) ends.push(unfinishedEnd(`${ends.at(-1)}${line}\n`));
  expect(ends.slice(1)).toEqual([', /* ;\n', ', /* ;\n*/\n', ", /* ;\n*/\n';\n", '/*\n', '']);
});
