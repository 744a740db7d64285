import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { buffer } from 'node:stream/consumers';
import { findTool } from './tools.ts';

export const S3_KEYS = { AWS_ACCESS_KEY_ID: 'test-id', AWS_SECRET_ACCESS_KEY: 'test-secret' };

export const moto = findTool('moto_server');
export const gcsEmulator = findTool('fake-gcs-server');

export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  };
  return { endpoint: `http://127.0.0.1:${server.address().port}`, stop };
}

async function startProgram(program, argumentsFor, createBucket) {
  const placeholder = await listen();
  await placeholder.stop();
  const { endpoint } = placeholder;
  const child = spawn(program, argumentsFor(new URL(endpoint).port), { stdio: 'ignore', cwd: tmpdir() });
  const stop = () => child.kill('SIGKILL');
  for (let attempt = 0; attempt < 600 && child.exitCode === null; attempt++) {
    const response = await createBucket(endpoint).catch(() => undefined);
    if (response?.ok) return { endpoint, bucket: 'symbols', stop };
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
  stop();
  throw new Error(`${program} did not start`);
}

/** moto's S3, with the bucket `symbols`. */
export function startMoto() {
  return startProgram(
    moto,
    (port) => ['-H', '127.0.0.1', '-p', port],
    (endpoint) => fetch(`${endpoint}/symbols`, { method: 'PUT' }),
  );
}

/** fake-gcs-server, with the bucket `symbols`. */
export function startGcs() {
  const create = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"name":"symbols"}' };
  return startProgram(
    gcsEmulator,
    (port) => ['-scheme=http', '-host=127.0.0.1', `-port=${port}`, '-backend=memory'],
    (endpoint) => fetch(`${endpoint}/storage/v1/b?project=test`, create),
  );
}

function serveObject(request, response, { bytes, headers }, ignoreRange) {
  const etag = `"${createHash('md5').update(bytes).digest('hex')}"`;
  if (request.headers['if-match'] && request.headers['if-match'] !== etag) return response.writeHead(412).end();
  const [, first, last] = (!ignoreRange && /^bytes=(\d*)-(\d+)$/.exec(request.headers.range ?? '')) || [];
  if (last === undefined)
    return response.writeHead(200, { ...headers, etag, 'content-length': bytes.length }).end(bytes);
  const start = first === '' ? Math.max(0, bytes.length - Number(last)) : Number(first);
  const end = first === '' ? bytes.length : Math.min(bytes.length, Number(last) + 1);
  if (start >= bytes.length) return response.writeHead(416).end();
  const range = { 'content-range': `bytes ${start}-${end - 1}/${bytes.length}`, 'content-length': end - start };
  return response.writeHead(206, { ...headers, etag, ...range }).end(bytes.subarray(start, end));
}

/**
 * A small path-style S3 for the faults that real servers will not produce on demand. It logs every
 * request. Set `intercept(request, response)` to answer one yourself; it returns a truthy value if it did.
 */
export async function startFaultyS3(files = {}) {
  const objects = new Map();
  const s3 = {
    bucket: 'symbols',
    requests: [],
    objects,
    ignoreRange: false,
    readOnly: false,
    missingStatus: 404,
    intercept: undefined,
    set: (key, content, headers = {}) => objects.set(key, { bytes: Buffer.from(content), headers }),
  };
  for (const [key, content] of Object.entries(files)) s3.set(key, content);
  const server = await listen(async (request, response) => {
    const key = decodeURIComponent(new URL(request.url, 'http://bucket').pathname).slice('/symbols/'.length);
    const logged = { method: request.method, key, url: request.url, headers: request.headers, bytes: 0 };
    s3.requests.push(logged);
    const body = await buffer(request);
    if (await s3.intercept?.(request, response)) return;
    if (request.method === 'PUT') {
      if (s3.readOnly) return response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
      s3.set(key, body);
      return response.writeHead(200, { etag: `"${createHash('md5').update(body).digest('hex')}"` }).end();
    }
    if (request.method === 'DELETE') return response.writeHead(objects.delete(key) ? 204 : 404).end();
    if (!objects.has(key)) return response.writeHead(s3.missingStatus).end();
    const end = response.end.bind(response);
    response.end = (bytes) => {
      if (request.method === 'GET') logged.bytes = bytes?.length ?? 0;
      return end(bytes);
    };
    return serveObject(request, response, objects.get(key), s3.ignoreRange);
  });
  return Object.assign(s3, server);
}
