import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { SAMPLE } from '../support/sample.ts';
import { requestOf, startWorker } from '../support/worker.ts';
import { ONE_EXCEPTION, STACK, useApps } from './app.ts';

const LARGE = requestOf('logs', [{ ...SAMPLE.exception, padding: 'x'.repeat(300_000) }]);
const PATIENCE = { timeout: 60_000, interval: 100 };

describe("on Miniflare's queues and R2", () => {
  let worker;
  const spooledObjects = async () => (await (await worker.miniflare.getR2Bucket('SPOOL_BUCKET')).list()).objects;

  beforeAll(async () => {
    worker = await startWorker({
      files: SAMPLE.files,
      config: { edge_symbolicator: { spool_backoff: '100ms', forward_headers: ['x-team'] } },
      miniflare: {
        r2Buckets: ['ARTIFACTS', 'SPOOL_BUCKET'],
        queueProducers: { SPOOL_QUEUE: 'spool' },
        queueConsumers: {
          spool: { maxBatchTimeout: 0, maxRetries: 1, deadLetterQueue: 'dead-letters' },
          'dead-letters': { maxBatchTimeout: 0 },
        },
      },
    });
  });
  afterAll(() => worker.close());
  beforeEach(() => worker.upstream.reset());

  // The spool itself makes attempts two and three, so a fourth comes from the dead-letter queue.
  it.each([
    ['a small batch', ONE_EXCEPTION, 2],
    ['a large batch', LARGE, 3],
    ['a dead letter', LARGE, 4],
  ])('delivers %s once the upstream is back', async (_, request, attempts) => {
    const { upstream } = worker;
    upstream.respond = () => ({ status: upstream.requests.length < attempts ? 503 : 200 });
    expect((await worker.export('logs', request, 'protobuf', { 'x-team': 'web' })).status).toBe(200);
    await vi.waitUntil(() => upstream.requests.length === attempts, PATIENCE);
    const [first, last] = [upstream.requests[0], upstream.requests.at(-1)];
    expect([last.raw.equals(first.raw), last.headers['x-team']]).toEqual([true, 'web']);
    expect(upstream.records().at(-1)[STACK]).toBe(SAMPLE.readable);
    await vi.waitUntil(async () => (await spooledObjects()).length === 0, PATIENCE);
  });

  it('does not hide a permanent refusal', async () => {
    worker.upstream.respond = () => ({ status: 400 });
    expect([(await worker.export('logs', LARGE)).status, await spooledObjects()]).toEqual([400, []]);
  });
});

describe('with a queue that records', () => {
  const apps = useApps();

  it.each([
    ['the queue fails', ONE_EXCEPTION, () => Promise.reject(new Error('the queue is full'))],
    ['a large batch has no bucket', LARGE, async () => {}],
  ])('leaves the retry to the client when %s', async (reason, request, send) => {
    apps.upstream.respond = () => ({ status: 429, headers: { 'retry-after': '5' } });
    const response = await (await apps.start({ vars: { SPOOL_QUEUE: { send } } })).export('logs', request);
    expect([response.status, response.headers.get('retry-after')], reason).toEqual([429, '5']);
  });

  it('backs off, but never for less than Retry-After, and keeps what is refused', async () => {
    const sent = [];
    const app = await apps.start({ vars: { SPOOL_QUEUE: { send: async (body) => sent.push(body) } } });
    apps.upstream.respond = () => ({ status: 503 });
    await app.export('logs', ONE_EXCEPTION);
    const delayAfter = async (attempts, reply) => {
      apps.upstream.respond = () => reply;
      const message = { body: sent[0], attempts, ack: vi.fn(), retry: vi.fn() };
      await app.queue([message]);
      expect(message.ack).not.toHaveBeenCalled();
      return message.retry.mock.calls[0][0].delaySeconds;
    };
    const between = (least, most) => (seconds) => seconds >= least && seconds <= most;
    expect(await delayAfter(1, { status: 503 })).toSatisfy(between(5, 10));
    expect(await delayAfter(4, { status: 401 })).toSatisfy(between(40, 80));
    expect(await delayAfter(99, { status: 503 })).toSatisfy(between(1800, 3600));
    expect(await delayAfter(1, { status: 429, headers: { 'retry-after': '600' } })).toBe(600);
    const date = new Date(Date.now() + 600_000).toUTCString();
    expect(await delayAfter(1, { status: 429, headers: { 'retry-after': date } })).toSatisfy(between(500, 600));
  });
});
