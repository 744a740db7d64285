import type { Platform } from '../platform.ts';

export const android: Platform<'proguard_symbolicator'> = {
  name: 'android',
  processor: 'proguard_symbolicator',
  traceKeys: (settings) => [settings.stack_trace_attribute_key],
  recognise: () => undefined,
};
