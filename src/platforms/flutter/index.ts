import type { Platform } from '../platform.ts';

export const flutter: Platform<'elf_symbolicator'> = {
  name: 'flutter',
  processor: 'elf_symbolicator',
  traceKeys: (settings) => [settings.stack_trace_attribute_key],
  recognise: () => undefined,
};
