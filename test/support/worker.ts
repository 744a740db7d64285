import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { attributesOf, CONTENT_TYPES, decode, encode, requestOf } from './otlp.ts';
import { startUpstream } from './upstream.ts';
import { scriptOptions } from './workerd.ts';

export * from './otlp.ts';

export const TOKEN = 'symbolicator-test-token';
export const AUTHORIZED = { authorization: `Bearer ${TOKEN}` };

/** Helpers for a service that `fetchPath` reaches. */
export function clientOf(fetchPath) {
  const post = (path, body, headers = {}) => fetchPath(path, { method: 'POST', body, headers, duplex: 'half' });
  const send = (path, signal, request, encoding, headers) =>
    post(path, encode(signal, encoding, request), { 'content-type': CONTENT_TYPES[encoding], ...headers });
  return {
    fetch: fetchPath,
    post,
    /** Sends a request shaped like OTLP's JSON to be forwarded. */
    export: (signal, request, encoding = 'protobuf', headers = {}) =>
      send(`/v1/${signal}`, signal, request, encoding, headers),
    /** Return mode, from and to the plain attributes of each record. */
    async symbolicateRecords(records, { signal = 'logs', encoding = 'protobuf', resource } = {}) {
      const request = requestOf(signal, records, resource);
      const response = await succeeded(send(`/v1/symbolicate/${signal}`, signal, request, encoding, AUTHORIZED));
      return attributesOf(decode(signal, encoding, new Uint8Array(await response.arrayBuffer())));
    },
    /** `POST /v1/symbolicate`, giving `{ attributes, frames }`. */
    symbolicate: async (attributes) =>
      (await succeeded(post('/v1/symbolicate', JSON.stringify({ attributes }), AUTHORIZED))).json(),
    upload: (key, body) => fetchPath(`/v1/artifacts/${encodeURI(key)}`, { method: 'PUT', body, headers: AUTHORIZED }),
  };
}

async function succeeded(pending) {
  const response = await pending;
  if (!response.ok) throw new Error(`status ${response.status}: ${await response.text()}`);
  return response;
}

/**
 * The Worker under workerd, with R2 and a recording upstream. Call `close` when done.
 *
 * `files` go straight into R2. `config` is Collector-shaped. A variable set to `undefined` is left out.
 * `miniflare` holds further options, and `entry` names another script.
 */
export async function startWorker({ files = {}, config, vars, miniflare: options, entry = 'worker/index.ts' } = {}) {
  const upstream = await startUpstream();
  const bindings = {
    SYMBOLICATOR_TOKEN: TOKEN,
    OTEL_EXPORTER_OTLP_ENDPOINT: upstream.url,
    SYMBOLICATOR_CONFIG: config,
    ...vars,
  };
  const logs = [];
  const settings = convertV4MiniflareOptions({
    ...(await scriptOptions(entry)),
    r2Buckets: ['ARTIFACTS'],
    bindings: Object.fromEntries(Object.entries(bindings).filter(([, value]) => value !== undefined)),
    handleStructuredLogs: ({ message }) => logs.push(message),
    ...options,
  });
  const miniflare = new Miniflare(settings);
  const worker = {
    url: (await miniflare.ready).origin,
    miniflare,
    upstream,
    /** What the Worker wrote to its console. */
    logs,
    ...clientOf((path, init) => fetch(worker.url + path, init)),
    async put(key, content) {
      const bucket = await miniflare.getR2Bucket('ARTIFACTS');
      await bucket.put(key, typeof content === 'string' ? content : new Uint8Array(content));
    },
    /** Ends workerd, with its memory and its requests, and starts another. */
    async restart() {
      await miniflare.setOptions(settings);
      worker.url = (await miniflare.ready).origin;
    },
    async close() {
      await miniflare.dispose();
      await upstream.close();
    },
  };
  for (const [key, content] of Object.entries(files)) await worker.put(key, content);
  return worker;
}
