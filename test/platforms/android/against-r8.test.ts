import { expect, test } from 'vitest';
import { randomBelow, shortName } from '../../support/generated-mapping.ts';
import { R8_JAR, retraceWithR8 } from '../../support/jvm.ts';
import { scratchFolder } from '../../support/tools.ts';
import { lines, retraced } from './support.ts';

// The R8 that registries offer is 3.3. Its rules for frames without lines, for ambiguous inline stacks and
// for the files of inlined classes have changed since, so R8's own fixtures cover those instead.
const folder = scratchFolder();
const note = (id, rest = '') => `      # {"id":"com.android.tools.r8.${id}"${rest}}`;
const DROP_ON_NULL = ',"conditions":["throws(Ljava/lang/NullPointerException;)"],"actions":["removeInnerFrames(1)"]';

function generate(seed) {
  const below = randomBelow(seed);
  const pick = (...choices) => choices[below(choices.length)];
  const line = () => 1 + below(300);
  const types = () => pick('', 'int', 'long', 'int,int', 'java.lang.String', 'p.Q[],int');
  const signature = (name) => `${pick('void', 'int', 'p.Q')} ${name}(${types()})`;

  /** Each gives the lines for one obfuscated name. */
  const withoutRanges = (to) =>
    Array.from({ length: 1 + below(4) }, () => `${signature(pick('run', 'call', 'été'))} -> ${to}`);
  const withoutOriginals = (to) => [`1:6:${signature('first')} -> ${to}`, `8:12:${signature('second')} -> ${to}`];
  const spread = (to, start = line()) => [`2:${pick(2, 3)}:${signature('spread')}:${start}:${start + 2} -> ${to}`];
  const inlined = (to) => {
    const outer = signature(pick('outer', '<init>', 'lambda$run$0'));
    return [1, 4, 7].flatMap((from) => {
      const callees = Array.from({ length: below(4) }, () =>
        signature(pick('helper', 'q.Util.get', 'q.ListsKt$a.map')),
      );
      const start = line();
      const stack = [...callees, outer].map((each, depth) => {
        const original = depth > 0 ? line() : `${start}:${start + pick(0, 2)}`;
        return `${from}:${from + 2}:${each}:${original} -> ${to}`;
      });
      return callees.length > 0 && below(2) ? [...stack, note('rewriteFrame', DROP_ON_NULL)] : stack;
    });
  };
  const bridge = (to) => [
    `1:9:${signature('target')}:${line()} -> ${to}`,
    `1:9:void bridge():0 -> ${to}`,
    note('synthesized'),
  ];

  const mapping = ['# {"id":"com.android.tools.r8.mapping","version":"2.0"}', 'p.Outline -> o:'];
  mapping.push('    1:3:void outline():0:0 -> a', note('outline'));
  const trace = [];
  for (let number = 0; number < 300; number++) {
    const name = `x.${shortName(number)}`;
    mapping.push(`p.C${number}${pick('', 'Kt', '$Inner', 'Kt$1')} -> ${name}:`);
    if (below(3) === 0) mapping.push(`# {"id":"sourceFile","fileName":"File${number}.kt"}`);
    for (const to of 'abc') {
      mapping.push(
        ...pick(withoutRanges, withoutOriginals, spread, inlined, inlined, bridge)(to).map((each) => `    ${each}`),
      );
    }
    mapping.push('    1:1:void caller():0:0 -> d', note('outlineCallsite', ',"positions":{"1":5,"2":6,"3":7}'));
    mapping.push(...[5, 6, 7].map((at) => `    ${at}:${at}:void caller():${number + at}:${number + at} -> d`));

    for (let count = 0; count < 4; count++) {
      const file = () => pick('SourceFile', '', 'Unknown Source', 'A.kt', 'A.java', 'a.b.c');
      const frame = () =>
        `${pick('\t', '  ', 'E/Tag( 1): \t')}at ${name}.${pick(...'abcz')}(${file()}:${1 + below(10)})`;
      trace.push(`${pick('', 'Caused by: ')}${pick('java.lang.NullPointerException', name)}${pick('', ': two words')}`);
      trace.push(
        frame(),
        `\tat ${name}.z(:1)`,
        frame(),
        `\tat o.a(:${1 + below(3)})`,
        `\tat ${name}.d(:1)`,
        '\t... 3 more',
      );
    }
  }
  return { mapping: lines(mapping), trace: `${lines(trace)}\n` };
}

test.skipIf(!R8_JAR).for([1, 2, 3])(
  "a generated mapping and trace give what R8's retrace gives, seed %i",
  async (seed) => {
    const { mapping, trace } = generate(seed);
    const expected = retraceWithR8(folder, mapping, trace);
    expect(expected).toContain('<OR>');
    expect((await retraced(mapping, trace)).split('\n')).toEqual(expected.split('\n'));
  },
);
