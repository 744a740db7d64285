import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { corpusPath, hasCorpus } from '../../support/corpus.ts';
import { encodeMappings, openMap } from './support.ts';

const read = (...path) => readFileSync(corpusPath('ecma426', ...path), 'utf8');
const cases = hasCorpus ? JSON.parse(read('source-map-spec-tests.json')).tests : [];

/** The specification lets a reader carry on after these, and none can misplace a frame. */
const RECOVERED = [
  [/^(fileNotAString|indexMapFileWrongType)/, '`file` plays no part in a lookup'],
  [/^sourcesContentNot/, 'the source only goes without its text'],
  [/^ignoreList/, 'the entry marks no source'],
  [/^namesNotString/, 'the mapping only goes without its name'],
  [/WithZeroFields/, 'an empty segment maps nothing'],
  [/WithNegative(Relative)?Original/, 'real tools write -1 for code without an origin, which stays unmapped'],
];

const CAUSES = [
  [/^(version|indexMapInvalidSubMap)/, /`version` (is missing|must be 3)/],
  [/^(mappingsMissing|invalidMappingNotAString)/, /`mappings` (is missing|must be a string)/],
  [/^sources/, /`sources` (is missing|must be a list)/],
  [/^sourceRoot/, /`sourceRoot` must be a string/],
  [/^namesNotAList/, /`names` must be a list/],
  [/NonBase64|BadSeparator/, /not base64/],
  [/MissingContinuation|With(Two|Three)Fields/, /cut short/],
  [/Exceeding32Bits/, /over 32 bits/],
  [/SourceIndex/, /outside `sources`/],
  [/NameIndex/, /outside `names`/],
  [/Negative(Relative)?Column/, /generated column is negative/],
  [/WrongTypeSections/, /`sections` must be a list/],
  [/Offset(Line|Column)/, /`(line|column)` (is missing|must be a whole number)/],
  [/Offset$/, /`offset` (is missing|must be an object)/],
  [/Map$/, /`map` (is missing|must be an object)/],
  [/BaseMappings/, /both `sections` and `mappings`/],
  [/Overlap|Order/, /overlap or are out of order/],
];

const entryFor = (table, name) => table.find(([pattern]) => pattern.test(name))?.[1];

async function follow(files, line, column) {
  const frame = await (await openMap(read('resources', files[0]))).at(line, column);
  return files.length > 1 ? follow(files.slice(1), frame.line - 1, frame.column - 1) : frame;
}

describe.skipIf(!hasCorpus)('the ECMA-426 test suite', () => {
  it.each(cases.filter((test) => test.sourceMapIsValid))('reads $name', async ({ sourceMapFile, testActions = [] }) => {
    const map = JSON.parse(read('resources', sourceMapFile));
    expect((await openMap(map)).index.meta.file).toBe(map.file);
    for (const action of testActions) {
      if (action.actionType === 'checkIgnoreList') {
        const frame = await (await openMap({ ...map, mappings: 'AAAA' })).at(0, 0);
        expect(frame).toMatchObject({ source: action.present[0], ignored: true });
        continue;
      }
      const files = [sourceMapFile, ...(action.intermediateMaps ?? [])];
      const frame = await follow(files, action.generatedLine, action.generatedColumn);
      const found = frame ? [frame.source ?? null, frame.line - 1, frame.column - 1] : [null, null, null];
      expect(found).toEqual([action.originalSource, action.originalLine, action.originalColumn]);
      if (files.length === 1) expect(frame?.token ?? null).toBe(action.mappedName);
    }
  });

  for (const { name, sourceMapFile } of cases.filter((test) => !test.sourceMapIsValid)) {
    const reason = entryFor(RECOVERED, name);
    it(reason ? `recovers from ${name}: ${reason}` : `refuses ${name}`, async () => {
      const opening = openMap(read('resources', sourceMapFile));
      if (!reason) {
        const message = expect.stringMatching(entryFor(CAUSES, name));
        return expect(opening).rejects.toMatchObject({ kind: 'corrupt', message });
      }
      const frame = await (await opening).at(0, 1);
      if (/^(invalidMapping|ignoreList|fileNot)/.test(name)) expect(frame).toBeUndefined();
      else expect(frame).toMatchObject({ line: 1, column: 1 });
    });
  }

  it.each(['debug-id', 'debug-id-index', 'debug-id-index-section', 'invalid-debug-id'])('decodes %s', async (name) => {
    // Two of these files have trailing commas, which are not JSON.
    const readJson = (file) => JSON.parse(read('decoding', file).replace(/,(?=\s*\})/g, ''));
    const { debugId } = readJson(`${name}.map.golden`);
    const { index } = await openMap(readJson(`${name}.map`));
    expect(index.meta.ids).toEqual(debugId ? [debugId.replaceAll('-', '')] : []);
  });

  it.each(['nested-scopes', 'scope-variables', 'sibling-scopes'])('names functions from %s', async (name) => {
    const functionsIn = (scope) => [scope, ...scope.children.flatMap(functionsIn)].filter((s) => s.isStackFrame);
    const functions = functionsIn(JSON.parse(read('decoding', `${name}.map.golden`)).sources[0].scope);
    const mappings = encodeMappings(functions.map(({ start }) => [[0, 0, start.line, start.column]]));
    const map = await openMap({ ...JSON.parse(read('decoding', `${name}.map`)), mappings });
    expect(functions.length).toBeGreaterThan(1);
    for (const [line, scope] of functions.entries()) expect((await map.at(line, 0)).function).toBe(scope.name);
  });
});
