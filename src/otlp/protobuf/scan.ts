import { LOG_BODY } from '../../model/attributes.ts';
import { type ExceptionSignal, OTLP_LIMITS, TOO_DEEP } from '../format.ts';
import type { Part, PartKind } from '../layout.ts';
import type { Names } from '../names.ts';
import {
  ANY_VALUE,
  EVENT,
  KEY_VALUE,
  LINK,
  LIST,
  LOG,
  REQUEST,
  RESOURCE,
  RESOURCE_GROUP,
  SCOPE,
  SCOPE_GROUP,
  SPAN,
} from './fields.ts';
import { contentStart, USUAL_DEPTH, usualKeyEnd } from './usual.ts';
import { DELIMITED, Fields, tagOf } from './wire.ts';

const STRING_TAG = tagOf(ANY_VALUE.string);
const LINE_FEED = 0x0a;
/** Request, resource, scope and record. */
const RECORD_DEPTH = 4;

export function partAt({ lengthAt, start, end }: Fields, kind: PartKind, parent?: Part): Part {
  return { kind, parent, lengthAt, start, end };
}

/** Whether `fields` stands on this field, which has to be a message or a string. */
function isAt(fields: Fields, field: number): boolean {
  if (fields.tag >>> 3 !== field) return false;
  if ((fields.tag & 7) !== DELIMITED) fields.fail(`field ${field} has the wrong wire type`);
  return true;
}

/** One pass that checks every message and notes the records with a wanted key. */
export class ProtobufScan {
  readonly #bytes: Uint8Array;
  readonly #keys: Names;
  readonly #wantsTextBodies: boolean;
  readonly #found: Part[] = [];

  constructor(bytes: Uint8Array, keys: Names) {
    this.#bytes = bytes;
    this.#keys = keys;
    this.#wantsTextBodies = keys.findText(LOG_BODY) !== undefined;
  }

  run(signal: ExceptionSignal | undefined): Part[] {
    for (const fields = new Fields(this.#bytes); fields.next(); ) {
      if (isAt(fields, REQUEST.resourceGroups)) this.#resourceGroup(fields, signal);
    }
    return this.#found;
  }

  #resourceGroup(group: Fields, signal: ExceptionSignal | undefined): void {
    const resource = partAt(group, 'resource');
    for (const fields = group.inner(); fields.next(); ) {
      if (isAt(fields, RESOURCE_GROUP.resource)) this.#keyValues(fields, RESOURCE.attributes, RECORD_DEPTH);
      else if (isAt(fields, RESOURCE_GROUP.scopeGroups)) this.#scopeGroup(fields, resource, signal);
    }
  }

  #scopeGroup(group: Fields, resource: Part, signal: ExceptionSignal | undefined): void {
    const scope = partAt(group, 'scope', resource);
    for (const fields = group.inner(); fields.next(); ) {
      if (isAt(fields, SCOPE_GROUP.scope)) this.#keyValues(fields, SCOPE.attributes, RECORD_DEPTH);
      else if (!isAt(fields, SCOPE_GROUP.records)) continue;
      else if (signal === 'traces') this.#span(fields, scope);
      else this.#log(fields, scope);
    }
  }

  #span(record: Fields, scope: Part): void {
    const span = partAt(record, 'span', scope);
    let wanted = false;
    for (const fields = record.inner(); fields.next(); ) {
      if (isAt(fields, SPAN.attributes)) wanted = this.#keyValue(fields, RECORD_DEPTH) || wanted;
      else if (isAt(fields, SPAN.links)) this.#keyValues(fields, LINK.attributes, RECORD_DEPTH);
      else if (isAt(fields, SPAN.status)) for (const status = fields.inner(); status.next(); );
      else if (isAt(fields, SPAN.events) && this.#keyValues(fields, EVENT.attributes, RECORD_DEPTH)) {
        this.#note(partAt(fields, 'event', span));
      }
    }
    if (wanted) this.#note(span);
  }

  #log(record: Fields, scope: Part): void {
    let wanted = false;
    for (const fields = record.inner(); fields.next(); ) {
      if (isAt(fields, LOG.attributes)) wanted = this.#keyValue(fields, RECORD_DEPTH) || wanted;
      else if (isAt(fields, LOG.body))
        wanted = this.#value(fields, RECORD_DEPTH + 1) || this.#hasLines(fields) || wanted;
    }
    if (wanted) this.#note(partAt(record, 'log', scope));
  }

  /** Whether a body is text of several lines, if such are wanted. */
  #hasLines(body: Fields): boolean {
    if (!this.#wantsTextBodies) return false;
    for (const fields = body.inner(); fields.next(); ) {
      if (fields.tag === STRING_TAG && this.#bytes.subarray(fields.start, fields.end).includes(LINE_FEED)) return true;
    }
    return false;
  }

  #note(record: Part): void {
    if (this.#found.length < OTLP_LIMITS.exceptions) this.#found.push(record);
  }

  /** Whether a message has a wanted key among the `KeyValue`s in its `field`. */
  #keyValues(message: Fields, field: number, depth: number): boolean {
    let wanted = false;
    for (const fields = message.inner(); fields.next(depth); ) {
      if (isAt(fields, field)) wanted = this.#keyValue(fields, depth) || wanted;
    }
    return wanted;
  }

  #keyValue(entry: Fields, depth: number): boolean {
    const bytes = this.#bytes;
    const keyEnd = depth + USUAL_DEPTH <= OTLP_LIMITS.nesting && usualKeyEnd(bytes, entry.start, entry.end);
    if (keyEnd) return this.#keys.find(bytes, contentStart(bytes, entry.start), keyEnd) !== undefined;
    let wanted = false;
    for (const fields = entry.inner(); fields.next(depth); ) {
      if (isAt(fields, KEY_VALUE.key)) wanted = this.#keys.find(this.#bytes, fields.start, fields.end) !== undefined;
      else if (isAt(fields, KEY_VALUE.value)) this.#value(fields, depth + 2);
    }
    return wanted;
  }

  /** Whether the value is a map with a wanted key. */
  #value(value: Fields, depth: number): boolean {
    if (depth > OTLP_LIMITS.nesting) value.fail(TOO_DEEP);
    let wanted = false;
    for (const fields = value.inner(); fields.next(depth); ) {
      if (isAt(fields, ANY_VALUE.map)) wanted = this.#keyValues(fields, LIST.values, depth + 1) || wanted;
      else if (isAt(fields, ANY_VALUE.array)) {
        for (const items = fields.inner(); items.next(depth); ) {
          if (isAt(items, LIST.values)) this.#value(items, depth + 2);
        }
      }
    }
    return wanted;
  }
}
