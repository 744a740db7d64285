import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { attributesOf, decode } from './otlp.ts';

function received(request, raw) {
  const { url: path, headers } = request;
  const encoding = headers['content-type']?.includes('json') ? 'json' : 'protobuf';
  const signal = /traces|logs|metrics/.exec(path)?.[0];
  const body = () => (headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw);
  return { path, headers, raw, encoding, signal, body, decoded: () => decode(signal, encoding, body()) };
}

/**
 * An OTLP backend on loopback. It keeps what arrives in `requests` and answers 200, unless `respond` is set:
 * that gives `{ status, headers, body }`, or `null` to deal with Node's response itself.
 */
export async function startUpstream() {
  const server = createServer(async (request, response) => {
    const raw = await buffer(request).catch(() => undefined);
    if (!raw) return;
    const arrived = received(request, raw);
    upstream.requests.push(arrived);
    const reply = await upstream.respond?.(arrived, response);
    if (reply === null) return;
    const { status = 200, headers, body = arrived.encoding === 'json' ? '{}' : '' } = reply ?? {};
    response.writeHead(status, { 'content-type': request.headers['content-type'] ?? 'text/plain', ...headers });
    response.end(body);
  });
  // A connection closed for being idle would race with the next request on it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const upstream = {
    url: `http://127.0.0.1:${server.address().port}`,
    requests: [],
    respond: undefined,
    /** The plain attributes of every log record, span and event that has arrived. */
    records: () =>
      upstream.requests.filter(({ signal }) => signal !== 'metrics').flatMap(({ decoded }) => attributesOf(decoded())),
    reset() {
      upstream.requests.length = 0;
      upstream.respond = undefined;
    },
    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  return upstream;
}
