// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is the Collector's own syntax.
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readCollectorFile } from '../../cli/collector-config.ts';
import { parseConfig } from '../../src/index.ts';
import { folderWith, SAVED_FORMS } from '../support/cli.ts';
import { scratchFolder } from '../support/tools.ts';

const scratch = scratchFolder();

async function read(content, variables = {}) {
  const warnings = [];
  const path = join(folderWith(scratch, { 'collector.yaml': content }), 'collector.yaml');
  const config = parseConfig(await readCollectorFile(path, variables, (warning) => warnings.push(warning)));
  return { ...config, warnings };
}

const withPrefix = (prefix) => `processors:
  dsym_symbolicator:
    dsym_store: s3_store
    s3_dsyms:
      bucket: symbols
      prefix: ${prefix}
`;

describe('a Collector file', () => {
  const variables = { STAGE: 'prod', NUMBER: '007', EMPTY: '', NAME: 'STAGE', ODD: 'a: b # ${STAGE}' };

  it.each([
    ['${env:STAGE}', 'prod'],
    ['${STAGE}', 'prod'],
    ['ios/${env:STAGE}/${env:NUMBER}', 'ios/prod/007'],
    ['${env:NUMBER}', '007'],
    ['${env:ABSENT:-dev}', 'dev'],
    ['${ABSENT:-dev}', 'dev'],
    ['${env:STAGE:-dev}', 'prod'],
    ['${env:EMPTY}', ''],
    ['${env:${env:NAME}}', 'prod'],
    ['$${env:STAGE}', '${env:STAGE}'],
    ['$$${env:STAGE}', '$prod'],
    ['$STAGE', '$STAGE'],
    ['${env:ODD}', 'a: b # ${STAGE}'],
  ])('expands %s to %j', async (written, prefix) => {
    expect(await read(withPrefix(written), variables)).toMatchObject({
      stores: { dsym_symbolicator: { prefix } },
      warnings: [],
    });
  });

  it('gives a whole-value reference the type of its text', async () => {
    const file =
      'processors:\n  symbolicator:\n    timeout: ${T}\n    preserve_stack_trace: ${P}\n    allowed_languages: ${L}';
    const { processors } = await read(file, { T: '2', P: 'false', L: '[webjs, nodejs]' });
    expect(processors.source_map_symbolicator).toMatchObject({
      timeout: 2000,
      preserve_stack_trace: false,
      allowed_languages: ['webjs', 'nodejs'],
    });
  });

  it('reads a value from a file', async () => {
    const path = join(folderWith(scratch, { prefix: 'ios\n' }), 'prefix');
    expect((await read(withPrefix(`\${file:${path}}`))).stores.dsym_symbolicator.prefix).toBe('ios');
  });

  it('warns of an unset variable in our sections, and does not look at the others', async () => {
    const others = '  batch:\n    timeout: ${env:WAIT}\nexporters:\n  otlp:\n    headers:\n      key: ${vault:secret}';
    expect((await read(withPrefix('${env:ABSENT}') + others)).warnings).toEqual([
      'processors.dsym_symbolicator.s3_dsyms.prefix uses the variable ABSENT, which is not set',
    ]);
  });

  it('follows anchors and merge keys', async () => {
    const file = 'processors:\n  symbolicator: &shared\n    timeout: 9s\n  dsymprocessor:\n    <<: *shared';
    expect((await read(file)).processors.dsym_symbolicator.timeout).toBe(9000);
  });

  it.each(Object.keys(SAVED_FORMS))('is the same %s', async (form) => {
    expect(await read(SAVED_FORMS[form](withPrefix('ios')))).toEqual(await read(withPrefix('ios')));
  });

  it('may end its lines with CR alone', async () => {
    expect(await read(withPrefix('ios').replaceAll('\n', '\r'))).toEqual(await read(withPrefix('ios')));
  });

  it('places a syntax error without quoting the line', async () => {
    const error = await read('exporters:\n  otlp:\n    key: hunter2: x\n').catch((failure) => failure);
    expect(error.message).toMatch(/collector.yaml is not valid YAML at line 3/);
    expect(error.message).not.toContain('hunter2');
  });

  it('refuses a provider that it does not have', async () => {
    await expect(read(withPrefix('${vault:prefix}'))).rejects.toThrow(/s3_dsyms.prefix.*\$\{env:NAME\}/);
  });
});
