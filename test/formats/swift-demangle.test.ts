import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { loadModule } from '../../cli/modules.ts';
import { demangleSwift } from '../../src/formats/swift-demangle.ts';
import { SWIFT_SYMBOLS } from './swift-symbols.ts';

const demangle = async (name) => (await demangleSwift([name], loadModule))[0];
const [[SYMBOL, NAME]] = SWIFT_SYMBOLS;

describe('demangleSwift', () => {
  it.each(SWIFT_SYMBOLS)('reads %s', async (symbol, name) => {
    expect(await demangle(symbol)).toBe(name);
    expect(await demangle(`_${symbol}`)).toBe(name);
  });

  it.each([
    ['Embedded Swift', '$e4Shop4CartV3payyyF', 'Cart.pay()'],
    ['Swift 4.2', '$S4Shop4CartV3payyyF', 'Cart.pay()'],
    ['Swift 4.0', '_T04Shop4CartV3payyyF', 'Cart.pay()'],
    ['Swift 3', '_TFV4Shop4Cart3payfT_T_', 'Cart.pay()'],
    ['Swift 3 in a symbol table', '__TFV4Shop4Cart3payfT_T_', 'Cart.pay()'],
    ['Swift 3 archetypes', '_TFF4Shop3payFT_T_U_FTQ_Q0__T_', 'closure #1 (A, B) in pay()'],
    ['a specialised Swift 3 result', '_TTSf4n_g__TFV4Shop4Cartg4nameSS', 'specialized Cart.name.getter'],
    ['a specialised function with a C name', '_TTSg5Si___bridge', 'specialized _bridge'],
    ['Swift 3 forwarders', '_TPA__TTSf4n_n___TF4Shop3payFT_T_', 'partial apply for specialized pay()'],
  ])('reads %s', async (_, symbol, name) => {
    expect(await demangle(symbol)).toBe(name);
  });

  it('loads the module only for a Swift name', async () => {
    const load = vi.fn(loadModule);
    const names = ['main', '-[Cart pay]', 'shop::pay(int)', ''];
    expect(await demangleSwift(names, load)).toEqual(names);
    expect(load).not.toHaveBeenCalled();
  });

  it.each(['$s', '$s99Shop', '_TIFFOpen', '_Thread_local_init', `$s4Shop20000${'a'.repeat(20_000)}V`])(
    'gives back what it cannot read (%#)',
    async (symbol) => {
      expect(await demangle(symbol)).toBe(symbol);
    },
  );

  it('replaces an instance that trapped, and goes on', async () => {
    await demangle(SYMBOL);
    const instantiate = vi.spyOn(WebAssembly, 'instantiate');
    const overflowsTheStack = `_Tt${'M'.repeat(16_000)}Si`;
    expect(await demangleSwift([overflowsTheStack, SYMBOL], loadModule)).toEqual([overflowsTheStack, NAME]);
    expect(instantiate).toHaveBeenCalledTimes(1);
    instantiate.mockRestore();
  });

  it('stops a name that expands without end', async () => {
    // Each dictionary has the one before it as both key and value.
    const doublings = [...'ABCDEFGHIJKLMNOPQRSTUVWXY'].map((last) => `SDyA${last}A${last}G`).join('');
    const symbol = `$sSaySiG_${doublings}tD`;
    expect(await demangle('$sSaySiG_SDyAAAAGtD')).toBe('([Int], [[Int] : [Int]])');
    expect(await demangle(symbol)).toBe(symbol);
    expect(await demangle(SYMBOL)).toBe(NAME);
  });

  it('cannot grow past 4 MiB', async () => {
    const { memory } = (await WebAssembly.instantiate(await loadModule('swift-demangle'))).exports;
    expect(() => memory.grow(65 - memory.buffer.byteLength / 65_536)).toThrow(RangeError);
  });

  it('answers the next symbol rightly after any damaged one', async () => {
    const symbols = fc.constantFrom('_TFV4Shop4Cart3payfT_T_', ...SWIFT_SYMBOLS.map(([symbol]) => symbol));
    const property = fc.asyncProperty(symbols, fc.nat(40), fc.string(), async (symbol, at, noise) => {
      const damaged = symbol.slice(0, 2 + at) + noise + symbol.slice(3 + at);
      const [first, second] = await demangleSwift([damaged, SYMBOL], loadModule);
      expect(first).not.toBe('');
      expect(second).toBe(NAME);
    });
    await fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});
