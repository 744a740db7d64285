import { describe, expect, it } from 'vitest';
import { pathRewriter } from '../../src/enrich/source-paths.ts';
import { configWith, EXCEPTION, FILES, FRAMES, MAP, STACK, symbolicate } from '../platforms/javascript/support.ts';
import { library, storeWith } from '../support/library.ts';

const S = 'exception.structured_stacktrace';
const CONTEXT = 'exception.source_context';
const output = async (settings, attributes = EXCEPTION) => (await symbolicate(attributes, FILES, settings)).attributes;

it('adds nothing with the options off, and changes nothing else with them on', async () => {
  const plain = await output({});
  expect(Object.keys(plain).filter((key) => !(key in EXCEPTION))).toEqual([
    `${STACK}.original`,
    'exception.symbolicator.failed',
    'exception.symbolicator.parsing_method',
  ]);
  expect(await output({ fingerprint: true, structured_output: 'maps', source_context_lines: 2 })).toMatchObject(plain);
});

describe('structured_output', () => {
  const withNative = { [STACK]: `${EXCEPTION[STACK]}\n    at Array.map (<anonymous>)` };

  it('gives parallel arrays', async () => {
    expect(await output({ structured_output: 'arrays' }, withNative)).toMatchObject({
      [`${S}.function_names`]: [...FRAMES.map(({ name }) => name), 'Array.map'],
      [`${S}.filenames`]: [...FRAMES.map(({ file }) => file), '<anonymous>'],
      [`${S}.line_numbers`]: [...FRAMES.map(({ line }) => line), 0],
      [`${S}.column_numbers`]: [...FRAMES.map(({ column }) => column), 0],
    });
  });

  it('gives an array of maps', async () => {
    expect((await output({ structured_output: 'maps' }, withNative))[S]).toEqual([
      ...FRAMES.map(({ name, file, line, column }) => ({
        function_name: name,
        filename: file,
        line_number: line,
        column_number: column,
      })),
      { function_name: 'Array.map', filename: '<anonymous>' },
    ]);
  });
});

describe('source_context_lines', () => {
  const { sources, sourcesContent } = JSON.parse(MAP);
  const around = ({ file, line }) => ({
    filename: file,
    line_number: line,
    first_line_number: line - 1,
    lines: sourcesContent[sources.indexOf(file)].split('\n').slice(line - 2, line + 1),
  });

  it('gives the lines around app frames, even of a map that was indexed without them', async () => {
    const store = await storeWith(FILES);
    expect((await library(store).symbolicate(EXCEPTION)).attributes).not.toHaveProperty([CONTEXT]);
    const { attributes } = await library(store, { config: configWith({ source_context_lines: 1 }) }).symbolicate(
      EXCEPTION,
    );
    expect(attributes[CONTEXT]).toEqual(FRAMES.filter(({ file }) => !file.startsWith('vendor/')).map(around));
  });
});

describe('source_path_rules', () => {
  it('apply to the text and to the attributes', async () => {
    const source_path_rules = [{ pattern: '^.*/(?=\\w+\\.ts$)', replace: 'shop/' }];
    const attributes = await output({ source_path_rules, fingerprint: true });
    expect(attributes[STACK]).toContain(`(shop/pricing.ts:${FRAMES[0].line}:`);
    expect(attributes['code.file.path']).toBe('shop/pricing.ts');
  });

  it.each([
    ['webpack://shop/./src/a.ts', 'src/a.ts'],
    ['webpack:///../src/a.ts', 'src/a.ts'],
    ['webpack://@acme/shop/src/a.ts', 'src/a.ts'],
    ['turbopack:///[project]/src/a.ts', 'src/a.ts'],
    ['..\\..\\src\\a.ts', 'src\\a.ts'],
    ['/home/ci/build/src/a.ts', 'src/a.ts'],
    ['/home/ci/build/', '/home/ci/build/'],
    ['https://cdn.example.com/a.ts', 'https://cdn.example.com/a.ts'],
  ])('turn %s into %s', (path, expected) => {
    expect(pathRewriter(['bundler_scheme', 'relative', { prefix: '/home/ci/build/', replace: '' }])(path)).toBe(
      expected,
    );
  });
});
