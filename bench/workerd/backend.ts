import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { boundsOf } from '../../src/stores/ranges.ts';

export interface BucketObject {
  readonly bytes: Uint8Array;
  readonly etag: string;
}

export function bucketObject(bytes: Uint8Array): BucketObject {
  return { bytes, etag: createHash('md5').update(bytes).digest('hex') };
}

/** What lies behind the contestants: the upstream, a read-only bucket and a cache. It counts the calls. */
export async function startBackend(objectAt: (key: string) => BucketObject | undefined) {
  const cache = new Map<string, Uint8Array>();
  const seen = { bucketReads: 0, cacheCalls: 0, lastBatch: new Uint8Array(0) };

  function readBucket(key: string, request: IncomingMessage, response: ServerResponse): void {
    seen.bucketReads++;
    const object = objectAt(key);
    if (!object) return void response.writeHead(404, { 'content-length': 0 }).end();
    const { bytes, etag } = object;
    const { start, end } = boundsOf(JSON.parse(String(request.headers['x-range'])) ?? undefined, bytes.length);
    response.writeHead(200, { etag, 'x-size': bytes.length, 'content-length': end - start });
    response.end(bytes.subarray(start, end));
  }

  const server = createServer(async (request, response) => {
    const [, service, key = ''] = request.url?.split('/') ?? [];
    if (service === 'r2') return readBucket(key, request, response);
    const body = await buffer(request);
    if (service !== 'cache') {
      seen.lastBatch = body;
      return response.end();
    }
    seen.cacheCalls++;
    if (request.method === 'PUT') cache.set(key, body);
    response.statusCode = cache.has(key) ? 200 : 404;
    response.end(request.method === 'GET' ? cache.get(key) : undefined);
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    seen,
    close(): void {
      server.closeAllConnections();
      server.close();
    },
  };
}
