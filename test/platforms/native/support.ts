import { library, storeWith } from '../../support/library.ts';
import { llvm, llvmFrames } from '../../support/native.ts';

/** Each call's return address lies on another line than the call, or past the end of its function. */
export const SOURCES = {
  'shop.c': `
    void charge(int), receipt(void);
    _Noreturn void fail(void);
    volatile int total;
    static inline void discount(int percent) {
      charge(percent);
      total = 1;
    }
    static inline void coupon(int code) {
      discount(code * 3);
      total = 2;
    }
    __attribute__((noinline)) void checkout(int code) {
      coupon(code);
      total = 3;
    }
    __attribute__((noinline)) void refuse(void) {
      fail();
    }
    __attribute__((noinline)) void pay(int code) {
      receipt();
      total = 4;
    }
    int main(void) { return 0; }`,
};

/** Each call instruction of a binary, with the address it returns to, in order. */
export function callsIn(binary) {
  const listing = llvm('llvm-objdump', ['--disassemble', binary]).split(/section \S*(?:plt|stub)/)[0];
  return [...listing.matchAll(/^ *([\da-f]+): ([\da-f ]+?) *\t(?:blx?|callq?)\t/gm)].map(([, hex, bytes]) => {
    const address = Number.parseInt(hex, 16);
    return { address, returnAddress: address + bytes.replaceAll(' ', '').length / 2 };
  });
}

/** What llvm-symbolizer says of some addresses, as the frames of `POST /v1/symbolicate`. */
export function expectedFrames(path, addresses, options) {
  return llvmFrames(path, addresses, options).flatMap((chain) =>
    chain.map((frame, at) => ({ ...frame, inlined: at < chain.length - 1, resolved: true })),
  );
}

/** Symbolicates in a fresh isolate. */
export async function symbolicateWith(files, attributes, config) {
  const result = await library(await storeWith(files), { config }).symbolicate(attributes);
  return {
    ...result,
    text: result.attributes['exception.stacktrace'],
    failed: result.attributes['exception.symbolicator.failed'],
    error: result.attributes['exception.symbolicator.error'],
  };
}
