/** Field numbers from opentelemetry-proto. Traces and logs number their outer messages alike. */
export const REQUEST = { resourceGroups: 1 } as const;
export const RESOURCE_GROUP = { resource: 1, scopeGroups: 2 } as const;
export const SCOPE_GROUP = { scope: 1, records: 2 } as const;
export const RESOURCE = { attributes: 1 } as const;
export const SCOPE = { attributes: 3 } as const;
export const SPAN = { attributes: 9, events: 11, links: 13, status: 15 } as const;
export const EVENT = { attributes: 3 } as const;
export const LINK = { attributes: 4 } as const;
export const LOG = { body: 5, attributes: 6 } as const;
export const KEY_VALUE = { key: 1, value: 2 } as const;
export const ANY_VALUE = { string: 1, bool: 2, int: 3, double: 4, array: 5, map: 6, bytes: 7 } as const;
/** `ArrayValue` and `KeyValueList`. */
export const LIST = { values: 1 } as const;
