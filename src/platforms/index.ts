import { android } from './android/index.ts';
import { apple } from './apple/index.ts';
import { flutter } from './flutter/index.ts';
import { javascript } from './javascript/index.ts';
import { ndk } from './ndk/index.ts';
import type { Platform } from './platform.ts';

/** The first to recognise a trace takes it, so the strictest shapes come first. */
export const PLATFORMS: readonly Platform[] = [apple, flutter, android, ndk, javascript];
