import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/corpus.ts';
import { library, storeWith } from '../support/library.ts';

// Users' buckets hold indexes without their raw files, so version 1 must stay readable.
test.for(['mapping.txt.symidx', 'mapping.txt'])('the stored %s alone gives the unobfuscated frames', async (name) => {
  const store = await storeWith({ [name]: readFileSync(join(ROOT, 'fixtures/symidx/v1', name)) });
  const { attributes } = await library(store).symbolicate({
    'app.build_id': 'mapping',
    'exception.stacktrace': 'a.c: expired\n\tat a.b.a(SourceFile:7)',
  });
  expect(attributes['exception.stacktrace'].split('\n')).toEqual([
    'com.example.shop.cart.CouponExpiredException: expired',
    '\tat com.example.shop.cart.Coupons.percentOf(Coupons.java:12)',
    '\tat com.example.shop.cart.Coupons.discounted(Coupons.java:5)',
    '\tat com.example.shop.cart.Cart$Item.price(Cart.java:33)',
    '\tat com.example.shop.cart.Cart.total(Cart.java:16)',
  ]);
});
