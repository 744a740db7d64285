import type { Platform } from '../platform.ts';

export const ndk: Platform<'elf_symbolicator'> = {
  name: 'ndk',
  processor: 'elf_symbolicator',
  traceKeys: (settings) => [settings.stack_trace_attribute_key],
  recognise: () => undefined,
};
