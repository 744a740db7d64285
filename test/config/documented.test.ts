import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseConfig } from '../../src/index.ts';

const page = (name) => readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8');

test("the configuration page's example is valid", () => {
  const [, example] = /```json\n(.*?)```/s.exec(page('configuration'));
  expect(parseConfig(example).stores.dsym_symbolicator).toMatchObject({ type: 's3', bucket: 'symbols' });
});

test('every setting is documented', () => {
  const { processors, edge_symbolicator } = parseConfig();
  const keys = [edge_symbolicator, ...Object.values(processors)].flatMap(Object.keys);
  const docs = ['configuration', 'operations', 'limits'].map(page).join('\n');
  expect(keys.filter((key) => !docs.includes(`${key.replace(/^original_/, '')}\``))).toEqual([]);
});
