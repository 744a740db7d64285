import { SharedWork } from '../../src/util/shared-work.ts';

const shared = new SharedWork();

export default {
  async fetch(request) {
    const name = new URL(request.url).pathname;
    const work = () => new Promise((resolve) => setTimeout(resolve, 2500, name));
    const result = shared.run('key', { waitUntil: () => undefined }, work);
    // Answering without waiting ends the request, and workerd drops its timers.
    return new Response(name === '/leaves' ? 'left' : await result);
  },
};
