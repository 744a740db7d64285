import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MalformedOtlp } from '../../src/otlp/format.ts';
import { declaredSize, deflate, inflate } from '../../src/otlp/gzip.ts';

const LIMIT = 4_000_000;

function inflated(gzip) {
  declaredSize(gzip);
  const output = Buffer.alloc(inflate(gzip, LIMIT));
  inflate(gzip, output.length, output);
  return output;
}

const content = fc
  .tuple(fc.uint8Array({ maxLength: 9000, size: 'max' }), fc.integer({ min: 1, max: 30 }))
  .map(([bytes, times]) => Buffer.concat(Array(times).fill(bytes)));

it("inflates zlib's output at every level, of one member or several", () => {
  const property = fc.property(fc.array(content, { minLength: 1, maxLength: 3 }), fc.nat(9), (members, level) => {
    const gzip = Buffer.concat(members.map((member) => gzipSync(member, { level })));
    return inflated(gzip).equals(Buffer.concat(members));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it('finds the next member wherever a slice ends', () => {
  for (let length = 4050; length < 4100; length++) {
    const first = Buffer.alloc(length, 'a');
    expect(inflated(Buffer.concat([gzipSync(first, { level: 0 }), gzipSync('b')])).toString()).toBe(`${first}b`);
  }
});

it('refuses every truncation, and every flipped bit that changes the content', () => {
  const text = JSON.stringify(Array.from({ length: 150 }, (_, index) => index ** 3));
  const gzip = gzipSync(text);
  for (let at = 0; at < gzip.length; at++) {
    expect(() => inflated(gzip.subarray(0, at))).toThrow(MalformedOtlp);
    const flipped = Buffer.from(gzip);
    flipped[at] ^= 1 << (at % 8);
    try {
      expect(inflated(flipped).toString()).toBe(text);
    } catch (error) {
      expect(error).toBeInstanceOf(MalformedOtlp);
    }
  }
});

it('stops at the limit, and at input that never gives anything', () => {
  expect(inflate(gzipSync(Buffer.alloc(LIMIT)), LIMIT)).toBe(LIMIT);
  expect(inflate(gzipSync(Buffer.alloc(LIMIT + 1)), LIMIT)).toBeUndefined();
  const endlessName = Buffer.concat([Buffer.from('1f8b0808000000000003', 'hex'), Buffer.alloc(LIMIT, 'n')]);
  expect(() => inflated(endlessName)).toThrow('it holds no data');
  expect(() => inflated(Buffer.concat(Array(100_000).fill(gzipSync(''))))).toThrow('it holds no data');
});

it('deflates what zlib inflates', async () => {
  expect(gunzipSync(await deflate(Buffer.from('telemetry'))).toString()).toBe('telemetry');
});
