import { chromium } from 'playwright-core';
import { findTool } from './tools.ts';

/** For `describe.skipIf(!CHROMIUM)`. */
export const CHROMIUM =
  process.env.CHROMIUM_PATH || findTool('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable');

/** Keeps Chromium from calling home, so that tests need no network. */
const ARGUMENTS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** A headless Playwright `Browser`. Close it in `afterAll`. */
export function launchChromium() {
  return chromium.launch({ executablePath: CHROMIUM, args: ARGUMENTS });
}

/** A headless Playwright `BrowserContext` with a profile of its own, which extensions need. */
export function launchChromiumProfile(profileFolder, extraArguments = []) {
  return chromium.launchPersistentContext(profileFolder, {
    executablePath: CHROMIUM,
    args: [...ARGUMENTS, ...extraArguments],
    ignoreDefaultArgs: ['--disable-extensions'],
    viewport: null,
  });
}
