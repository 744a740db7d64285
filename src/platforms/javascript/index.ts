import type { Platform } from '../platform.ts';

export const javascript: Platform<'source_map_symbolicator'> = {
  name: 'javascript',
  processor: 'source_map_symbolicator',
  traceKeys: (settings) => [settings.stack_trace_attribute_key],
  recognise: () => undefined,
};
