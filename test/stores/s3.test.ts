import { gzipSync } from 'node:zlib';
import { Sha256 } from '@aws-crypto/sha256-js';
import { SignatureV4 } from '@smithy/signature-v4';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { openBucket } from '../../src/stores/open.ts';
import { s3Store } from '../../src/stores/s3.ts';
import { readAll } from '../../src/util/streams.ts';
import { S3_KEYS, startFaultyS3 } from '../support/buckets.ts';

const text = async (object) => Buffer.from(await readAll(object.body)).toString();
const DIGITS = '0123456789'.repeat(20_000);

describe('requests', () => {
  const credentials = { accessKeyId: 'AKIDEXAMPLE', secretAccessKey: 'se/cr+et', sessionToken: 'to/ken+=' };

  async function sent(options, call) {
    const requests = [];
    const fetch = async (url, { method, headers }) => {
      requests.push({ url: new URL(url), method, headers: Object.fromEntries(headers) });
      return new Response('<UploadId>1</UploadId>', { headers: { etag: '"1"', 'content-length': '22' } });
    };
    await call(s3Store({ bucket: 'symbols', region: 'eu-west-1', credentials, fetch, ...options }));
    return requests[0];
  }

  test.each([
    [{}, 'https://symbols.s3.eu-west-1.amazonaws.com/a%20b%2Bc'],
    [{ pathStyle: true, prefix: 'p' }, 'https://s3.eu-west-1.amazonaws.com/symbols/p/a%20b%2Bc'],
    [{ bucket: 'my.symbols' }, 'https://s3.eu-west-1.amazonaws.com/my.symbols/a%20b%2Bc'],
    [{ endpoint: 'https://store.example/base/' }, 'https://store.example/base/symbols/a%20b%2Bc'],
    [{ endpoint: 'https://store.example', pathStyle: false }, 'https://symbols.store.example/a%20b%2Bc'],
  ])('%j is addressed as %s', async (options, expected) => {
    expect((await sent(options, (store) => store.head('a b+c'))).url.href).toBe(expected);
  });

  test.each([
    ['head', (store) => store.head("My App+(1)/größe%20*'.js")],
    ['pinned range', (store) => store.get('a?b#c', { range: { suffix: 5 }, version: '1' })],
    ['put', (store) => store.put('a b', new Uint8Array(3))],
    ['list', (store) => store.list('a b+/', 'x/y+z==')],
    ['begin', (store) => store.multipart.begin('a')],
    ['part', (store) => store.multipart.putPart('a', 'i.d+/', 2, new Uint8Array(3))],
  ])("%s is signed as the AWS SDK's signer signs it", async (_name, call) => {
    const { url, method, headers } = await sent({ endpoint: 'http://127.0.0.1:9000' }, call);
    const signed = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(';');
    expect(signed).toContain('x-amz-security-token');
    expect(signed).not.toContain('accept-encoding');
    const signer = new SignatureV4({
      credentials,
      region: 'eu-west-1',
      service: 's3',
      sha256: Sha256,
      uriEscapePath: false,
    });
    const signingDate = new Date(headers['x-amz-date'].replace(/(....)(..)(..)T(..)(..)(..)/, '$1-$2-$3T$4:$5:$6'));
    const request = {
      method,
      path: url.pathname,
      query: Object.fromEntries(url.searchParams),
      headers: Object.fromEntries(signed.map((name) => [name, name === 'host' ? url.host : headers[name]])),
    };
    expect(headers.authorization).toBe((await signer.sign(request, { signingDate })).headers.authorization);
  });
});

describe('faults', () => {
  let s3;
  let store;
  beforeEach(async () => {
    s3 = await startFaultyS3({ digits: DIGITS });
    store = openBucket({ type: 's3', bucket: s3.bucket, endpoint: s3.endpoint }, S3_KEYS);
  });
  afterEach(() => s3.stop());

  async function expectExactRanges() {
    for (const [range, expected] of [
      [{ offset: 3, length: 4 }, '3456'],
      [{ offset: 150_001, length: 3 }, '123'],
      [{ offset: 5, length: 100_000 }, DIGITS.slice(5, 100_005)],
      [{ offset: 199_998, length: 9 }, '89'],
      [{ suffix: 3 }, '789'],
      [{ suffix: 100_001 }, DIGITS.slice(-100_001)],
    ]) {
      const object = await store.get('digits', { range });
      expect(await text(object)).toBe(expected);
      expect(object.info).toEqual(await store.head('digits'));
    }
  }

  test('an ignored Range still gives the range', async () => {
    s3.ignoreRange = true;
    await expectExactRanges();
  });

  test('a gzip-stored object is read as its content', async () => {
    s3.set('digits', gzipSync(DIGITS), { 'content-encoding': 'gzip' });
    await expectExactRanges();
    expect(await text(await store.get('digits'))).toBe(DIGITS);
  });

  test('a range other than the one asked for is not believed', async () => {
    s3.intercept = (request, response) =>
      request.headers.range && response.writeHead(206, { 'content-range': 'bytes 0-3/200000' }).end('0123');
    await expectExactRanges();
  });

  test.each([
    [301, { 'x-amz-bucket-region': 'eu-north-1', location: '/elsewhere' }, ''],
    [307, { 'x-amz-bucket-region': 'eu-north-1', location: '/elsewhere' }, ''],
    [400, {}, '<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-north-1</Region></Error>'],
  ])('a wrong region (%i) is signed again, and remembered', async (status, headers, body) => {
    s3.intercept = (request, response) =>
      !request.headers.authorization.includes('/eu-north-1/') && response.writeHead(status, headers).end(body);
    expect(await text(await store.get('digits', { range: { suffix: 2 } }))).toBe('89');
    await store.head('digits');
    expect(s3.requests.map((request) => request.key)).toEqual(['digits', 'digits', 'digits']);
  });

  test('throttling is retried, and then reported as unreachable', async () => {
    const slowDown = (_request, response) => response.writeHead(503).end('<Error><Code>SlowDown</Code></Error>');
    s3.intercept = (request, response) => s3.requests.length < 3 && slowDown(request, response);
    expect((await store.head('digits')).size).toBe(DIGITS.length);
    s3.intercept = slowDown;
    await expect(store.get('digits')).rejects.toMatchObject({
      kind: 'unreachable',
      message: expect.stringContaining('SlowDown'),
    });
    expect(s3.requests).toHaveLength(6);
  });

  test('403 is "not allowed", says that the key may be missing, and repeats nothing secret', async () => {
    s3.intercept = (request, response) =>
      response
        .writeHead(403)
        .end(`<Error><Code>AccessDenied</Code><Message>${request.headers.authorization}</Message></Error>`);
    const error = await store.get('absent').catch((failure) => failure);
    expect(error).toMatchObject({ kind: 'not_allowed', message: expect.stringContaining('s3:ListBucket') });
    expect(error.message).not.toContain(S3_KEYS.AWS_ACCESS_KEY_ID);
  });

  test('a missing bucket and a closed port are unreachable, not missing', async () => {
    s3.intercept = (_request, response) => response.writeHead(404).end('<Error><Code>NoSuchBucket</Code></Error>');
    await expect(store.get('digits')).rejects.toMatchObject({ kind: 'unreachable' });
    await s3.stop();
    await expect(store.get('digits')).rejects.toMatchObject({ kind: 'unreachable' });
  });

  test('a listing follows its continuation token', async () => {
    s3.intercept = (request, response) => {
      const more = '<IsTruncated>true</IsTruncated><NextContinuationToken>a+b&amp;</NextContinuationToken>';
      const second = request.url.includes('continuation-token=a%2Bb%26');
      return response.end(
        `${second ? '' : more}<Contents><Key>${second ? 'b&#x26;' : 'a&lt;'}</Key><Size>1</Size></Contents>`,
      );
    };
    const first = await store.list('');
    expect([first, await store.list('', first.cursor)]).toMatchObject([
      { objects: [{ key: 'a<' }] },
      { objects: [{ key: 'b&' }], cursor: undefined },
    ]);
  });

  test('read_only sends no write', async () => {
    const guarded = openBucket({ type: 's3', bucket: s3.bucket, endpoint: s3.endpoint, read_only: true }, S3_KEYS);
    await expect(guarded.put('a', new Uint8Array(1))).rejects.toMatchObject({ kind: 'not_allowed' });
    expect(s3.requests).toEqual([]);
  });

  test('GCS takes HMAC keys through the same API, and never the AWS keys', async () => {
    const environment = { ...S3_KEYS, GCS_HMAC_ACCESS_KEY_ID: 'GOOG1', GCS_HMAC_SECRET: 'secret\n' };
    const settings = { type: 'gcs', bucket: s3.bucket, endpoint: s3.endpoint };
    expect(await text(await openBucket(settings, environment).get('digits'))).toBe(DIGITS);
    await openBucket(settings, S3_KEYS).get('digits');
    expect(s3.requests.map(({ headers }) => headers.authorization)).toEqual([
      expect.stringContaining('Credential=GOOG1/'),
      undefined,
    ]);
  });
});
