import { decodeText } from '../util/text.ts';
import type { Encoding, Signal } from './format.ts';
import { utf8 } from './names.ts';
import { Fields, tagOf, VARINT } from './protobuf/wire.ts';
import { Writer } from './protobuf/writer.ts';

/** `google.rpc.Status`, the body of every failure. */
export interface Status {
  readonly code: number;
  readonly message: string;
}

export interface PartialSuccess {
  readonly rejected: bigint;
  readonly message: string;
}

const PARTIAL_SUCCESS_FIELD = 1;
/** `Status` and the partial successes have one shape: a number, then a message. */
const NUMBER_FIELD = 1;
const MESSAGE_FIELD = 2;

const REJECTED_KEYS: Readonly<Record<Signal, readonly [camelCase: string, snakeCase: string]>> = {
  traces: ['rejectedSpans', 'rejected_spans'],
  logs: ['rejectedLogRecords', 'rejected_log_records'],
  metrics: ['rejectedDataPoints', 'rejected_data_points'],
};

function writePair(number: number | bigint, message: string): Uint8Array {
  return new Writer().integerField(NUMBER_FIELD, number).textField(MESSAGE_FIELD, message).take();
}

function readPair(fields: Fields): [number: bigint, message: string] {
  const pair: [bigint, string] = [0n, ''];
  while (fields.next()) {
    if (fields.tag === tagOf(NUMBER_FIELD, VARINT)) pair[0] = fields.integer();
    if (fields.tag === tagOf(MESSAGE_FIELD)) pair[1] = fields.text();
  }
  // An upstream that echoes the request puts records in this field, and those must not go back to the client.
  if (/(?![\t\r\n])\p{Cc}/u.test(pair[1])) fields.fail('a message is not text');
  return pair;
}

export function writeStatus({ code, message }: Status, encoding: Encoding): Uint8Array {
  return encoding === 'json' ? utf8(JSON.stringify({ code, message })) : writePair(code, message);
}

export function writeSuccess(partial: PartialSuccess | undefined, signal: Signal, encoding: Encoding): Uint8Array {
  if (!partial) return utf8(encoding === 'json' ? '{}' : '');
  const { rejected, message } = partial;
  if (encoding === 'protobuf')
    return new Writer().bytesField(PARTIAL_SUCCESS_FIELD, writePair(rejected, message)).take();
  const partialSuccess = { [REJECTED_KEYS[signal][0]]: String(rejected), errorMessage: message };
  return utf8(JSON.stringify({ partialSuccess }));
}

/** `undefined` if the body is no `Status` with a message. */
export function readStatus(body: Uint8Array, encoding: Encoding): Status | undefined {
  try {
    const json = encoding === 'json' ? JSON.parse(decodeText(body)) : undefined;
    const [code, message] = json ? [json.code, json.message ?? json.error] : readPair(new Fields(body));
    return typeof message === 'string' && message ? { code: Math.trunc(Number(code)) || 0, message } : undefined;
  } catch {
    return undefined;
  }
}

function partialSuccessPair(body: Uint8Array, signal: Signal, encoding: Encoding): [bigint, string] | undefined {
  if (encoding === 'protobuf') {
    const fields = new Fields(body);
    while (fields.next()) if (fields.tag === tagOf(PARTIAL_SUCCESS_FIELD)) return readPair(fields.inner());
    return undefined;
  }
  const json = JSON.parse(decodeText(body));
  const partial = json.partialSuccess ?? json.partial_success;
  const [camelCase, snakeCase] = REJECTED_KEYS[signal];
  const message = partial?.errorMessage ?? partial?.error_message ?? '';
  return [BigInt(partial?.[camelCase] ?? partial?.[snakeCase] ?? 0), String(message)];
}

/** `undefined` for a full success, and for a body that is no export response. */
export function readPartialSuccess(body: Uint8Array, signal: Signal, encoding: Encoding): PartialSuccess | undefined {
  if (body.length === 0) return undefined;
  try {
    const [rejected = 0n, message = ''] = partialSuccessPair(body, signal, encoding) ?? [];
    return rejected || message ? { rejected, message } : undefined;
  } catch {
    return undefined;
  }
}
