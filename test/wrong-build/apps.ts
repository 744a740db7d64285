import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/corpus.ts';

/** How each library is imported, what it is asked to do, and with what. */
const LIBRARIES = {
  marked: [
    '{ marked }',
    'marked.parse(input)',
    '# A *b*\n\n> - [c](d) `e`\n>   1. **f _g_**\n\n|a|b|\n|-|-|\n|~~c~~|<i>d</i>|',
  ],
  mustache: [
    'mustache',
    'mustache.render(input, { a: [{ b: [1, 2] }] }, { p: "{{#b}}{{.}}{{/b}}" })',
    '{{#a}}<{{>p}}>{{^c}}{{&b}}{{/c}}{{/a}}',
  ],
  'js-yaml': [
    '* as yaml',
    'yaml.dump(yaml.load(input))',
    'a: &x [1, {b: "c\\n"}]\nd:\n  - *x\n  - e: |\n      f\n  - 2001-01-01',
  ],
  acorn: [
    '* as acorn',
    'acorn.parse(input, { ecmaVersion: 2022 })',
    'class A { b({c}) { for (let d of c) return `d` + /e+/u.test(f ? [1] : () => 2) } }',
  ],
  immutable: [
    '* as immutable',
    'immutable.fromJS(JSON.parse(input)).mergeDeep({ a: { d: [1] } }).updateIn(["a", "b"], (b) => b.sort().groupBy(String).toOrderedSet()).toJS()',
    '{"a":{"b":[3,1,2,"x"],"c":{"e":[]}}}',
  ],
  'markdown-it': [
    'MarkdownIt',
    'new MarkdownIt({ linkify: true, typographer: true }).render(input)',
    '# A *b*\n\n> - [c](d) `e` www.f.org\n>   1. **"g" _h_**\n\n|a|b|\n|-|-|\n|~~c~~|&amp;|',
  ],
  zod: [
    '{ z }',
    'z.object({ a: z.array(z.union([z.string().email(), z.number().int()])), b: z.record(z.tuple([z.boolean()]).optional()) }).strict().parse(JSON.parse(input))',
    '{"a":[1,"x@y.org",2.5,"z"],"b":{"c":[true],"d":[1]},"e":0}',
  ],
  rxjs: [
    '{ filter, from, groupBy, mergeMap, scan, toArray }',
    'from(JSON.parse(input) || []).pipe(groupBy(String), mergeMap((group) => group.pipe(scan((a, b) => a + b), filter(Boolean))), toArray()).subscribe({ error() {} })',
    '[1,2,1,3]',
  ],
  graphql: [
    '{ buildSchema, graphqlSync }',
    'graphqlSync({ source: input, schema: buildSchema("type Query { a(b: [Int!]): [Query] c: String! }"), rootValue: { a: [{ c: "d" }, {}] } })',
    'query A($b: [Int!] = [1]) { a(b: $b) { ...C } } fragment C on Query { c }',
  ],
  moment: [
    'moment',
    'moment.utc(input, ["DD MMM YYYY", "YYYY-[W]WW-E HH:mm"], true).add({ months: 2 }).endOf("week").calendar(moment.utc(0))',
    '2020-W05-3 10:20',
  ],
  lodash: [
    '_',
    '_.chain(JSON.parse(input)).cloneDeep().orderBy(["a.b"]).uniqWith(_.isEqual).map((each) => _.merge({}, each, _.set({}, "c[0].d", _.camelCase(each.e)))).value()',
    '[{"a":{"b":2},"e":"f g"},{"a":{"b":1},"c":[{}]},{"a":{"b":2},"e":"f g"}]',
  ],
  immer: [
    '{ produce }',
    'produce(JSON.parse(input), (draft) => { draft.a.b.push({ c: 1 }); draft.a.b.sort().reverse(); delete draft.d.e; })',
    '{"a":{"b":[[3],{"f":1}]},"d":{"e":[]}}',
  ],
  semver: [
    'semver',
    'semver.minVersion(input).inc("minor").compare(semver.maxSatisfying(["1.2.3", "2.1.0"], input))',
    '^1.2.0 || 2.x - 3 || ~4.1',
  ],
};

const ADDED_MODULE = 'globalThis.track = (event) => globalThis.queue?.push({ event, at: Date.now() });';

/** What the next release may differ by. Each changes a file's text, or names the libraries' other versions. */
export const CHANGES = {
  'an early edit': { 'setup.js': (text) => text.replace("'shop'", "'shop-eu'") },
  'a late edit': { 'probe.js': (text) => text.replace('  try {', '  if (!work) return;\n  try {') },
  'an added import': { 'main.js': (text) => `import './added.js';\n${text}` },
  'another version': { 'main.js': (text) => text.replace(/from '([\w-]+)'/g, "from '$1-next'") },
};

function mainOf({ libraries, hops, hasConstructs }) {
  const imports = libraries.map((name) => `import ${LIBRARIES[name][0]} from '${name}';`);
  const probes = libraries.map(
    (name) => `probe((input) => [${LIBRARIES[name][1]}], ${JSON.stringify(LIBRARIES[name][2])});`,
  );
  return `import './setup.js';
${imports.join('\n')}
import { probe, stacks } from './probe.js';
import { runHops } from './hops.js';
${hasConstructs ? "import { runConstructs } from './constructs.js';" : ''}
globalThis.collectErrors = async () => {
  stacks.clear();
  ${probes.join('\n  ')}
  await runHops(${hops.seed}, ${hops.count});
  ${hasConstructs ? 'await runConstructs();' : ''}
  return Array.from(stacks);
};
if (globalThis.HermesInternal) collectErrors().then((all) => print(JSON.stringify(all)));`;
}

/** Writes a release's sources into `folder`, and returns the entry. Every release has the same paths. */
export function writeApp(folder, app, change = {}) {
  mkdirSync(folder, { recursive: true });
  cpSync(join(ROOT, 'fixtures/wrong-build'), folder, { recursive: true });
  writeFileSync(join(folder, 'setup.js'), "globalThis.settings = { service: 'shop', retries: 3 };");
  writeFileSync(join(folder, 'added.js'), ADDED_MODULE);
  writeFileSync(join(folder, 'main.js'), mainOf(app));
  for (const [name, edit] of Object.entries(change)) {
    writeFileSync(join(folder, name), edit(readFileSync(join(folder, name), 'utf8')));
  }
  return join(folder, 'main.js');
}
