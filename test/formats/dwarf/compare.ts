import { imagesOf, nativeLocations } from '../../../src/formats/dwarf.ts';
import { library, storeWith } from '../../support/library.ts';
import { llvmFrames } from '../../support/native.ts';

export async function indexOf(bytes) {
  return library(await storeWith({ 'file.debug': bytes })).open('dwarf', 'file.debug');
}

export async function framesAt(index, addresses, image = imagesOf(index)[0]) {
  const frames = [];
  for (let start = 0; start < addresses.length; start += 2000) {
    const locations = await nativeLocations(index, image, addresses.slice(start, start + 2000));
    frames.push(...locations.map((location) => location?.frames ?? []));
  }
  return frames;
}

/** The two C++ demanglers spell lambdas, literals, clones and some spaces differently. */
const spelling = (name) =>
  name
    ?.replace(/\{lambda(\(.*?\))#\d+\}|'lambda\d*'(\(.*?\))/g, 'lambda$1$2')
    .replace(/ \[clone \..*\]$| \(\..*\)$/, ' clone')
    .replaceAll(' ', '');

const describe = (frames, nameOf) =>
  frames.map((frame) => `${nameOf(frame.function)} ${frame.file}:${frame.line}:${frame.column}`).join(' < ');

/** Where we and `llvm-symbolizer` differ. `shift` turns DWARF's addresses into those of queries. */
export async function differences(index, path, addresses, { image, arch, shift = 0, nameOf = spelling } = {}) {
  const expected = llvmFrames(path, addresses, { arch });
  const actual = await framesAt(
    index,
    addresses.map((address) => address + shift),
    image,
  );
  const found = addresses
    .map((address, position) => ({
      address: address.toString(16),
      ours: describe(actual[position], nameOf),
      llvm: describe(expected[position], nameOf),
    }))
    .filter(({ ours, llvm }) => ours !== llvm);
  return { found, inlined: expected.filter((frames) => frames.length > 1).length };
}
