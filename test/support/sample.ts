import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './corpus.ts';

const FOLDER = join(ROOT, 'fixtures/samples/javascript');
const read = (path) => readFileSync(join(FOLDER, path));

/** The sample shop: its bundle and map, an exception from it, and the same stack from the unminified run. */
export const SAMPLE = {
  files: Object.fromEntries(readdirSync(join(FOLDER, 'artifacts')).map((name) => [name, read(`artifacts/${name}`)])),
  exception: JSON.parse(read('exception.json').toString()).attributes,
  readable: read('unminified.txt').toString().trimEnd(),
};
