import { expect, test } from 'vitest';
import { fingerprintOf } from '../../src/enrich/fingerprint.ts';

const of = (...names) =>
  fingerprintOf(
    'SIGSEGV',
    names.map((name) => ({ function: name, file: 'cart.cpp', resolved: true, library: false })),
  );

test.each([
  [['pay()'], ['pay() [clone .cold.1]']],
  [['pay'], ['pay.constprop.0.isra.0']],
  [['pay()::$_0::operator()() const'], ['pay()::$_3::operator()() const']],
  [['__pay_block_invoke'], ['__pay_block_invoke.7']],
  [['pay'], ['OUTLINED_FUNCTION_12', 'pay']],
])('%j and %j are one bug', async (first, second) => {
  expect(await of(...first)).toBe(await of(...second));
});

test("a number or a word of the programmer's own still counts", async () => {
  expect(
    new Set(await Promise.all(['pay1', 'pay2', 'Cart.part', 'Cart.cold', 'Cart.partial'].map((name) => of(name)))).size,
  ).toBe(5);
});
