import type { Role } from '../native/binary.ts';

/** The system's partitions, mappings without a file, and the code that ART compiles from Java. */
const SYSTEM_PATH =
  /^\/(?:system|system_ext|apex|vendor|product|odm|dev|data\/(?:misc|dalvik-cache))\/|^(?:[[<]|\/memfd:)|\.(?:oat|odex|vdex|dex|art|jar)$/;

/** Runtimes that ship inside an app or the WebView, and whose symbols are their vendors'. */
const VENDOR_LIBRARY =
  /(?:^|[/!])lib(?:c\+\+_shared|flutter|hermes\w*|jsc|jsi|fbjni|reactnative\w*|react_\w+|unity|mono\w*|webviewchromium)\.so$/;

export function roleOfLibrary(path: string): Role {
  if (path === '' || SYSTEM_PATH.test(path)) return 'system';
  return VENDOR_LIBRARY.test(path) ? 'other' : 'app';
}

/** A library inside an APK is written `base.apk!libname.so`. */
export function libraryName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('!')) + 1);
}
