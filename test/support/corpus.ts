import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const CORPUS = process.env.SYMBOLICATOR_CORPUS ?? join(ROOT, '../shared/corpus');

/** For `describe.skipIf(!hasCorpus)`. The public test data is read in place, never copied. */
export const hasCorpus = existsSync(CORPUS);

export const corpusPath = (...parts) => join(CORPUS, ...parts);
