import { library, storeWith } from '../../support/library.ts';

export const UUID = '0b9f6c1e-52d4-4e0a-8a37-6d1f4c2b9e70';
export const STACK = 'exception.stacktrace';
export const FAILED = 'exception.symbolicator.failed';
export const ERROR = 'exception.symbolicator.error';

export const lines = (...parts) => parts.flat().join('\n');

/** Symbolicates records that name `mapping` by its UUID. */
export async function withMapping(mapping, settings = {}) {
  const store = await storeWith({ [`${UUID}.txt`]: mapping });
  const { symbolicate } = library(store, { config: { processors: { proguard_symbolicator: settings } } });
  const record = (attributes) => symbolicate({ 'app.debug.proguard_uuid': UUID, ...attributes });
  return { record, retrace: async (trace) => (await record({ [STACK]: trace })).attributes[STACK] };
}

export const retraced = async (mapping, trace) => (await withMapping(mapping)).retrace(trace);

export const structured = (arrays) =>
  Object.fromEntries(Object.entries(arrays).map(([name, value]) => [`exception.structured_stacktrace.${name}`, value]));
