import { MIB } from '../util/bytes.ts';
import { count, section } from './fields.ts';

/** The `edge_symbolicator` section: what is not any one processor's. */
export const serviceSchema = section({
  memory_cache_bytes: count(16 * MIB),
});
