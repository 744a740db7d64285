import { describe, expect, test } from 'vitest';
import { ConfigError, parseConfig } from '../../src/index.ts';

const js = (settings) => ({ processors: { source_map_symbolicator: settings } });

test.each([undefined, '', '\uFEFF{}\r\n', { processors: null }, js(null)])('%j gives the defaults', (input) => {
  const { processors, stores } = parseConfig(input);
  expect(processors.source_map_symbolicator).toMatchObject({ timeout: 5000, preserve_stack_trace: true });
  expect(Object.values(stores)).toEqual(Array(4).fill({ type: 'default' }));
});

test.each([
  [2, 2000],
  ['2', 2000],
  ['250ms', 250],
  ['1m30.5s', 90_500],
])('timeout %j is %i ms', (timeout, ms) => {
  expect(parseConfig(js({ timeout })).processors.source_map_symbolicator.timeout).toBe(ms);
});

test("the rest of a Collector's file is ignored, and its pipelines choose between instances", () => {
  const { processors } = parseConfig({
    receivers: { otlp: {} },
    processors: { batch: { anything: 1 }, 'symbolicator/old': { timeout: 1 }, 'symbolicator/web': { timeout: 2 } },
    service: { pipelines: { logs: { processors: ['batch', 'symbolicator/web'] } } },
  });
  expect(processors.source_map_symbolicator.timeout).toBe(2000);
});

test("a lone store section chooses itself, and ELF shares ProGuard's store", () => {
  const { stores } = parseConfig({ processors: { proguard_symbolicator: { gcs_store: { bucket: 'b' } } } });
  expect([stores.proguard_symbolicator, stores.elf_symbolicator]).toMatchObject(
    Array(2).fill({ type: 'gcs', bucket: 'b' }),
  );
});

test('the sections of stores that were not chosen may be unfilled', () => {
  const sections = { local_source_maps: { path: '' }, s3_source_maps: { bucket: 'b' }, gcs_source_maps: {} };
  const { stores } = parseConfig(js({ source_map_store: 's3_store', ...sections }));
  expect(stores.source_map_symbolicator).toMatchObject({ type: 's3', bucket: 'b' });
  expect(() => parseConfig(js({ source_map_store: 'gcs_store', ...sections }))).toThrow(/bucket is required/);
});

test('languages may be one string with commas', () => {
  const { processors } = parseConfig(js({ allowed_languages: 'webjs, hermesjs' }));
  expect(processors.source_map_symbolicator.allowed_languages).toEqual(['webjs', 'hermesjs']);
});

describe('an error names the key and the fix', () => {
  test.each([
    [
      js({ preserve_stacktrace: true }),
      /source_map_symbolicator\.preserve_stacktrace .*did you mean "preserve_stack_trace"/,
    ],
    [js({ preserve_stack_trace: 'yes' }), /preserve_stack_trace must be true or false/],
    [js({ timeout: '5 parsecs' }), /timeout must be .*"5s"/],
    [js({ timeout: -1 }), /timeout must be a positive/],
    [js({ source_map_store: 'azure' }), /source_map_store must be one of .*"s3_store"/],
    [js({ source_map_store: 's3_store' }), /add s3_source_maps with a bucket/],
    [js({ s3_source_maps: {} }), /s3_source_maps\.bucket is required/],
    [js({ s3_source_maps: { bucket: 'b', endpoint: 'host:9000' } }), /endpoint must be a URL/],
    [
      js({ s3_source_maps: { bucket: 'b' }, local_source_maps: {} }),
      /source_map_store is required.*file_store or s3_store/,
    ],
    [js({ source_path_rules: [{ pattern: '(' }] }), /source_path_rules\.0/],
    [js({ stack_type_key: 'a', exception_type_attribute_key: 'b' }), /stack_type_key is an earlier spelling.*keep one/],
    [js({ s3_source_maps: { bucket: 'b', endpoint: 'http://host:port' } }), /endpoint must be a URL/],
    [js({ s3_source_maps: { bucket: 'b', prefix: '../other' } }), /prefix must not have "\.\."/],
    [js({ allowed_languages: 5 }), /allowed_languages must be a list/],
    [js('on'), /source_map_symbolicator must be a map/],
    [{ processors: { sourcemap_symbolicator: {} } }, /did you mean "source_map_symbolicator"/],
    [{ processor: {} }, /did you mean "processors"/],
    [{ dsym_symbolicator: {} }, /belongs under "processors"/],
    [{ processors: { symbolicator: { timeout: 1 }, source_map_symbolicator: {} } }, /both set up/],
    ['{"secret": hush}', /^the configuration is not valid JSON(?!.*hush)/],
    ['[]', /must be a map/],
  ])('%j', (input, message) => {
    expect(() => parseConfig(input)).toThrow(ConfigError);
    expect(() => parseConfig(input)).toThrow(message);
  });
});
