import worker, { cloudflareHost } from '../../worker/index.ts';

/** The Worker, which also tells which WASM modules it has instantiated. */
const instantiated = [];
const { instantiate } = WebAssembly;
WebAssembly.instantiate = (module, imports) => {
  instantiated.push(module);
  return instantiate(module, imports);
};

export default {
  async fetch(request, env, context) {
    if (!request.url.endsWith('/instantiated')) return worker.fetch(request, env, context);
    const used = [];
    for (const name of ['source-map', 'proguard', 'dwarf', 'swift-demangle']) {
      if (instantiated.includes(await cloudflareHost.loadModule(name))) used.push(name);
    }
    return Response.json(used);
  },
};
