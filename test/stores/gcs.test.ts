import { createHash, generateKeyPairSync, verify } from 'node:crypto';
import { text as bodyText } from 'node:stream/consumers';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { openBucket } from '../../src/stores/open.ts';
import { readAll } from '../../src/util/streams.ts';
import { listen } from '../support/buckets.ts';

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
let server;
let grants;
let accepted;
let account;
let store;

/** Google's side of the JWT grant, and an object that it inflates, as it does one stored with gzip. */
async function google(request, response) {
  if (request.url === '/token') {
    const form = new URLSearchParams(await bodyText(request));
    const [header, claims, signature] = form.get('assertion').split('.');
    const genuine = verify(
      'sha256',
      Buffer.from(`${header}.${claims}`),
      publicKey,
      Buffer.from(signature, 'base64url'),
    );
    if (!genuine || form.get('grant_type') !== 'urn:ietf:params:oauth:grant-type:jwt-bearer')
      return response.writeHead(400).end();
    accepted = `token-${grants.push(JSON.parse(Buffer.from(claims, 'base64url')))}`;
    return response.end(JSON.stringify({ access_token: accepted, expires_in: 3600 }));
  }
  if (request.headers.authorization !== `Bearer ${accepted}`) return response.writeHead(401).end();
  if (request.url !== '/download/storage/v1/b/symbols/o/maps%2Fa%20b%2Bc?alt=media')
    return response.writeHead(404).end();
  response.writeHead(200, {
    'x-goog-generation': '17',
    'x-goog-stored-content-encoding': 'gzip',
    'x-goog-stored-content-length': '30',
    'x-goog-hash': `crc32c=AAAAAA==, md5=${createHash('md5').update('stored').digest('base64')}`,
  });
  return response.end('0123456789');
}

const open = (file) =>
  openBucket(
    { type: 'gcs', bucket: 'symbols', prefix: 'maps', endpoint: server.endpoint },
    { GCS_SERVICE_ACCOUNT_JSON: file },
  );

beforeEach(async () => {
  server = await listen(google);
  grants = [];
  const private_key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  account = { client_email: 'reader@project.example', private_key, token_uri: `${server.endpoint}/token` };
  store = open(`\uFEFF${JSON.stringify(account)}\r\n`);
});
afterEach(() => {
  vi.useRealTimers();
  return server.stop();
});

test('an object that GCS inflates gives the range asked for, and its stored identity', async () => {
  const { info, body } = await store.get('a b+c', { range: { offset: 2, length: 3 } });
  expect(Buffer.from(await readAll(body)).toString()).toBe('234');
  expect(info).toEqual({ size: 30, version: '17', md5: createHash('md5').update('stored').digest('hex') });
});

test('one token serves all requests until it nears its end or is refused', async () => {
  await Promise.all(Array.from({ length: 10 }, () => store.head('absent')));
  expect(grants).toMatchObject([
    { iss: account.client_email, aud: account.token_uri, scope: expect.stringContaining('devstorage') },
  ]);
  accepted = 'revoked';
  expect(await store.head('absent')).toBeUndefined();
  expect(grants).toHaveLength(2);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_550_000 });
  await store.head('absent');
  expect(grants).toHaveLength(3);
});

test('a wrong key, a damaged key and no key are each "not allowed"', async () => {
  const other = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs8', format: 'pem' });
  for (const file of [{ ...account, private_key: other }, { ...account, private_key: 'damaged' }, undefined]) {
    const failure = { kind: 'not_allowed', message: expect.stringContaining('GCS_SERVICE_ACCOUNT_JSON') };
    await expect(open(file).get('a b+c')).rejects.toMatchObject(failure);
  }
  expect(() => open('{"private_key": "hush"')).toThrow(/^GCS_SERVICE_ACCOUNT_JSON must be(?!.*hush)/);
});
