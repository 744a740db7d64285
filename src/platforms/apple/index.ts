import type { Platform } from '../platform.ts';

export const apple: Platform<'dsym_symbolicator'> = {
  name: 'apple',
  processor: 'dsym_symbolicator',
  traceKeys: (settings) => [settings.stack_trace_attribute_key],
  recognise: () => undefined,
};
