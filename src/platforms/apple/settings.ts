import type { Processors } from '../../config/config.ts';

export type Settings = Processors['dsym_symbolicator'];
