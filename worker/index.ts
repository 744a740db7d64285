import type { ExecutionContext } from 'hono';
import type { Environment } from '../src/stores/open.ts';
import { createApp } from './app.ts';
import { cloudflareHost } from './cloudflare.ts';

export { cloudflareHost, createApp };

/** For mounting in a Hono app of your own. */
export const app = createApp(cloudflareHost);

export default {
  fetch: (request: Request, env: Environment, context: ExecutionContext) => app.fetch(request, env, context),
  queue: app.queue,
};
