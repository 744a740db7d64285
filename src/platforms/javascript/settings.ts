import type { Processors } from '../../config/config.ts';

export type Settings = Processors['source_map_symbolicator'];
