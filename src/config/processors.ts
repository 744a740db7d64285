import * as v from 'valibot';
import { STRUCTURED } from '../attributes.ts';
import { attributeKey, choice, count, duration, flag, name, names, section, text } from './fields.ts';

function compiles(pattern: string): boolean {
  try {
    return new RegExp(pattern) instanceof RegExp;
  } catch {
    return false;
  }
}

const pathRule = v.union(
  [
    choice(['bundler_scheme', 'relative']),
    section({ prefix: name, replace: v.optional(text, '') }),
    section({
      pattern: v.pipe(name, v.check(compiles, 'must be a regular expression')),
      replace: v.optional(text, ''),
    }),
  ],
  'must be "bundler_scheme", "relative", {prefix, replace} or {pattern, replace}',
);
export type PathRule = v.InferOutput<typeof pathRule>;

const endpoint = v.optional(
  v.pipe(
    text,
    v.check(
      (url) => /^https?:\/\/[^/]/.test(url) && URL.canParse(url),
      'must be a URL that starts with https:// or http://',
    ),
  ),
);
const prefix = v.optional(
  v.pipe(
    text,
    v.check((path) => !path.split('/').includes('..'), 'must not have ".." as a part'),
  ),
  '',
);

const storeChoice = v.optional(choice(['r2_store', 'file_store', 's3_store', 'gcs_store']));
const r2 = section({ binding: v.optional(name, 'ARTIFACTS'), prefix });
const disk = section({ path: v.optional(name, '.') });
const s3 = section({
  bucket: name,
  region: v.optional(text),
  prefix,
  endpoint,
  force_path_style: v.optional(v.boolean('must be true or false')),
  read_only: flag(false),
});
const gcs = section({ bucket: name, prefix, endpoint, read_only: flag(false) });

export type R2Settings = v.InferOutput<typeof r2>;
export type DiskSettings = v.InferOutput<typeof disk>;
export type S3Settings = v.InferOutput<typeof s3>;
export type GcsSettings = v.InferOutput<typeof gcs>;

const common = {
  enabled: flag(true),
  stack_trace_attribute_key: attributeKey('exception.stacktrace'),
  preserve_stack_trace: flag(true),
  original_stack_trace_attribute_key: attributeKey('exception.stacktrace.original'),
  symbolicator_failure_attribute_key: attributeKey('exception.symbolicator.failed'),
  symbolicator_error_attribute_key: attributeKey('exception.symbolicator.error'),
  symbolicator_parsing_method_attribute_key: attributeKey('exception.symbolicator.parsing_method'),
  exception_type_attribute_key: attributeKey('exception.type'),
  exception_message_attribute_key: attributeKey('exception.message'),
  language_attribute_key: attributeKey('telemetry.sdk.language'),
  allowed_languages: names,
  /** In milliseconds once parsed. */
  timeout: duration('5s'),
  stack_trace_format: v.optional(choice(['native', 'honeycomb']), 'native'),
  fingerprint: flag(false),
  structured_output: v.optional(choice(['none', 'arrays', 'maps']), 'none'),
  source_path_rules: v.optional(v.array(pathRule, 'must be a list of rules'), []),
};

/** Accepted for Honeycomb's files. The cache is capped in bytes, by `memory_cache_bytes`. */
const cacheSize = count(128);

export const sourceMapSchema = section({
  ...common,
  columns_attribute_key: attributeKey(`${STRUCTURED}.columns`),
  functions_attribute_key: attributeKey(`${STRUCTURED}.functions`),
  lines_attribute_key: attributeKey(`${STRUCTURED}.lines`),
  urls_attribute_key: attributeKey(`${STRUCTURED}.urls`),
  original_columns_attribute_key: attributeKey(`${STRUCTURED}.columns.original`),
  original_functions_attribute_key: attributeKey(`${STRUCTURED}.functions.original`),
  original_lines_attribute_key: attributeKey(`${STRUCTURED}.lines.original`),
  original_urls_attribute_key: attributeKey(`${STRUCTURED}.urls.original`),
  build_uuid_attribute_key: attributeKey('app.debug.source_map_uuid'),
  debug_ids_attribute_key: attributeKey('emb.js_file_bundle_ids'),
  key_by: v.optional(choice(['base_name', 'url_path']), 'base_name'),
  /** Lines before and after each app frame; 0 is off. */
  source_context_lines: count(0, 0, 20),
  enable_parity_checking: flag(false),
  source_map_cache_size: cacheSize,
  source_map_store: storeChoice,
  r2_source_maps: v.optional(r2),
  local_source_maps: v.optional(disk),
  s3_source_maps: v.optional(s3),
  gcs_source_maps: v.optional(gcs),
});

export const proguardSchema = section({
  ...common,
  classes_attribute_key: attributeKey(`${STRUCTURED}.classes`),
  methods_attribute_key: attributeKey(`${STRUCTURED}.methods`),
  lines_attribute_key: attributeKey(`${STRUCTURED}.lines`),
  source_files_attribute_key: attributeKey(`${STRUCTURED}.source_files`),
  original_classes_attribute_key: attributeKey(`${STRUCTURED}.classes.original`),
  original_methods_attribute_key: attributeKey(`${STRUCTURED}.methods.original`),
  original_lines_attribute_key: attributeKey(`${STRUCTURED}.lines.original`),
  original_source_files_attribute_key: attributeKey(`${STRUCTURED}.source_files.original`),
  proguard_uuid_attribute_key: attributeKey('app.debug.proguard_uuid'),
  proguard_cache_size: cacheSize,
  proguard_store: storeChoice,
  r2_store: v.optional(r2),
  local_store: v.optional(disk),
  s3_store: v.optional(s3),
  gcs_store: v.optional(gcs),
});

export const dsymSchema = section({
  ...common,
  build_uuid_attribute_key: attributeKey('app.debug.build_uuid'),
  app_executable_attribute_key: attributeKey('app.bundle.executable'),
  metrickit_stack_trace_attribute_key: attributeKey('metrickit.diagnostic.crash.exception.stacktrace_json'),
  output_metrickit_stack_trace_attribute_key: attributeKey('exception.stacktrace'),
  output_metrickit_exception_type_attribute_key: attributeKey('exception.type'),
  output_metrickit_exception_message_attribute_key: attributeKey('exception.message'),
  dsym_cache_size: cacheSize,
  dsym_store: storeChoice,
  r2_dsyms: v.optional(r2),
  local_dsyms: v.optional(disk),
  s3_dsyms: v.optional(s3),
  gcs_dsyms: v.optional(gcs),
});

/** Android NDK and Flutter frames. Without a store of its own it shares ProGuard's. */
export const elfSchema = section({
  ...common,
  elf_store: storeChoice,
  r2_store: v.optional(r2),
  local_store: v.optional(disk),
  s3_store: v.optional(s3),
  gcs_store: v.optional(gcs),
});
