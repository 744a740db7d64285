/** Seeded integers in `[0, limit)`. */
export function randomBelow(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** a, b, … z, ba, bb, …, as obfuscators count. */
export const shortName = (number) =>
  [...number.toString(26)].map((digit) => (10 + Number.parseInt(digit, 26)).toString(36)).join('');

const WORDS =
  'Account Basket Cache Detail Event Feed Gallery Home Inbox Journal Layout Media Order Payment Query Route'.split(' ');
const TYPES = [
  'int',
  'boolean',
  'java.lang.String',
  'java.lang.Object',
  'kotlin.coroutines.Continuation',
  'java.util.List',
];

const words = (number) => [...number.toString(16)].map((digit) => WORDS[Number.parseInt(digit, 16)]).join('');
const className = (number) => `com.example.app.${words(number >> 6).toLowerCase()}.${words(number)}Model`;
const fileName = (number) => `${words(number)}.kt`;

/**
 * A mapping shaped like R8's for a Kotlin app, class by class. Each class comes with a frame of its own and
 * the source frames that it was made from. Any class may be inlined into any other, earlier or later.
 */
export function* generatedClasses({ classes, methods = 8, seed = 1 }) {
  const below = randomBelow(seed);
  const signature = (name) => `${TYPES[below(6)]} ${name}(${TYPES.slice(below(5), 5).join(',')})`;
  for (let number = 0; number < classes; number++) {
    const obfuscated = `${shortName(number >> 5)}.${shortName(number & 31)}`;
    const lines = [
      ...(number === 0 ? ['# {"id":"com.android.tools.r8.mapping","version":"2.2"}'] : []),
      `${className(number)} -> ${obfuscated}:`,
      `# {"id":"sourceFile","fileName":"${fileName(number)}"}`,
      `    ${className(below(classes))} ${words(below(256))} -> a`,
    ];
    const frames = [];
    for (let method = 0; method < methods; method++) {
      const name = `on${words(below(4096))}`;
      const own = signature(name);
      const callees = Array.from({ length: 3 }, () => {
        // A few helpers are inlined everywhere, and most code nearby.
        const holder = below(3) === 0 ? below(Math.min(200, classes)) : (number + below(40)) % classes;
        const callee = `get${words(below(256))}`;
        return { holder, name: callee, signature: signature(`${className(holder)}.${callee}`) };
      });
      for (let range = 0, ranges = 1 + below(6); range < ranges; range++) {
        const stack = [...callees.slice(below(4)), { holder: number, name, signature: own }];
        const placed = stack.map((frame) => ({ ...frame, line: 1 + below(900) }));
        for (const [depth, { signature, line }] of placed.entries()) {
          const original = depth === 0 ? `${line}:${line + 3}` : line;
          lines.push(`    ${4 * range + 1}:${4 * range + 4}:${signature}:${original} -> ${shortName(method)}`);
        }
        if (range > 0) continue;
        lines.push('      # {"id":"com.android.tools.r8.residualsignature","signature":"(La/b;)V"}');
        frames.push({
          obfuscated: `\tat ${obfuscated}.${shortName(method)}(SourceFile:1)`,
          original: placed.map((at) => `\tat ${className(at.holder)}.${at.name}(${fileName(at.holder)}:${at.line})`),
        });
      }
    }
    yield { text: `${lines.join('\n')}\n`, frames };
  }
}
